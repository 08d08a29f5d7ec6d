"""The built-in radiation model, against published doses. None of them went into it."""

import importlib.util
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
import spiceypy
from scipy.integrate import quad

import satcap
from satcap.backends.builtin_radiation import electrons

JUPITER, RJ, DAY = satcap.body("Jupiter"), 71492.0, 86400.0
# From the equator's axes to ICRF's, by the IAU's pole.
AXES = spiceypy.eul2m(0.0, math.radians(90 - 64.495303), math.radians(90 + 268.056595), 3, 1, 3)


def rates(radii, shielding, latitude=0.0, longitude=0.0):
    direction = spiceypy.latrec(RJ, longitude, latitude) @ AXES
    positions = np.outer(radii, direction)
    return satcap.Backends().dose_rates(JUPITER, np.zeros(len(positions)), positions, shielding)


@pytest.fixture(scope="module")
def tool():
    path = Path(__file__).parents[2] / "tools" / "fit_radiation.py"
    spec = importlib.util.spec_from_file_location("fit_radiation", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def coefficients(shared_data):
    return np.loadtxt(shared_data / "radiation" / "divine_garrett_electrons.csv", delimiter=",")


@pytest.mark.parametrize(
    ("km", "published"), [(671_100, [2200, 880, 240, 45]), (1_070_400, [35, 9.0, 2.0, 0.52])]
)
def test_podzolkos_two_months_on_a_moons_orbit(km, published):
    doses = [60 * DAY * rates(km / RJ, depth)[0] for depth in (1.0, 2.2, 5.0, 10.0)]
    print(np.round(doses, 2))
    assert np.abs(np.log(np.divide(doses, published))).max() < math.log(2.0)


@pytest.mark.parametrize(
    ("perijove", "published"), [(4.0, 50), (8.4, 16.5), (9.2, 9.5), (10.7, 2.5), (10.9, 2.0)]
)
def test_an_orbit_of_galileos_design(perijove, published):
    axis = (perijove + 100.0) / 2
    radii = axis - (axis - perijove) * np.cos(np.linspace(0.0, math.tau, 2000, endpoint=False))
    period = math.tau * math.sqrt((axis * RJ) ** 3 / JUPITER.mu.value)
    dose = period * np.mean(rates(radii, 2.2) * radii / axis)
    print(round(dose, 1))
    assert 1 / 3 < dose / published < 3


def test_the_belts_lie_about_jupiters_equator():
    radii = [3.0, 9.4, 15.0]
    north = rates(radii, 1.0, 0.5)
    assert rates(radii, 1.0, -0.5, 2.0) == pytest.approx(north, rel=1e-9, abs=0)
    assert np.all(north < 0.5 * rates(radii, 1.0))


@pytest.mark.parametrize("shielding", [0.25, 0.6858, 2.2, 16.0])
def test_no_dip_at_7_radii_or_at_the_edge_of_the_belts(shielding):
    inside, middle, outside = rates([6.2, 7.2, 8.4], shielding)
    assert middle > 0.8 * math.sqrt(inside * outside)
    assert np.all(np.diff(rates(np.geomspace(11.0, 1e5, 4000), shielding)) < 0.0)


@pytest.mark.parametrize("shielding", [0.249, 16.1, math.nan])
def test_shielding_out_of_range(shielding):
    with pytest.raises(satcap.InputError, match=r"shielding: .* 0\.25 to 16 g/cm2"):
        rates(9.4, shielding)


def test_requests_that_cannot_be_met():
    backends, saturn = satcap.Backends(), satcap.body("Saturn")
    assert not backends.has_dose(saturn)
    with pytest.raises(satcap.BackendError, match="does not cover Saturn"):
        backends.dose_rates(saturn, [0.0], [[1e5, 0, 0]], 1.0)
    with pytest.raises(satcap.InputError, match="shape"):
        backends.dose_rates(JUPITER, [0.0], np.ones((1, 6)), 1.0)
    with pytest.raises(satcap.InputError, match=r"radiation model.*divine-garrett"):
        satcap.Backends(radiation="divine-garret").check()


def test_a_position_that_is_no_number_spoils_no_other():
    assert np.isnan(rates([9.4, math.nan], 1.0)).tolist() == [False, True]


def test_the_choice_is_listed_and_travels(cli):
    listed = json.loads(cli("plugins", "--json")[1])["backends"]
    assert ("radiation", "divine-garrett", True) in [
        (entry["kind"], entry["name"], entry["available"]) for entry in listed
    ]
    assert pickle.loads(pickle.dumps(satcap.Backends(radiation="mine"))).radiation == "mine"


@pytest.mark.parametrize(
    ("shell", "fluxes"), [(4.0, [1.2e8, 7.9e7]), (9.4, [2.6e7, 9.3e6]), (15.0, [7.6e5, 1.3e5])]
)
def test_fluxes_over_2_and_5_mev_match_a_separate_calculation(tool, coefficients, shell, fluxes):
    [ours] = tool.belt_flux(coefficients, shell, np.ones(1), np.array([2.0, 5.0]))
    assert ours == pytest.approx(fluxes, rel=0.04)


@pytest.mark.parametrize("energy", [1.0, 2.0])
def test_a_slow_electron_leaves_its_energy_in_the_shield(tool, energy):
    left, _ = quad(lambda depth: tool.depth_dose(np.array(energy), depth), 0.0, 5.0)
    assert 0.95 * energy < left < energy


def test_the_table_is_what_the_tool_writes(tool, coefficients):
    shipped = np.loadtxt(electrons.TABLE_FILE)
    assert np.abs(tool.fit(coefficients).reshape(shipped.shape) - shipped).max() < 6e-4


def test_the_spline_follows_the_physics_between_its_nodes(tool, coefficients, monkeypatch):
    radii, latitudes = np.linspace(2.0, 30.0, 57), np.radians([0.0, 7.0, 15.0])
    ours = np.array([rates(radii, 0.6858, latitude) for latitude in latitudes]).T
    monkeypatch.setattr(electrons, "SHIELDINGS", (0.6858,))
    misfit = np.abs(np.log(ours / tool.averaged_rates(coefficients, radii, latitudes)[..., 0]))
    print(np.median(misfit), misfit.max())
    assert np.median(misfit) < 0.02
    assert misfit.max() < 0.25
