"""From a trajectory, an error model and a guidance policy to a `Route`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import astropy.units as u
import numpy as np

from satcap.backends.choice import Backends
from satcap.backends.flights import recentered
from satcap.corrector.differences import differentiate
from satcap.errors import InputError, unknown_name
from satcap.kernels.jit import Array
from satcap.model import frames
from satcap.model.bodies import Body
from satcap.model.forces import ForceModel
from satcap.model.frames import burn_axes
from satcap.model.state import orbital_energy
from satcap.model.trajectory import (
    CORRECTION,
    INSERTION,
    PERIAPSIS_RAISE,
    Burn,
    Event,
    Flyby,
    Trajectory,
)
from satcap.model.units import DAY, KM_S
from satcap.navigation.error_model import ErrorModel
from satcap.navigation.guidance import Guidance
from satcap.navigation.route import CLEANUP, SEARCH, Encounter, Errors, Flyer, Maneuver, Route

# The initial errors are those with which the cruise delivers the craft, this long beforehand.
LEAD = 5.0 * DAY
APOAPSIS, TRIM = "apoapsis", "trim"
_IMPULSE = np.eye(6, 3, -3)
_HOUR = 3600.0
# A re-aimed finite burn may last longer than designed; leave it this share of its length.
_OVERRUN = 0.1
# Tracking shows what the insertion did this many seconds after it.
_SETTLING = 60.0


def _is_moon(body: Body, planet: Body) -> bool:
    if 0 <= body.naif_id < 1000:
        return body.naif_id > 100 and body.naif_id // 100 == planet.naif_id // 100
    return body.orbit_radius is not None


def _numbered(names: Sequence[str]) -> list[str]:
    """The names, with a count after those that repeat."""
    totals, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} {seen[name]}" if totals[name] > 1 else name)
    return numbered


class _Capture:
    """The part of a trajectory that is navigated. Events are known by their index in it."""

    def __init__(self, trajectory: Trajectory, backends: Backends, frame: str) -> None:
        if trajectory.fidelity != "n-body":
            raise InputError(
                f"this trajectory is {trajectory.fidelity}, and navigation needs an n-body one; "
                "choose another option, or converge its sequence with `satcap design --sequence`"
            )
        self.events, self.arcs, self.backends = trajectory.events, trajectory.arcs, backends
        self.times = [event.state.tdb_seconds for event in self.events]
        self.planet = self.arcs[-1].forces.center
        self.key_events = [i for i, event in enumerate(self.events) if self._is_key(event)]
        if not self.key_events:
            raise InputError(
                f"the trajectory has neither a flyby of a moon of {self.planet.name} nor an "
                "insertion burn, so there is no capture to navigate"
            )
        first = self.key_events[0]
        thrust_ends = [self.times[i + 1] for i in range(first) if self.arcs[i].thrust]
        self.start = max(self.times[0], self.times[first] - LEAD, *thrust_ends)
        if self.start - self.times[0] < 1.0:  # the design's own start, but for rounding
            self.start = self.times[0]
        self.flybys = [i for i in self.key_events if isinstance(self.events[i], Flyby)]
        self.burns = [
            i
            for i, event in enumerate(self.events)
            if isinstance(event, Burn) and self.times[i] >= self.start
        ]
        self._check_arcs()

        forces = self.arcs[-1].forces
        moons = tuple(body for body in forces.third_bodies if _is_moon(body, self.planet))
        others = tuple(body for body in forces.third_bodies if body not in moons)
        forces = ForceModel(self.planet, forces.zonals, moons + others)
        span = min(self.start, self.times[first] - 2 * SEARCH), self.times[-1] + 2 * SEARCH
        self.axes = frames.to_icrf(frame, self.planet, self.start)
        pole = frames.frame_pole(frame, self.planet, self.start)
        dynamics = backends.dynamics(forces, *span)
        self.flyer = Flyer(backends, dynamics, moons, pole, self.over(self.key_events[-1]))
        self.unshifted = np.zeros((len(moons), 3))

    def _is_key(self, event: Event) -> bool:
        if isinstance(event, Flyby):
            return _is_moon(event.body, self.planet)
        return isinstance(event, Burn) and event.purpose == INSERTION

    def _check_arcs(self) -> None:
        for i in range(self.key_events[0], len(self.arcs)):
            if self.arcs[i].forces != self.arcs[-1].forces:
                raise InputError("navigation needs one force model from the first encounter on")
            if bool(self.arcs[i].thrust) != getattr(self.events[i], "finite", False) or (
                self.arcs[i].thrust and i + 1 in self.key_events
            ):
                raise InputError(
                    "navigation needs each finite burn to be one arc, with no flyby during it"
                )

    def state(self, i: int) -> Array:
        return recentered(self.events[i].state, self.planet, self.backends)

    def over(self, i: int) -> float:
        """When event i is over."""
        return self.times[i + 1] if getattr(self.events[i], "finite", False) else self.times[i]

    def settled(self, i: int) -> float:
        """When tracking can first show what event i did."""
        if not isinstance(self.events[i], Burn):
            return self.times[i]
        return self.over(i) + _OVERRUN * (self.over(i) - self.times[i]) + _SETTLING

    def room(self, i: int) -> float:
        """Seconds from then to the next flyby or burn, or to the end."""
        following = [k for k in self.flybys + self.burns if k > i]
        return self.times[min(following, default=-1)] - self.settled(i)

    def first_state(self) -> Array:
        """Flown backward, so that it does not matter in which model the cruise was designed."""
        i = min(self.flybys + self.burns)
        return self.flyer.advance(self.state(i), self.times[i], self.start, self.unshifted).state

    def encounters(self) -> tuple[Encounter, ...]:
        bodies = [event.body for event in self.events if isinstance(event, Flyby)]
        bodies = [body for body in bodies if _is_moon(body, self.planet)]
        encounters = []
        for i, body, name in zip(
            self.flybys, bodies, _numbered([body.name for body in bodies]), strict=True
        ):
            moon, time = self.flyer.dynamics.index(body), self.times[i]
            designed = self.flyer.measure(moon, time, self.state(i)[np.newaxis], self.unshifted)[0]
            encounters.append(Encounter(name, body, moon, time, designed))
        return tuple(encounters)

    def as_finite(self, i: int, maneuver: Maneuver) -> Maneuver:
        """The maneuver with the thrust of arc i: it keeps its ignition, and varies in length."""
        thrust, state = self.arcs[i].thrust, self.state(i)
        assert thrust is not None
        axes = np.array(burn_axes(state[np.newaxis], thrust.axes)[0])
        designed = np.linalg.norm(maneuver.designed) * np.array(thrust.direction)
        finite = replace(maneuver, designed=designed, axes=axes, thrust=thrust)
        end = self.settled(i)

        def after(dv: Array) -> Any:
            firing = [(finite, dv)]
            return self.flyer.advance(state, finite.time, end, self.unshifted, firing, stm=True)

        _, slope = differentiate(
            lambda rows: np.array([after(dv).state for dv in rows]), designed, np.full(3, 1e-5)
        )
        return replace(finite, effect=np.linalg.solve(after(designed).stm[:, :6], slope))


def _chosen(capture: _Capture, guidance: Guidance) -> list[str]:
    """The names of the events at which the course is corrected."""
    usual: dict[str, bool] = {}
    order = sorted(capture.flybys + capture.burns)
    for i, following in pairwise([*order, -1]):
        event = capture.events[i]
        needed = following in capture.flybys and guidance.wait.to_value(u.s) < capture.room(i)
        if isinstance(event, Flyby):
            usual[event.body.name] = needed or usual.get(event.body.name, False)
        elif isinstance(event, Burn):
            usual |= {event.purpose: True} | ({TRIM: needed} if event.purpose == INSERTION else {})
    if guidance.corrections is None:
        return [name for name, needed in usual.items() if needed]
    choices = {name.casefold(): name for name in [*usual, APOAPSIS]}
    for name in guidance.corrections:
        if name.casefold() not in choices:
            problem = unknown_name("event", name, choices.values())
            raise InputError(f"corrections: {problem}; or give none alone")
    wanted = {name.casefold() for name in guidance.corrections}
    return [name for folded, name in choices.items() if folded in wanted]


def _maneuvers(capture: _Capture, errors: ErrorModel, guidance: Guidance) -> tuple[Maneuver, ...]:
    times, chosen = capture.times, guidance.corrections or ()
    delay = float(guidance.cutoff.to_value(u.s))

    def planned(name: str, purpose: str, time: float, cutoff: float) -> Maneuver:
        for i in capture.burns:  # there is no tracking under thrust
            cutoff = times[i] if times[i] < cutoff < capture.settled(i) else cutoff
        cutoff = min(max(cutoff, capture.start), time)
        target = next((k for k, i in enumerate(capture.flybys) if times[i] > time), None)
        gates = errors.main_engine if purpose == INSERTION else errors.thrusters
        return Maneuver(
            name, purpose, time, cutoff, target, gates, np.zeros(3), np.eye(3), _IMPULSE
        )

    def after(i: int, name: str, purpose: str, field: str) -> Maneuver:
        seconds = float(getattr(guidance, field).to_value(u.s))
        if seconds >= capture.room(i):
            raise InputError(
                f"{field}: the {name} would come after {seconds / _HOUR:.4g} h, but the next event "
                f"comes after {capture.room(i) / _HOUR:.4g} h; give a shorter {field}"
            )
        # In this order, a wait that equals the delay sees its event, whatever the rounding.
        cutoff = capture.settled(i) + (seconds - delay)
        return planned(name, purpose, capture.settled(i) + seconds, cutoff)

    maneuvers = []
    for i in sorted(capture.flybys + capture.burns):
        event = capture.events[i]
        if isinstance(event, Burn):
            burn = planned(event.purpose, event.purpose, times[i], times[i] - delay)
            cutoff = burn.cutoff if event.purpose in chosen else None
            burn = replace(burn, cutoff=cutoff, designed=event.dv.value)
            maneuvers.append(capture.as_finite(i, burn) if event.finite else burn)
            if event.purpose == INSERTION and TRIM in chosen:
                maneuvers.append(after(i, TRIM, CORRECTION, "wait"))
        elif isinstance(event, Flyby) and event.body.name in chosen:
            maneuvers.append(after(i, f"{event.body.name} {CORRECTION}", CORRECTION, "wait"))
    maneuvers.append(after(capture.key_events[-1], CLEANUP, CLEANUP, "cleanup"))
    if APOAPSIS in chosen:
        name = f"{APOAPSIS} {CORRECTION}"
        maneuvers.append(planned(name, CORRECTION, times[-1], times[-1] - delay))
    maneuvers.sort(key=lambda m: m.time)
    names = _numbered([m.name for m in maneuvers])
    return tuple(replace(m, name=name) for m, name in zip(maneuvers, names, strict=True))


def _moon_sigmas(value: Any, moons: Sequence[Body], field: str) -> Array:
    table = value if isinstance(value, Mapping) else {"default": value}
    names = [moon.name for moon in moons]
    for name in table.keys() - {"default", *map(str.casefold, names)}:
        raise InputError(f"{field}: {unknown_name('moon', name, [*names, 'default'])}")
    rows = [table[name if name in table else "default"].value for name in map(str.casefold, names)]
    return np.reshape(rows, (len(moons), 3))


def _spread(errors: ErrorModel, moons: Sequence[Body], maneuvers: int, axes: Array) -> Errors:
    def state(position: Any, velocity: Any) -> Array:
        return np.concatenate([position.value, velocity.to_value(KM_S)])

    sigmas = Errors(
        state(errors.initial_position, errors.initial_velocity),
        _moon_sigmas(errors.moon_arrival, moons, "moons.arrival"),
        _moon_sigmas(errors.moon_departure, moons, "moons.departure"),
        np.tile(state(errors.knowledge_position, errors.knowledge_velocity), (maneuvers, 1)),
        np.ones((maneuvers, 3)),
    )
    diagonal = np.diag(np.concatenate([part.ravel() for part in sigmas]))
    count = len(diagonal)
    turned = (axes @ diagonal.reshape(-1, 3, count)).reshape(count, count)
    blocks = np.split(turned, np.cumsum([part.size for part in sigmas])[:-1])
    return Errors(*(b.reshape(*s.shape, count) for b, s in zip(blocks, sigmas, strict=True)))


def plan_route(
    trajectory: Trajectory, errors: ErrorModel, guidance: Guidance, backends: Backends
) -> tuple[Route, Guidance]:
    """The route, and the guidance with its corrections spelled out."""
    backends.require("propagator", ["n-body", "events", "stm", "offsets"])
    if any(burn.purpose == PERIAPSIS_RAISE for burn in trajectory.burns):
        raise InputError("navigation flies a capture, not a tour; design it without its [tour]")
    capture = _Capture(trajectory, backends, errors.frame)
    if capture.settled(capture.key_events[-1]) >= capture.times[-1]:
        raise InputError(
            "the trajectory ends at its last encounter, which leaves no time for a clean-up burn; "
            "fly it on to the apoapsis"
        )
    last = trajectory.events[-1]
    final = capture.state(-1) + last.state_after() - last.state.to_array()
    energy = float(orbital_energy(capture.flyer.dynamics.mu, final))
    if energy >= 0.0:
        raise InputError(
            f"the trajectory does not end in orbit about {capture.planet.name}, so there is no "
            "capture to navigate"
        )
    guidance = replace(guidance, corrections=_chosen(capture, guidance))
    maneuvers = _maneuvers(capture, errors, guidance)
    earlier = [burn for burn in trajectory.burns if burn.state.tdb_seconds < capture.start]
    route = Route(
        capture.flyer,
        capture.start,
        capture.first_state(),
        capture.times[-1],
        energy,
        capture.encounters(),
        maneuvers,
        _spread(errors, capture.flyer.moons, len(maneuvers), capture.axes),
        capture.axes,
        sum(float(np.linalg.norm(burn.dv.value)) for burn in earlier),
    )
    return route, guidance
