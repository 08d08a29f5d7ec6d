"""Endgames at Europa, made to order: short legs, slow flybys and large maneuvers."""

from dataclasses import replace

import astropy.units as u
import numpy as np

import satcap
from satcap.backends.almanac import Almanac
from satcap.corrector.problem import Variable
from satcap.itinerary import conic, nbody
from satcap.itinerary.events import to_trajectory
from satcap.itinerary.plan import Coast, Itinerary
from satcap.itinerary.steps import FlybyStep, log_radius
from satcap.kernels.flyby import angle_towards

DAY, KM_S = 86400.0, u.km / u.s
PERIOD, FIRST = 3.551181 * DAY, 1e9
JUPITER, EUROPA = satcap.body("Jupiter"), satcap.body("Europa")
FORCES = satcap.ForceModel(JUPITER, (2,), (EUROPA,))


def unit(vector):
    return vector / np.linalg.norm(vector)


def resonant_tour(speeds, orbits=1, revolutions=1, share=0.5):
    """Flybys at 100 km and about those excess `speeds`, in km/s, `orbits` of Europa apart.

    The spacecraft makes `revolutions` on each leg, with a maneuver after that `share` of it.
    """
    backends, radius, steps = satcap.Backends(), EUROPA.radius.value + 100.0, []
    for i, speed in enumerate(speeds):
        time = FIRST + i * orbits * PERIOD
        position, velocity = np.split(backends.states(EUROPA, JUPITER, time), 2)
        moon_speed, north = np.linalg.norm(velocity), unit(np.cross(position, velocity))
        gain = moon_speed**2 * (1.0 - (revolutions / orbits) ** (2 / 3))
        lean = (gain - speed**2) / (2.0 * moon_speed * speed)
        # Flybys over alternate poles rock the orbit to and fro, and keep its period.
        rock = (-1) ** i / (1.0 + radius * speed**2 / EUROPA.mu.value)
        level = lean * unit(velocity) + np.sqrt(1.0 - lean**2 - rock**2) * unit(position)
        arriving, leaving = speed * (level + rock * north), speed * (level - rock * north)
        pole = tuple(unit(velocity))
        step = FlybyStep.of(
            EUROPA,
            time,
            arriving,
            log_radius=log_radius(radius, radius, radius, "the altitude", 2.0),
            theta=Variable(angle_towards(tuple(arriving), tuple(leaving), pole), 2.0),
            pole=pole,
            reach=DAY,
        )

        def held(values, speed=speed):
            return 10.0 * (np.linalg.norm(values.v_inf, axis=1) - speed) ** 2

        steps.append(replace(step, cost=held))
    coast = Coast(FORCES, purpose="leveraging", share=Variable(share, 1.0).held(), kept=True)
    itinerary = Itinerary(tuple(steps), (coast,) * (len(steps) - 1), Almanac(backends))
    tour = to_trajectory(nbody.converge(conic.optimize(itinerary))[0])
    start = satcap.Event(satcap.propagate(tour.events[0].state, -2 * u.day, FORCES), "start")
    return satcap.Trajectory((start, *tour.events), (tour.arcs[0], *tour.arcs))


def into_orbit(tour):
    """The tour, with a burn into a circular orbit at its last flyby and one revolution of that."""
    last, mu = tour.events[-1].state, EUROPA.mu.value
    near = last.to_array() - satcap.Backends().states(EUROPA, JUPITER, last.tdb_seconds)
    radius = np.linalg.norm(near[:3])
    dv = unit(near[3:]) * np.sqrt(mu / radius) - near[3:]
    later = last.tdb_seconds + 2.0 * np.pi * np.sqrt(radius**3 / mu)
    around = satcap.Backends().states(EUROPA, JUPITER, later) + near + [0.0, 0.0, 0.0, *dv]
    end = satcap.Event(satcap.State.from_array(JUPITER, around, later), "end")
    events = (*tour.events, satcap.Burn(last, dv * KM_S, "orbit insertion"), end)
    return satcap.Trajectory(events, (*tour.arcs, *[satcap.Arc(satcap.ForceModel(EUROPA))] * 2))
