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
from satcap.itinerary.steps import FlybyStep, StateStep, free_state, log_radius
from satcap.kernels import flyby, kepler, powered_flyby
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
# It keeps within this share of an orbit from its apoapsis. In a swing through periapsis the two
# halves of a leg are too sensitive to meet, and a real maneuver would be too.
_FROM_APOAPSIS = 0.45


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
    # One orbit is the cheapest, unless it is so long that the Sun would all but take it away.
    longest = max(0.5 * longest_period(mission.planet), 1.2 * mission.period.value) * DAY
    orbits = max(math.ceil(seconds / longest), 1)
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
        log_radius=log_radius(
            radius, stop.lowest, stop.highest, f"the altitude of {stop.name}", 2.0
        ),
        theta=Variable(flyby.angle_towards(v_in, v_out, (x, y, z)), 2.0),
        pole=(x, y, z),
        label=stop.name,
    )
    date = step.time.within(stop.near - DATE_REACH, stop.near + DATE_REACH)
    return replace(step, time=date._replace(limit=f"the date of {stop.name}"))


def _leg(mission: Mission, state: Array, seconds: float, floor: float) -> Coast:
    """From that state, with a maneuver at its middle apoapsis; or in its middle, if it has none."""
    mu = float(mission.planet.planet.mu.value)
    period, share = orbital_period(mu, state), 0.5
    if math.isfinite(period) and (wait := conic.until_apoapsis(mu, state)) < seconds:
        share = (wait + (seconds - wait) // period // 2 * period) / seconds
    orbit = min(period / seconds, 1.0e3)
    when = Variable(share, 0.3 * min(orbit, 1.0)).within(*_SHARES).near(_FROM_APOAPSIS * orbit)
    return Coast(mission.forces, lowest=floor, purpose=TARGETING, share=when, kept=True)


def _waiting(mission: Mission, capture: Itinerary, orbits: int, floor: float) -> Itinerary:
    """The capture, flown on for whole orbits, each with a maneuver and a step at its periapsis.

    One coast through them all would be thrown about by whichever moon it happened to pass.
    """
    planet, apoapsis = mission.planet.planet, capture.steps[-1]
    mu, state = float(planet.mu.value), conic.states(capture, -1)[0]
    period = orbital_period(mu, state)
    [lowest] = kepler.propagate(mu, state[np.newaxis], np.array([0.5 * period]))
    goals = limits.AT_APSIS, limits.periapsis_above(mu, floor)
    for orbit in range(orbits):
        time = apoapsis.time.guess + (orbit + 0.5) * period
        passing = StateStep(
            **free_state(time, lowest),
            origin=planet,
            kind="periapsis",
            reach=0.1 * period,
            limits=goals,
        )
        leg = _leg(mission, conic.states(capture, -2)[1], time - capture.times[-2], 0.0)
        later = passing, apoapsis.at(time=time + 0.5 * period)
        rest = Itinerary(later, capture.coasts[-1:], capture.almanac)
        capture = capture.part(0, -2).then(_long(mission, leg), rest)
    return capture


def _long(mission: Mission, leg: Coast) -> Coast:
    """The Sun moves the periapsis of a capture orbit by radii, so even its conics feel the Sun."""
    return replace(leg, purpose=PERIAPSIS_RAISE, rough_forces=mission._forces_without_moons)


def _itinerary(
    mission: Mission, capture: Itinerary, stops: list[TourStop], seed: Seed, floor: float
) -> Itinerary:
    steps = tuple(map(_flyby, stops, seed.times, seed.arriving, [*seed.leaving[1:], None]))
    clear = limits.periapsis_above(float(mission.planet.planet.mu.value), floor)
    clear = clear._replace(name=f"{clear.name} after {stops[-1].name}")
    steps = (*steps[:-1], replace(steps[-1], limits=(clear,)))
    starts = [conic.states(capture, -2)[1]] + [
        stop.table.states(time) + np.concatenate([np.zeros(3), leaving])
        for stop, time, leaving in zip(stops, seed.times, seed.leaving[1:], strict=False)
    ]
    durations = np.diff([capture.times[-2], *seed.times])
    first, *legs = (_leg(mission, *leg, floor) for leg in zip(starts, durations, strict=True))
    lift = Midcourse(capture.times[-1], conic.states(capture, -1)[0], seed.leaving[0])
    first = replace(_long(mission, first), midcourse=lift)
    return capture.part(0, -2).then(first, Itinerary(steps, tuple(legs), capture.almanac))


def with_tour(mission: Mission, capture: Itinerary) -> list[Itinerary]:
    """Ways to fly a capture with the tour in place of its apoapsis, the likeliest first.

    Their legs nearly meet. They are better guesses for the n-body model than their optima on conics
    are, whose maneuvers of tens of m/s only make up for what conics get wrong.
    """
    assert mission.tour is not None
    stops = tour_stops(mission, mission.tour, capture.almanac)
    capture, orbits = _returning(mission, capture, stops[0])
    mu, floor = float(mission.planet.planet.mu.value), float(mission.tour.min_periapsis.value)
    capture = _waiting(mission, capture, orbits - 1, floor)
    ways = seeds(mu, mission.backends, (capture.times[-1], conic.states(capture, -1)[0]), stops)
    few = itertools.islice(ways, _WAYS if len(stops) <= _SHORT_TOUR else 1)
    return [_itinerary(mission, capture, stops, way, floor) for way in few]
