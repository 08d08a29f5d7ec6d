"""Insertions as they are really flown: inclined, away from periapsis, or retrograde."""

import math

import astropy.units as u
import numpy as np
import pytest
from pytest import approx

import satcap
from satcap.backends.flights import sample
from satcap.io.mission_file import mission_table, read_mission

MU, RADIUS = 126686531.9, 71492.0


def arrival(**fields):
    asymptote = satcap.Asymptote("5.6 km/s", "180 deg", "-4 deg", "2031-12-07 18:00", "equator")
    return satcap.Mission(
        "Jupiter", asymptote, **{"window": "2 d", "min_periapsis": "4 RJ"} | fields
    )


def inclination(option):
    """From the flight itself, two days after its last encounter."""
    time = option.trajectory.events[-2].state.tdb_seconds + 2 * 86400
    [state] = sample(option.trajectory, np.array([time]))
    there = satcap.State.from_array(option.trajectory.center, state, time).to_frame("equator")
    return satcap.elements(there.center.mu, there.r, there.v).inc.to_value(u.deg)


def hours_from_periapsis(option):
    middle = option.trajectory.burns[0].state.tdb_seconds + option.burn_duration.value / 2
    hours = np.linspace(-8, 8, 20_001)
    distances = np.linalg.norm(sample(option.trajectory, middle + 3600 * hours)[:, :3], axis=1)
    return -hours[distances.argmin()]


@pytest.mark.parametrize("degrees", [30, 90, 150])
def test_an_unaided_burn_at_any_inclination_agrees_with_vis_viva(degrees):
    mission = arrival(sequences="J", inclination=degrees * u.deg, period="53.5 d")
    [option] = satcap.design(mission).options
    axis = (MU * (53.5 * 86400 / math.tau) ** 2) ** (1 / 3)
    escape = 2 * MU / (4 * RADIUS)
    by_hand = math.sqrt(escape + 5.6**2) - math.sqrt(escape - MU / axis)
    assert option.insertion_dv.value == approx(1e3 * by_hand, abs=6)
    assert option.inclination.value == approx(degrees, abs=1e-3)
    assert inclination(option) == approx(degrees, abs=0.1)


def test_a_polar_pass_under_the_belts_takes_a_fraction_of_the_dose():
    polar, level = (
        satcap.design(arrival(sequences="J", min_periapsis="1.06 RJ", inclination=i)).options[0]
        for i in ("90 deg", None)
    )
    assert polar.dose < level.dose / 5


def test_less_inclination_than_the_asymptote_has_is_paid_for_by_the_burn():
    least, flatter = (
        satcap.design(arrival(sequences="J", inclination=i)).options[0] for i in (None, "2 deg")
    )
    assert least.inclination.value == approx(4, abs=0.1)
    assert inclination(flatter) == approx(2, abs=0.1)
    assert flatter.insertion_dv > 1.1 * least.insertion_dv


@pytest.mark.parametrize("sequence", ["GJ", "JG", "GJC"])
def test_a_range_binds_after_the_last_flyby(posed, sequence):
    mission = posed(
        "europa-clipper-baseline", sequences=sequence, inclination=["1.5 deg", "2.5 deg"]
    )
    [option] = satcap.design(mission).options
    assert 1.5 <= option.inclination.value <= 2.5
    assert inclination(option) == approx(option.inclination.value, abs=0.1)


def test_a_retrograde_flyby_helps_less(posed, designed):
    mission = posed("europa-clipper-baseline", inclination=["90 deg", "180 deg"])
    [option], [prograde] = (
        satcap.design(mission).options,
        designed("europa-clipper-baseline").options,
    )
    assert inclination(option) > 170
    assert np.linalg.norm(option.trajectory.flybys[0].v_inf.value) > 24
    assert 0 < option.saving < prograde.saving / 4


def test_an_inclination_that_the_moons_do_not_allow_is_the_reason(posed):
    with pytest.raises(satcap.NoSolutionError, match="deg or more from the inclination"):
        satcap.design(posed("europa-clipper-baseline", inclination="90 deg"))


@pytest.mark.parametrize(
    "engine", [None, satcap.Engine("400 N", "308 s", "1900 kg")], ids=["impulse", "finite"]
)
@pytest.mark.parametrize("hours", [3, -1])
def test_the_burns_middle_comes_at_its_offset(engine, hours):
    fields = {"sequences": "IJ", "altitude": "900 km", "engine": engine}
    [option] = satcap.design(arrival(**fields, burn_offset=hours * u.h)).options
    [free] = satcap.design(arrival(**fields)).options
    assert hours_from_periapsis(option) == approx(hours, abs=0.002)
    assert (
        option.closest.value == approx(4 * RADIUS, abs=5)
        and option.closest.value > 4 * RADIUS - 1e-3
    )
    assert option.insertion_dv.value > free.insertion_dv.value + 5 * abs(hours)


def test_the_new_keys_survive_a_file():
    limit = satcap.Radiation("8 mm", "2 Mrad")
    mission = arrival(inclination="90 deg", burn_offset="-40 min", radiation=limit)
    assert read_mission(mission_table(mission)) == mission


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"inclination": "190 deg"}, "capture.inclination"),
        ({"inclination": ["20 deg", "10 deg"]}, "lowest value first"),
        ({"inclination": "3 km"}, "capture.inclination"),
        ({"burn_offset": "30 d"}, "no burn near periapsis"),
        ({"radiation": "20 krad"}, "expected a Radiation"),
    ],
)
def test_bad_input_is_named(fields, message):
    with pytest.raises(satcap.InputError, match=message):
        arrival(**fields)


@pytest.mark.parametrize("sequence", ["GJ", "J"])
def test_a_long_burn_can_be_centred_on_periapsis(posed, sequence):
    engine = satcap.Engine("220 N", "300 s", "5900 kg")
    mission = posed("europa-clipper-baseline", sequences=sequence, engine=engine, burn_offset="0 h")
    assert hours_from_periapsis(satcap.design(mission).options[0]) == approx(0, abs=0.002)


@pytest.mark.parametrize("allowed", [None, ["0 deg", "180 deg"]])
def test_an_unaided_capture_turns_polar_to_meet_a_dose_limit(allowed):
    limit = satcap.Radiation(max_dose="40 krad")
    free, polar = (
        satcap.design(arrival(sequences="J", radiation=limit, inclination=i)).options[0]
        for i in (allowed, ["80 deg", "100 deg"])
    )
    assert free.total_dv.value < polar.total_dv.value + 5
    assert free.dose.value <= 40


def test_a_limit_that_does_not_bind_leaves_the_least_inclination():
    mission = arrival(sequences="J", radiation=satcap.Radiation(max_dose="500 krad"))
    assert satcap.design(mission).options[0].inclination.value == approx(4, abs=0.1)
