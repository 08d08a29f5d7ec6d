"""A rejection is true, and more freedom never makes a design worse."""

import dataclasses

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from pytest import approx

import satcap
from satcap import RJ
from satcap.io import summary

TIE = 5.0


def totals(design):
    return {str(option.sequence): option.total_dv.value for option in design.options}


@pytest.mark.parametrize(
    ("sequence", "floor", "known"),
    [
        ("GJE", 4.5, 639.6),
        ("CJI", 5, 587.5),
        ("CJG", 4.5, 1006),
        ("JGC", 4.5, 841.1),
        ("GJC", 4.5, 835),
    ],
)
def test_near_misses_are_no_dearer_than_captures_known_to_exist(posed, sequence, floor, known):
    mission = posed("clipper-deep", sequences=sequence, min_periapsis=floor * RJ)
    [option] = satcap.design(mission).options
    assert option.total_dv.value < known
    assert option.closest > floor * RJ - 1 * u.m


def test_the_burn_leaves_periapsis_where_that_is_cheaper(posed, designed):
    [free] = designed("clipper-deep", "JGC").options
    [held] = satcap.design(posed("clipper-deep", sequences="JGC", burn_offset="0 h")).options
    assert held.total_dv.value == approx(910, abs=1)
    assert free.total_dv.value == approx(841, abs=1)
    assert np.linalg.norm(free.trajectory.burns[0].state.r) > 1.05 * free.periapsis


@pytest.mark.parametrize(
    ("case", "sequence", "below"),
    [
        ("did-not-converge", "GJC", 1200),
        ("dearer-than-no-flyby", "CJG", 600),
        ("earth-return", "JM", 360),
        ("earth-return", "MJ", 360),
    ],
)
def test_a_sequence_that_is_hard_to_start_is_an_option(designed, case, sequence, below):
    [option] = designed(case, sequence).options
    assert option.total_dv.value < below
    assert option.saving.value > 0


def test_the_moon_can_turn_a_capture_retrograde(designed):
    assert designed("earth-return", "JM").options[0].inclination > 150 * u.deg
    assert satcap.estimate(
        "JM", "3 km/s", altitude="100 km", period="30 d", planet="Earth"
    ).insertion_dv.value == approx(347, abs=3)


def test_a_harmful_flyby_is_rejected_by_a_search_and_marked_if_named(posed, designed):
    only = satcap.ForceModel(
        satcap.body("Jupiter"), (2,), (satcap.body("Io"), satcap.body("Europa"))
    )
    search = satcap.design(posed("clipper-deep", forces=only))
    reasons = {str(rejection.sequence): rejection.reason for rejection in search.rejected}
    assert "costs more than no flyby at its periapsis" in reasons["IJE"]
    named = designed("clipper-deep", "IJE")
    assert named.options[0].saving.value < -100
    assert summary.option_columns(named)["Sequence"] == ["IJE !"]
    assert "!: costs more than no flyby at its periapsis." in summary.notes(named)


def test_a_refusal_that_a_range_of_altitudes_lifts_says_what_it_gives(posed):
    mission = posed("fixed-altitude", sequences=["GIJ", "GJ"])
    [rejection] = satcap.design(mission).rejected
    assert "a range of altitudes" in rejection.reason
    ranged = dataclasses.replace(mission, sequences="GIJ", altitude=["145 km", "50000 km"])
    [option] = satcap.design(ranged).options
    assert rejection.reason.endswith(f"gives {option.total_dv.value:.0f} m/s")
    assert option.total_dv.value == approx(310, abs=3)


@pytest.mark.parametrize("seed", range(4))
def test_a_wider_window_or_a_looser_limit_is_never_worse(seed):
    random = np.random.default_rng([13, seed])
    draw = random.uniform
    date = Time(draw(2028, 2060), format="jyear")
    angles = draw(0, 360) * u.deg, draw(-4, 4) * u.deg
    lowest, floor, krad = draw(100, 800), draw(6.2, 11), draw(60, 100)
    tight = satcap.Mission(
        "Jupiter",
        satcap.Asymptote(draw(3, 8) * u.km / u.s, *angles, date, "equator"),
        window=draw(8, 20) * u.day,
        altitude=lowest * u.km,
        min_periapsis=floor * RJ,
        radiation=satcap.Radiation(max_dose=f"{krad} krad"),
        sequences=[
            "GJ",
            *random.choice(["CJG", "GJC", "JGC", "CGJ", "GJE", "CJE"], 3, replace=False),
        ],
    )
    before = totals(satcap.design(tight))
    for looser in (
        {"window": 2.5 * tight.window},
        {"min_periapsis": (floor - 2) * RJ, "radiation": satcap.Radiation()},
        {"altitude": [0.5 * lowest, 20_000] * u.km},
    ):
        after = totals(satcap.design(dataclasses.replace(tight, **looser)))
        assert {s: after.get(s) for s in before if after.get(s, np.inf) > before[s] + TIE} == {}, (
            looser
        )


def test_a_moon_in_the_way_is_dodged():
    """Left free, the optimiser is drawn into Europa, and the window has no other date."""
    angles = 294.327915 * u.deg, 3.215954 * u.deg
    arrival = satcap.Asymptote("3.521203 km/s", *angles, "2028-05-01 02:20 TDB", "equator")
    mission = satcap.Mission(
        "Jupiter",
        arrival,
        window="11 d",
        altitude="448 km",
        min_periapsis="473961 km",
        sequences="CJ",
    )
    assert satcap.design(mission).options[0].saving.value > 100


@pytest.mark.parametrize("degrees", range(0, 360, 90))
def test_an_unaided_capture_is_not_drawn_to_a_moon(degrees):
    arrival = satcap.Asymptote("7 km/s", degrees * u.deg, "0 deg", "2042-05-14", "equator")
    mission = satcap.Mission("Jupiter", arrival, min_periapsis="10.9 RJ", sequences="J")
    assert satcap.design(mission).options[0].periapsis.to_value(RJ) == approx(10.9, abs=1e-3)


def test_a_search_from_a_state_lists_nothing_dearer_than_no_flyby(posed):
    forces = satcap.ForceModel(satcap.body("Jupiter"), (2,), (satcap.body("Io"),))
    mission = satcap.Mission("Jupiter", posed("callisto-io-ganymede").arrival, forces=forces)
    aided = [option for option in satcap.design(mission).options if option.sequence.moons]
    assert len(aided) == 2
    for option in aided:
        alone = dataclasses.replace(mission, sequences="J", min_periapsis=option.periapsis)
        assert option.total_dv < satcap.design(alone).options[0].total_dv
