import dataclasses
import itertools

import numpy as np
import pytest

import satcap
from satcap.backends.flights import arc_leg, trace


@pytest.fixture(scope="session")
def clipper():
    """The bundled tour, with some of the mission's fields changed."""
    return lambda **changes: dataclasses.replace(
        satcap.load_mission("europa-clipper-jpl"), **changes
    )


@pytest.fixture
def check_tour(tmp_path):
    """From its file: every arc meets the next event within 10 m, and every limit holds."""

    def check(design):
        satcap.save_result(design, tmp_path / "result.json")
        loaded = satcap.load_design(tmp_path)
        assert loaded.mission.tour == design.mission.tour
        option, tour, backends = loaded.options[0], loaded.mission.tour, satcap.Backends()
        trajectory = option.trajectory
        assert option.fidelity == "n-body"
        for i, event in enumerate(trajectory.events[1:]):
            dynamics, leg = arc_leg(trajectory, i, backends)
            [flight] = backends.fly(dynamics, [leg])
            shift = backends.states(dynamics.forces.center, trajectory.center, leg.end)
            miss = flight.state + shift - event.state.to_array()
            assert np.linalg.norm(miss[:3]) < 0.01 and np.linalg.norm(miss[3:]) < 1e-5
        events = [event for event in option.phases["tour"] if event.kind != "apoapsis"]
        count = len(tour.flybys) if tour.goal is None else option.tour.flybys
        ending = ["burn", "end"] * (tour.orbit_altitude is not None)
        assert [event.kind for event in events] == ["burn", "flyby"] * count + ending
        for flown, asked in itertools.zip_longest(events[1 : 2 * count : 2], tour.flybys):
            moon = satcap.ephem(flown.body, trajectory.center, flown.epoch)
            altitude = np.linalg.norm((flown.state.r - moon.r).value) - flown.body.radius.value
            lowest, highest = tour.min_altitude[flown.body.name].value, np.inf
            if asked is not None:
                assert flown.body.name == asked.moon
                assert abs((flown.epoch - asked.near).jd) < 2.001
                if asked.altitude is not None:
                    lowest, highest = asked.altitude.value
            assert lowest - 1e-3 < altitude < highest + 1e-3
        assert tour.max_duration is None or option.tour.duration <= tour.max_duration
        path = trace(trajectory, 30)
        later = path[path[:, 0] > events[0].state.tdb_seconds]
        assert np.linalg.norm(later[:, 1:4], axis=1).min() > tour.min_periapsis.value
        return option

    return check
