"""The steps of an itinerary. Each turns a few named variables into states and events.

Numbers are km, s and rad in ICRF, relative to the step's `origin`. Methods take `values`, which has
m of each variable, so that one call gives every finite difference.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from satcap.backends.dynamics import Dynamics
from satcap.corrector.problem import Variable
from satcap.itinerary.limits import Limit
from satcap.kernels import flyby
from satcap.kernels.jit import Array, Vector
from satcap.model.bodies import Body
from satcap.model.forces import Thrust
from satcap.model.frames import burn_axes
from satcap.model.state import State
from satcap.model.trajectory import APOAPSIS, LAUNCH, POWERED, Burn, Event, flyby_event
from satcap.model.units import KM_S

# A burn any smaller, in km/s, is within the corrector's tolerance of none.
VANISHED = 1e-8

_Step = TypeVar("_Step", bound="Step")


class Ends(NamedTuple):
    """The times (m,) and states (m, 6) at which the coasts before and after a step attach."""

    start: Array
    before: Array
    end: Array
    after: Array


def _reversed(states: Array) -> Array:
    return np.asarray(states * np.repeat([1.0, -1.0], 3))


def _kicked(states: Array, dv: Array) -> Array:
    return np.hstack([states[:, :3], states[:, 3:] + dv])


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """Its fields that are a `Variable` are the unknowns, and their guesses are where it now stands.

    `cost` adds to what is minimised, in km/s. One solve moves `time` by no more than `reach`, for
    which the ephemeris is then tabulated. `label` names the step in messages.
    """

    # Whether, on conics, the step shrinks to the centre of its origin.
    at_body: ClassVar[bool] = False

    origin: Body
    time: Variable
    label: str = ""
    reach: float = math.inf
    limits: tuple[Limit, ...] = ()
    cost: Callable[[SimpleNamespace], Array] | None = None

    @property
    def name(self) -> str:
        return self.label or self.origin.name

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Variable)}

    @property
    def values(self) -> SimpleNamespace:
        """The guesses, as a batch of one."""
        return SimpleNamespace(**{k: np.array([v.guess], float) for k, v in self.variables.items()})

    @property
    def has_maneuver(self) -> bool:
        """Whether `maneuver` counts towards the cost."""
        return False

    def at(self: _Step, **guesses: Any) -> _Step:
        return replace(self, **{name: getattr(self, name).at(x) for name, x in guesses.items()})

    def maneuver(self, values: SimpleNamespace) -> Array:
        raise NotImplementedError

    def on_conics(self, values: SimpleNamespace) -> tuple[Array, Array]:
        """The states (m, 6) before and after, with the step taken to last no time."""
        raise NotImplementedError

    def in_flight(self, values: SimpleNamespace) -> Ends:
        """Where it begins and ends in the n-body model."""
        before, after = self.on_conics(values)
        return Ends(values.time, before, values.time, after)

    def in_field(self: _Step, dynamics: Dynamics) -> _Step:
        """A step on conics, as a first guess in that field."""
        return self

    def events(self, before: State, after: State, conic: bool) -> list[Event]:
        """Given the states at its two ends, about the trajectory's centre."""
        raise NotImplementedError

    def thrust(self) -> Thrust | None:
        """What acts between the events of a step that has two."""
        return None


def free_state(time: float, state: Array) -> dict[str, Any]:
    """The variables of a `StateStep`, all free."""
    distance, speed = math.hypot(*state[:3]), max(math.hypot(*state[3:]), 1.0)
    return {
        "time": Variable(time, distance / speed**2),
        "position": Variable(state[:3], distance / speed),
        "velocity": Variable(state[3:], 1.0),
    }


@dataclass(frozen=True, eq=False, kw_only=True)
class StateStep(Step):
    """A state on a coast, which becomes a plain event of `kind`."""

    position: Variable
    velocity: Variable
    kind: str = "start"

    @property
    def name(self) -> str:
        return self.label or f"the {self.kind}"

    @property
    def state(self) -> Array:
        return np.concatenate([self.position.guess, self.velocity.guess])

    def on_conics(self, values: SimpleNamespace) -> tuple[Array, Array]:
        states = np.hstack([values.position, values.velocity])
        return states, states

    def events(self, before: State, after: State, conic: bool) -> list[Event]:
        return [Event(before, self.kind)]


