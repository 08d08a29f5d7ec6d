"""A capture with the listed tour after it, as one itinerary on conics."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from satcap.corrector.descent import GAIN
from satcap.corrector.problem import Variable
from satcap.errors import NoSolutionError
from satcap.itinerary import conic, limits
from satcap.itinerary.plan import Coast, Itinerary, Midcourse
from satcap.itinerary.steps import FlybyStep
from satcap.kernels import flyby, powered_flyby
from satcap.kernels.jit import Array
from satcap.mission.mission import Mission
from satcap.mission.orbits import longest_period
from satcap.mission.tour import DATE_REACH
from satcap.model.state import orbital_period
from satcap.model.time import utc_minute
from satcap.model.trajectory import PERIAPSIS_RAISE, TARGETING
from satcap.model.units import DAY
from satcap.tour.seeds import Seed, seeds
from satcap.tour.stops import TourStop, tour_stops

# So many ways to fly a tour are converged, if it has no more than so many flybys.
_WAYS, _SHORT_TOUR = 3, 25
# Of a leg, the first and last shares at which its maneuver may come.
_SHARES = 0.05, 0.95


def tour_gain(mission: Mission) -> float:
    """How near its optimum a mission is taken, in km/s: 1 cm/s, and half that for each tour leg."""
    return GAIN * (1.0 + 0.5 * (len(mission.tour.flybys) if mission.tour else 0))


def _returning(mission: Mission, capture: Itinerary, stop: TourStop) -> tuple[Itinerary, int]:
    """The capture with a period that brings it back for the first flyby, and in how many orbits."""
    _, burn = capture.insertion
    seconds, mu = stop.near - burn.time.guess, float(mission.planet.planet.mu.value)
    if stop.near - DATE_REACH < capture.times[-2] + 0.5 * stop.period:
        raise NoSolutionError(
            f"{stop.name} must come an orbit after the capture, which ends on "
            f"{utc_minute(capture.times[-2])[:10]}; list only later flybys in the tour"
        )
    fewest = math.ceil(seconds / (longest_period(mission.planet) * DAY))
    orbits = max(round(seconds / mission.period.to_value("s")), fewest, 1)
    goals = limits.AT_APSIS, limits.has_period(mu, seconds / orbits)
    try:
        retimed = conic.optimize(capture.with_step(-1, replace(capture.steps[-1], limits=goals)))
    except NoSolutionError as reason:
        days = seconds / orbits / DAY
        raise NoSolutionError(f"{stop.name} needs a period of {days:.1f} d, and {reason}") from None
    return retimed, orbits


def _flyby(stop: TourStop, time: float, arriving: Array, leaving: Array | None) -> FlybyStep:
    """Turned towards `leaving` or, for the last flyby, so as to shorten the period."""
    moon, v_in, speed = stop.table.states(time), tuple(arriving), math.hypot(*arriving)
    # The pole of the B-plane angle must stay clear of the excess velocity.
    normal = np.cross(moon[:3], moon[3:])
    steep = abs(normal @ arriving) > 0.8 * speed * np.linalg.norm(normal)
    x, y, z = (moon[:3] if steep else normal).tolist()
    radius, v_out = stop.lowest, tuple(-moon[3:] if leaving is None else leaving)
    if leaving is not None:
        turn = powered_flyby.angle_between(v_in, v_out)
        radius = powered_flyby.common_periapsis(float(stop.moon.mu.value), speed, speed, turn)
        radius = min(max(radius, stop.lowest), stop.highest)
    step = FlybyStep.of(
        stop.moon,
        time,
        arriving,
        radius=Variable(
            radius, 2.0 * radius, stop.lowest, stop.highest, f"the altitude of {stop.name}"
        ),
        theta=Variable(flyby.angle_towards(v_in, v_out, (x, y, z)), 2.0),
        pole=(x, y, z),
        label=stop.name,
    )
    date = step.time.within(stop.near - DATE_REACH, stop.near + DATE_REACH)
    return replace(step, time=date._replace(limit=f"the date of {stop.name}"))


def _apoapsis(capture: Itinerary) -> tuple[float, Array]:
    return capture.times[-1], conic.states(capture, -1)[0]


def _at_apoapsis(mu: float, state: Array, seconds: float, first: bool) -> Variable:
    """The share of a leg at its first or middle apoapsis; or at its middle, if it has none."""
    period, share = orbital_period(mu, state), 0.5
    if math.isfinite(period) and (wait := conic.until_apoapsis(mu, state)) < seconds:
        share = (wait + (0 if first else (seconds - wait) // period // 2) * period) / seconds
    return Variable(share, 0.3 * min(period / seconds, 1.0)).within(*_SHARES)


def _itinerary(
    mission: Mission, capture: Itinerary, stops: list[TourStop], seed: Seed, floor: float
) -> Itinerary:
    mu, turned = float(mission.planet.planet.mu.value), [*seed.leaving[1:], None]
    steps = tuple(map(_flyby, stops, seed.times, seed.arriving, turned))
    starts = [conic.states(capture, -2)[1]] + [
        stop.table.states(time) + np.concatenate([np.zeros(3), leaving])
        for stop, time, leaving in zip(stops, seed.times, seed.leaving[1:], strict=False)
    ]
    first, *coasts = (
        Coast(
            mission.forces,
            lowest=floor,
            purpose=TARGETING,
            share=_at_apoapsis(mu, state, seconds, first=state is starts[0]),
            kept=True,
        )
        for state, seconds in zip(starts, np.diff([capture.times[-2], *seed.times]), strict=True)
    )
    # The Sun moves the periapsis of the long first orbit by radii, so even the conics feel it.
    first = replace(first, purpose=PERIAPSIS_RAISE, rough_forces=mission._forces_without_moons)
    first = replace(first, midcourse=Midcourse(*_apoapsis(capture), seed.leaving[0]))
    return capture.part(0, -2).then(first, Itinerary(steps, tuple(coasts), capture.almanac))


def with_tour(mission: Mission, capture: Itinerary) -> list[Itinerary]:
    """Ways to fly a capture with the tour in place of its apoapsis, the likeliest first.

    Their legs nearly meet. They are better guesses for the n-body model than their optima on conics
    are, whose maneuvers of tens of m/s only make up for what conics get wrong.
    """
    assert mission.tour is not None
    stops = tour_stops(mission, mission.tour, capture.almanac)
    capture, orbits = _returning(mission, capture, stops[0])
    mu, apoapsis = float(mission.planet.planet.mu.value), _apoapsis(capture)
    ways = seeds(mu, mission.backends, apoapsis, orbits - 1, stops)
    floor, count = (
        float(mission.tour.min_periapsis.value),
        _WAYS if len(stops) <= _SHORT_TOUR else 1,
    )
    return [
        _itinerary(mission, capture, stops, way, floor) for way in itertools.islice(ways, count)
    ]
