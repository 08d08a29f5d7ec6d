"""When burns are made, and how each is aimed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.units import Quantity

from satcap.corrector.differences import differentiate
from satcap.errors import ConvergenceError, InputError
from satcap.kernels.jit import Array
from satcap.model.frozen import Frozen
from satcap.model.state import orbital_energy
from satcap.model.units import scalar
from satcap.navigation.route import NEAR_PERIAPSIS, SEARCH, TIME_TO_GO, Flyer, Route

_B_PLANE_TOLERANCE = 1e-3  # km, as in the thesis
_ENERGY_TOLERANCE = 1e-6  # km^2/s^2: eight seconds of a 300-day orbit at Jupiter
_ITERATIONS, _COARSE_ITERATIONS = 25, 8
_LONGEST_STEP = 0.5  # km/s
_DIFFERENCE_STEPS = np.repeat([1e-2, 1e-5], 3)
_CLEANUP_TRACKING = 6.0 * u.h


@dataclass(frozen=True, eq=False)
class Guidance(Frozen):
    """Which burns correct the course, and how old their data are.

    `corrections` names events: a moon, for a correction `wait` after its flyby; "insertion" (or
    the purpose of another designed burn), to re-aim that burn; "trim", for a correction `wait`
    after the insertion; "apoapsis", for a last one there. Each aims at the next moon's B-plane, or
    at the period if no moon is left. By default every designed burn is re-aimed, and a correction
    follows a flyby or an insertion that leads straight to a flyby, if `wait` leaves time for it.
    With none, the flybys are flown blind.

    A burn is planned from the data up to `cutoff` before it. `wait` defaults to `cutoff`, so that a
    correction sees its event. The clean-up burn, which restores the period, comes `cleanup` after
    the last flyby or the insertion: by default 6 h more than `cutoff`.
    """

    corrections: Sequence[str] | None = None
    cutoff: Quantity = "0 h"
    wait: Quantity = None
    cleanup: Quantity = None

    def __post_init__(self) -> None:
        def hours(name: str, default: Quantity) -> None:
            value = default if getattr(self, name) is None else getattr(self, name)
            self._set(**{name: scalar(value, u.h, name, least=0.0, most=1e5)})

        hours("cutoff", "0 h")
        hours("wait", self.cutoff)
        hours("cleanup", self.cutoff + _CLEANUP_TRACKING)
        names = self.corrections
        if names is None:
            return
        if isinstance(names, str):
            names = names.split(",")
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise InputError("corrections: expected the names of events, as ['Io', 'insertion']")
        names = tuple(name.strip() for name in names if name.strip())
        self._set(corrections=() if [name.casefold() for name in names] == ["none"] else names)


def measure_slope(flyer: Flyer, moon: int, time: float, state: Array, offsets: Array) -> Array:
    """The derivative (4, 6) of `Flyer.measure` with respect to the state."""
    return differentiate(
        lambda states: flyer.measure(moon, time, states, offsets), state, _DIFFERENCE_STEPS
    )[1]


def energy_slope(mu: float, state: Array) -> Array:
    """The derivative (1, 6) of the two-body energy with respect to the state."""
    return np.concatenate([mu * state[:3] / math.hypot(*state[:3]) ** 3, state[3:]])[np.newaxis]


class LinearLaw(NamedTuple):
    """A burn to first order about the nominal `state` and `dv`.

    `gain` is the pseudo-inverse of the miss's derivative with respect to the burn. `feedback` is
    the burn's derivative with respect to the believed state, and then to each moon's offset.
    """

    state: Array
    dv: Array
    gain: Array
    feedback: Array


def aim(route: Route, number: int, state: Array, offsets: Array, law: LinearLaw | None) -> Array:
    """The burn that maneuver `number` commands, for the `state` and `offsets` the craft believes.

    Newton's method with the least change of the burn at each step (Didion, equations 5 to 8).
    The `law` gives the first guess, and its gain saves integrating a new transition matrix for as
    long as it cuts the miss tenfold a step.
    """
    flyer, maneuver = route.flyer, route.maneuvers[number]
    where = None if maneuver.target is None else route.encounters[maneuver.target]
    arrival = route.end if where is None else where.time
    later = [
        (other, other.designed)
        for other in route.maneuvers[number + 1 :]
        if where is None or other.time < arrival
        if other.designed.any()
    ]
    dv, gain, fresh, previous = maneuver.designed, None, True, math.inf
    if law is not None:
        change = law.feedback @ np.concatenate([state - law.state, offsets.ravel()])
        if math.hypot(*change) < _LONGEST_STEP:
            dv, gain, fresh = law.dv + change, law.gain, False
    for iteration in range(_ITERATIONS):
        firings = [(maneuver, dv), *later]
        # A coarse coast's own error can jump across the goal, and hold Newton's method in a cycle.
        options = {"stm": fresh, "finely": iteration >= _COARSE_ITERATIONS}
        flown = flyer.advance(state, maneuver.time, arrival, offsets, firings, **options)
        if where is None:
            miss = np.array([orbital_energy(flyer.dynamics.mu, flown.state) - route.energy])
            size, to_go = abs(miss[0]) / _ENERGY_TOLERANCE, 0.0
        else:
            found = flyer.measure(where.moon, arrival, flown.state[np.newaxis], offsets)[0]
            miss = (found - where.designed)[:2]
            size, to_go = math.hypot(*miss) / _B_PLANE_TOLERANCE, found[TIME_TO_GO]
        on_time = abs(to_go) <= NEAR_PERIAPSIS
        if size <= 1.0 and on_time:
            return dv
        if not math.isfinite(size + to_go):
            break
        if fresh or gain is None:
            slope = (
                energy_slope(flyer.dynamics.mu, flown.state)
                if where is None
                else measure_slope(flyer, where.moon, arrival, flown.state, offsets)[:2]
            )
            gain = np.linalg.pinv(slope @ flown.stm[:, :6] @ maneuver.effect)
        elif size > 0.1 * previous:
            fresh = True
            continue
        step = gain @ miss
        dv, previous = dv - step / max(1.0, math.hypot(*step) / _LONGEST_STEP), size
        if where is not None and not on_time:
            arrival += to_go
            if abs(arrival - where.time) > SEARCH or arrival <= firings[-1][0].time:
                break
    goal = "the period" if where is None else where.name
    raise ConvergenceError(f"no {maneuver.name} burn was found that reaches {goal}")