@dataclass(frozen=True, eq=False, kw_only=True)
class ApproachStep(StateStep):
    """A first state, a fixed time before the next step, whose limits hold all along its conic."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ApsisStep(StateStep):
    """The apoapsis after the step before. Its limits hold all along its conic."""

    kind: str = APOAPSIS


@dataclass(frozen=True, eq=False, kw_only=True)
class BurnStep(StateStep):
    """An impulse `dv`, in "icrf" or "vnb" `axes`, from the state. If not `counted`, it is free."""

    dv: Variable
    purpose: str
    axes: str = "icrf"
    counted: bool = True

    @property
    def name(self) -> str:
        return self.label or f"the {self.purpose}"

    @property
    def has_maneuver(self) -> bool:
        return self.counted

    def maneuver(self, values: SimpleNamespace) -> Array:
        return np.asarray(values.dv)

    def _in_icrf(self, states: Array, dv: Array) -> Array:
        if self.axes == "icrf":
            return dv
        return np.asarray(np.einsum("mij,mj->mi", burn_axes(states, self.axes), dv))

    def on_conics(self, values: SimpleNamespace) -> tuple[Array, Array]:
        before, _ = super().on_conics(values)
        return before, _kicked(before, self._in_icrf(before, values.dv))

    def in_field(self, dynamics: Dynamics) -> BurnStep:
        """Sped up to keep its energy under the zonal harmonics.

        Near the surface their potential outweighs the whole energy of a capture orbit.
        """
        position, distance = self.position.guess, math.hypot(*self.position.guess)
        series = np.concatenate([[0.0, 0.0], dynamics.harmonics])
        series *= (dynamics.reference_radius / distance) ** np.arange(series.size)
        sine = position @ dynamics.pole(self.time.guess)[0] / distance
        depth = -dynamics.mu / distance * np.polynomial.legendre.legval(sine, series)
        before, after = (
            v * math.sqrt(1.0 + 2.0 * depth / (v @ v))
            for v in (self.velocity.guess, self.velocity.guess + self.dv.guess)
        )
        return self.at(velocity=before, dv=after - before)

    def events(self, before: State, after: State, conic: bool) -> list[Event]:
        dv = self._in_icrf(self.state[np.newaxis], self.values.dv)[0]
        return [Burn(before, dv * KM_S, self.purpose)]


@dataclass(frozen=True, eq=False, kw_only=True)
class ArriveStep(Step):
    """The end of a cruise on conics, at `v_inf`. Its `cost` stands for the orbit insertion."""

    at_body = True

    v_inf: Variable

    def on_conics(self, values: SimpleNamespace) -> tuple[Array, Array]:
        states = np.hstack([np.zeros_like(values.v_inf), values.v_inf])
        return states, states

    def events(self, before: State, after: State, conic: bool) -> list[Event]:
        return [Event(before, "arrival")]


@dataclass(frozen=True, eq=False, kw_only=True)
class DepartStep(ArriveStep):
    """Just after a tangential injection at `radius`, towards the outgoing `v_inf`.

    The parking orbit is the eastward one that is least inclined to the equator of `pole`.
    """

    radius: float
    pole: Vector

    def in_flight(self, values: SimpleNamespace) -> Ends:
        falling = np.hstack([-values.v_inf, np.tile([self.radius, math.pi], (len(values.time), 1))])
        states = _reversed(flyby.periapsis_states(self.origin.mu.value, falling, self.pole))
        return Ends(values.time, states, values.time, states)

    def events(self, before: State, after: State, conic: bool) -> list[Event]:
        return [Event(before, LAUNCH)]


def log_radius(guess: float, lowest: float, highest: float, limit: str, scale: float) -> Variable:
    """A flyby's radius as a logarithm, whose scale holds from the surface to the Hill sphere."""
    return Variable(math.log(guess), scale, math.log(lowest), math.log(highest), limit)


@dataclass(frozen=True, eq=False, kw_only=True)
class FlybyStep(Step):
    """Closest approach from the incoming `v_inf`, at the B-plane angle `theta` about `pole`.

    A powered one has a `boost` there, along the velocity.
    """

    at_body = True

    v_inf: Variable
    log_radius: Variable
    theta: Variable
    pole: Vector
    boost: Variable | None = None

    @classmethod
    def of(cls, moon: Body, time: float, v_inf: Array, **fields: Any) -> FlybyStep:
        """With the scales that suit a moon."""
        distance = 1e6 if moon.orbit_radius is None else moon.orbit_km
        date = Variable(time, distance / max(float(v_inf @ v_inf), 1.0))
        return cls(origin=moon, time=date, v_inf=Variable(v_inf, 1.0), **fields)

    @property
    def has_maneuver(self) -> bool:
        return self.boost is not None

    def maneuver(self, values: SimpleNamespace) -> Array:
        return np.outer(values.boost, [1.0, 0.0, 0.0])

    def in_flight(self, values: SimpleNamespace) -> Ends:
        aims = np.column_stack([values.v_inf, np.exp(values.log_radius), values.theta])
        before = after = flyby.periapsis_states(self.origin.mu.value, aims, self.pole)
        if self.boost is not None:
            share = values.boost / np.linalg.norm(before[:, 3:], axis=1)
            after = _kicked(before, before[:, 3:] * share[:, np.newaxis])
        return Ends(values.time, before, values.time, after)

    def on_conics(self, values: SimpleNamespace) -> tuple[Array, Array]:
        mu, centre = self.origin.mu.value, np.zeros_like(values.v_inf)
        if self.boost is None:
            aims = np.column_stack([values.v_inf, np.exp(values.log_radius), values.theta])
            leaving = flyby.deflections(mu, aims, self.pole)
        else:
            retraced = flyby.b_planes(mu, _reversed(self.in_flight(values).after), self.pole)
            leaving = -retraced[:, : flyby.B_DOT_T]
        return np.hstack([centre, values.v_inf]), np.hstack([centre, leaving])

    def events(self, before: State, after: State, conic: bool) -> list[Event]:
        _, [closest], _, [boosted] = self.in_flight(self.values)
        burn, turn = (boosted - closest)[3:], None
        if conic:  # the flyby is credited with all of the change that the burn itself does not make
            turn = after.v.value - before.v.value - burn
        events: list[Event] = [flyby_event(before, self.origin, closest, turn)]
        if math.hypot(*burn) > VANISHED:
            turned = State.from_array(before.center, events[0].state_after(), before.tdb_seconds)
            events.append(Burn(turned, burn * KM_S, POWERED))
        return events
