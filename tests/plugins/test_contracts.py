"""The public contracts, over every registered back end."""

from dataclasses import replace

import numpy as np
import pytest

from satcap.backends import dop853
from satcap.backends.builtin_radiation import JovianElectrons
from satcap.testing import (
    EphemerisContract,
    ExporterContract,
    LambertContract,
    PropagatorContract,
    RadiationContract,
)


class TestEphemerides(EphemerisContract):
    pass


class TestLambertSolvers(LambertContract):
    pass


class TestPropagators(PropagatorContract):
    tolerance_km = 1e-4


class TestRadiationModels(RadiationContract):
    shieldings = (0.25, 0.6858, 2.2, 10.0, 16.0)


class TestExporters(ExporterContract):
    pass


@pytest.mark.parametrize(
    ("spoil", "test"),
    [
        (lambda flight: replace(flight, state=flight.state + 2e-3 * np.eye(6)[2]), "test_a_flyby"),
        (lambda flight: replace(flight, stm=flight.stm * 1.0001), "test_the_transition_matrix"),
        (lambda flight: replace(flight, hits=flight.hits[:-1]), "test_apsides"),
        (lambda flight: replace(flight, samples=flight.samples[::-1]), "test_samples"),
    ],
)
def test_the_contract_catches_a_spoiled_propagator(monkeypatch, spoil, test):
    right = dop853._fly
    monkeypatch.setattr(dop853, "_fly", lambda *arguments: spoil(right(*arguments)))
    with pytest.raises(AssertionError):
        getattr(PropagatorContract(), test)("dop853", way=1)


@pytest.mark.parametrize(
    ("spoil", "test"),
    [
        (lambda rates, r: rates * (r < 1e7), "test_rates_are_positive_and_finite_everywhere"),
        (lambda rates, r: rates * 1000.0, "test_rates_are_in_krad_a_second"),
        (lambda rates, r: rates + 1e-7, "test_a_cruise_gathers_next_to_nothing"),
        (lambda rates, r: np.sort(rates), "test_a_rate_does_not_depend_on_its_batch"),
        (lambda rates, r: np.maximum(rates, 1e-5), "test_two_derivatives_are_continuous"),
        (
            lambda rates, r: rates * (1.0 + np.maximum(r / 1e5 - 11.0, 0.0) ** 2),
            "test_two_derivatives_are_continuous",
        ),
    ],
)
def test_the_contract_catches_a_spoiled_radiation_model(monkeypatch, spoil, test):
    right = JovianElectrons.rates

    def spoiled(self, planet, times, positions, shielding):
        rates = right(self, planet, times, positions, shielding)
        return spoil(rates, np.linalg.norm(positions, axis=1))

    monkeypatch.setattr(JovianElectrons, "rates", spoiled)
    with pytest.raises(AssertionError):
        getattr(RadiationContract(), test)("divine-garrett")
