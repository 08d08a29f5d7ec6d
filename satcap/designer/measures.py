"""The measures of an option, taken from its trajectory."""

from __future__ import annotations

import math
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.units import Quantity
from scipy.integrate import trapezoid

from satcap.backends.choice import Backends
from satcap.backends.flights import arc_leg, sample, trace
from satcap.backends.protocols import Leg, Trigger
from satcap.backends.twobody import elements
from satcap.capture.phase_free_model import unaided_dv
from satcap.capture.setting import LEAD
from satcap.designer.options import Option, first_encounter, insertion_burn, phases_of
from satcap.kernels import flyby as flyby_kernel
from satcap.kernels.jit import Array
from satcap.mission.mission import Mission
from satcap.mission.orbits import longest_period
from satcap.model.frames import ICRF_POLE
from satcap.model.sequence import Sequence
from satcap.model.state import State, orbital_energy, orbital_period
from satcap.model.trajectory import APOAPSIS, PERIAPSIS_RAISE, Event, Flyby, Trajectory
from satcap.model.units import DAY, KM_S, M_S

_TO_APOAPSIS = (Trigger("apoapsis", terminal=True),)
_LONGEST_COAST = 20.0 * 365.25 * DAY


def next_periapsis(state: State) -> Quantity:
    """The osculating periapsis radius."""
    orbit = elements(state.center.mu, state.r, state.v)
    return orbit.p / (1.0 + orbit.ecc)


def leaving_state(flyby: Flyby, ephemeris: str) -> State:
    """The moon's state plus the outgoing excess velocity: the conic on which a flyby leaves."""
    center, time, moon = flyby.state.center, flyby.state.tdb_seconds, flyby.body
    radius, theta = (
        (moon.radius + flyby.altitude).value,
        math.atan2(flyby.b_dot_r.value, flyby.b_dot_t.value),
    )
    aim = np.array([[*flyby.v_inf.value, radius, theta]])
    [v_inf] = flyby_kernel.deflections(moon.mu.value, aim, ICRF_POLE)
    state = Backends(ephemeris).states(moon, center, time) + np.concatenate([np.zeros(3), v_inf])
    return State.from_array(center, state, time)


def periapsis_raise_dv(apoapsis: State, burn: State, radius: Quantity) -> Quantity:
    """The maneuver at `apoapsis` that lifts the osculating periapsis to `radius`, if it is lower.

    The Sun can turn a long, thin orbit round. It is then turned back, to run as it did at `burn`.
    """
    distance, speed = (float(np.linalg.norm(q.value)) for q in (apoapsis.r, apoapsis.v))
    sense = np.cross(apoapsis.r.value, apoapsis.v.value) @ np.cross(burn.r.value, burn.v.value)
    wanted = min(float(radius.value), distance)
    needed = math.sqrt(2.0 * apoapsis.center.mu.value * wanted / (distance * (distance + wanted)))
    return (max(needed - math.copysign(speed, sense), 0.0) * KM_S).to(M_S)


def radiation_index(
    trajectory: Trajectory, profile: tuple[tuple[Quantity, float], ...]
) -> float | None:
    """The profile's rate summed along the path, in days at a rate of 1.

    A proxy for comparing options: it knows the distance, and nothing of latitude or shielding.
    """
    if not profile:
        return None
    radii, rates = np.log([(radius.value, rate) for radius, rate in profile]).T
    path = trace(trajectory, per_step=12)
    distances = np.log(np.linalg.norm(path[:, 1:4], axis=1))
    piece = np.clip(np.searchsorted(radii, distances) - 1, 0, radii.size - 2)
    slopes = np.diff(rates) / np.diff(radii)
    dose_rates = np.exp(rates[piece] + slopes[piece] * (distances - radii[piece]))
    return float(trapezoid(dose_rates, path[:, 0]) / DAY)


def _with_apoapsis(trajectory: Trajectory, since: int) -> Trajectory:
    """With an event at the first apoapsis after that event, where the trajectory flies past it."""
    events, arcs, backends = trajectory.events, trajectory.arcs, Backends(trajectory.ephemeris)
    for index in range(since, len(arcs)):
        dynamics, leg = arc_leg(trajectory, index, backends)
        [flight] = backends.fly(dynamics, [replace(leg, triggers=_TO_APOAPSIS)])
        # A burn at the apoapsis itself may turn the craft inwards, with no apsis on either side.
        state = flight.state
        if flight.hits or state[:3] @ events[index + 1].state_after()[3:] < 0.0:
            there = State.from_array(trajectory.center, state, flight.time)
            event = Event(there if flight.hits else events[index + 1].state, APOAPSIS)
            events = *events[: index + 1], event, *events[index + 1 :]
            return replace(trajectory, events=events, arcs=(*arcs[: index + 1], *arcs[index:]))
    return trajectory


def _coast_to_apoapsis(mission: Mission, last: Event, conic: bool) -> State:
    """From the capture's last encounter, with no maneuver.

    A conic's own apoapsis would not compare fairly: the Sun moves its periapsis by a radius.
    """
    forces = mission._forces_without_moons if conic else mission.forces
    start, state = last.state.tdb_seconds, last.state_after()
    period = orbital_period(forces.center.mu.value, state)
    end = start + 0.75 * min(period, longest_period(mission.planet) * DAY, _LONGEST_COAST)
    dynamics = mission.backends.dynamics(forces, start, end)
    [flight] = mission.backends.fly(dynamics, [Leg(state, start, end, _TO_APOAPSIS)])
    return State.from_array(forces.center, flight.state, flight.time)


def assess(
    mission: Mission,
    sequence: Sequence,
    trajectory: Trajectory,
    phase_error: Quantity,
    at_periapsis: Array | None = None,
) -> Option:
    """A finite burn needs the state that it passes `at_periapsis`."""
    phases, conic = phases_of(trajectory, sequence), trajectory.fidelity != "n-body"
    burn, capture = insertion_burn(trajectory).state, phases["capture"]
    apoapsis = capture[-1].state
    if "tour" in phases:
        trajectory = _with_apoapsis(trajectory, len(trajectory.arcs) - len(phases["tour"]))
        apoapsis = _coast_to_apoapsis(mission, capture[-1], conic)
        lifts = (b.magnitude for b in trajectory.burns if b.purpose == PERIAPSIS_RAISE)
        raise_dv = sum(lifts, 0.0 * M_S)
    else:
        apoapsis = _coast_to_apoapsis(mission, capture[-2], conic) if conic else apoapsis
        raise_dv = periapsis_raise_dv(apoapsis, burn, mission.ranking.raise_to)
    mu, start = trajectory.center.mu.value, trajectory.events[0].state.tdb_seconds
    [arriving] = sample(trajectory, max(first_encounter(phases).state.tdb_seconds - LEAD, start))
    v_inf = math.sqrt(max(2.0 * float(orbital_energy(mu, arriving)), 0.0))
    radius = math.hypot(*(burn.r.value if at_periapsis is None else at_periapsis[:3]))
    option = Option(
        sequence,
        trajectory,
        radius * u.km,
        0.0 * M_S,
        next_periapsis(apoapsis),
        raise_dv,
        radiation_index(trajectory, mission.ranking.dose_profile),
        phase_error,
    )
    return replace(option, unaided_dv=unaided_dv(mu, v_inf, radius, option.period.to_value(u.s)))
