"""B-plane targeting against Didion's thesis."""

import dataclasses

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import satcap
from satcap import RJ, Aim, Maneuver, Targeting

M_S = u.m / u.s


def seen_from_moon(flyby):
    moon = satcap.ephem(flyby.body, "Jupiter", flyby.epoch)
    near = flyby.state.relative_to(moon, flyby.body).to_frame("ecliptic")
    return satcap.b_plane(flyby.body.mu, near.r, near.v)


def test_the_thesis_triple(designed):
    design = designed("callisto-io-ganymede")
    [option] = design.options
    start, *encounters, _ = option.trajectory.events
    published = Time(
        ["2025-02-06 02:05:20", "2025-02-07 07:02:38", "2025-02-07 11:29:08", "2025-02-08 03:54:36"]
    )
    for event, date in zip(encounters, published, strict=True):
        assert abs(event.epoch - date) < 60 * u.s
    assert option.insertion_dv.value == pytest.approx(264, abs=5)
    assert option.periapsis.to_value(RJ) == pytest.approx(3.237, abs=0.01)
    for flyby, altitude, theta in zip(
        option.trajectory.flybys, (54.8, 279, 97.3), (0, -26.3, 168.6), strict=True
    ):
        plane = seen_from_moon(flyby)
        assert (plane.periapsis - flyby.body.radius).value == pytest.approx(altitude, abs=1e-4)
        assert plane.theta.to_value(u.deg) == pytest.approx(theta, abs=1e-5)
    # No more than the rounding of the printed velocity, and what that drifts by in three days.
    change = start.state.to_array() - design.mission.arrival.to_array()
    assert np.linalg.norm(change[3:]) < 0.001
    assert np.linalg.norm(change[:3]) < 140


def test_the_300_day_case_finds_the_printed_epoch_late(designed):
    design = designed("callisto-io-ganymede-300d")
    [option] = design.options
    assert option.insertion_dv.value == pytest.approx(253, abs=2)
    late = design.mission.arrival.epoch - option.trajectory.events[0].epoch
    assert late.sec == pytest.approx(612, abs=10)
    io = seen_from_moon(option.trajectory.flybys[1])
    assert (io.b_dot_t.value, io.b_dot_r.value) == pytest.approx((1902.65, -964.54), abs=1e-3)


def test_as_printed_that_state_hits_callisto():
    posed = satcap.load_mission("callisto-io-ganymede-300d")
    with pytest.raises(satcap.NoSolutionError, match="hits Callisto at 2025-02-06"):
        satcap.propagate(posed.arrival, 4 * u.day, posed.forces)


@pytest.fixture
def rough():
    posed = satcap.load_mission("callisto-io-ganymede")
    return posed.arrival, posed.forces


def test_a_burn_alone_can_meet_a_flyby_on_an_open_orbit(rough):
    state, forces = rough
    steps = (
        Maneuver(0 * M_S, at=state.epoch + 1 * u.h),
        Aim("Callisto", altitude="900 km", theta="40 deg"),
    )
    trajectory = satcap.target(state, Targeting(steps, vary=(), frame="ecliptic"), forces)
    assert [event.kind for event in trajectory.events] == ["start", "burn", "flyby", "end"]
    np.testing.assert_array_equal(trajectory.events[0].state.to_array(), state.to_array())
    burn, [flyby] = trajectory.burns[0], trajectory.flybys
    after = satcap.State.from_array(state.center, burn.state_after(), burn.state.tdb_seconds)
    flown = dataclasses.replace(flyby, state=satcap.propagate(after, flyby.epoch, forces))
    assert seen_from_moon(flown).theta.to_value(u.deg) == pytest.approx(40, abs=1e-4)
    # The aim is some 2,200 km from the thesis's, three days ahead.
    assert 4 < burn.magnitude.value < 12


def test_the_epoch_alone_can_set_an_altitude(rough):
    state, forces = rough
    trajectory = satcap.target(
        state, Targeting([Aim("Callisto", altitude="3000 km")], vary="epoch"), forces
    )
    start = trajectory.events[0].state
    np.testing.assert_array_equal(start.to_array(), state.to_array())
    assert 60 * u.s < abs(start.epoch - state.epoch) < 1 * u.h
    assert trajectory.flybys[0].altitude.value == pytest.approx(3000)


def test_an_aim_below_the_surface_is_an_impact(rough):
    aim = Aim("Callisto", b_dot_t="1500 km", b_dot_r="0 km")
    with pytest.raises(satcap.NoSolutionError, match="hits Callisto"):
        satcap.target(rough[0], Targeting([aim]), rough[1])


def test_a_converged_path_through_the_planet_is_refused(rough):
    state, forces = rough
    swollen = dataclasses.replace(state.center, radius=4.5 * RJ)
    forces, state = (
        dataclasses.replace(forces, center=swollen),
        dataclasses.replace(state, center=swollen),
    )
    with pytest.raises(satcap.NoSolutionError, match="hits Jupiter"):
        satcap.target(
            state, Targeting([Aim("Callisto", altitude="55 km"), Maneuver(-10 * M_S)]), forces
        )


def test_more_goals_than_freedoms_are_refused():
    with pytest.raises(satcap.InputError, match="2 goals up to Io cannot be met with 1"):
        Targeting([Aim("Io", altitude="300 km", theta="0 deg"), Maneuver(0 * M_S)], vary=["epoch"])


@pytest.mark.parametrize("guess", [-400, -600, -800])
def test_a_large_change_converges_though_its_multipliers_are_large(guess):
    thesis = satcap.load_mission("callisto-io-ganymede")
    steps = [
        Maneuver("0 m/s", at="2025-02-03", vary="vector"),
        Aim("Callisto", altitude="54.8 km", theta="0 deg"),
        Maneuver(guess * M_S),
    ]
    goals = Targeting(steps, vary=(), frame="ecliptic", period="200 d")
    flown = satcap.target(thesis.arrival, goals, thesis.forces)
    assert flown.events[-1].state.period.to_value(u.day) == pytest.approx(200)
    assert flown.flybys[0].altitude.value == pytest.approx(54.8, abs=1e-3)


@pytest.mark.parametrize(("days", "dv"), [(600, 188.3), (700, 184.9)])
def test_a_period_far_from_the_rough_flights_is_met(days, dv):
    thesis = satcap.load_mission("callisto-io-ganymede")
    goals = dataclasses.replace(thesis.targeting, period=days * u.day)
    flown = satcap.target(thesis.arrival, goals, thesis.forces)
    assert flown.events[-1].state.period.to_value(u.day) == pytest.approx(days)
    assert flown.total_dv.value == pytest.approx(dv, abs=0.1)
