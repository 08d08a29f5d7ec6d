"""Flying a batch of states for the corrector: on conics, or with the chosen propagator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from satcap.backends.choice import Backends
from satcap.backends.dop853 import state_rate
from satcap.backends.dynamics import Dynamics
from satcap.backends.protocols import DEFAULT_RTOL, Leg
from satcap.corrector.problem import Batch
from satcap.kernels import kepler
from satcap.kernels.jit import Array

# A flyby makes the gap at the end of its coast about so many times the integrator's tolerance.
_MAGNIFICATION = 1e5


@dataclass(frozen=True)
class ConicFlow:
    mu: float

    def __call__(self, start: Array, states: Array, seconds: Array, batch: Batch) -> Array:
        return kepler.propagate(self.mu, states, seconds)


class _Linearized(NamedTuple):
    """A flight's last state and transition matrix, and the rates of its first and last states."""

    state: Array
    transition: Array
    first_rate: Array
    last_rate: Array


@dataclass(frozen=True)
class IntegratedFlow:
    """Flies the first row of each group, and carries the rest along by the transition matrix."""

    dynamics: Dynamics
    backends: Backends

    def _linearized(self, start: float, state: Array, end: float, slack: float) -> _Linearized:
        leg = Leg(state, start, end, stm=True, rtol=max(slack / _MAGNIFICATION, DEFAULT_RTOL))
        [flight] = self.backends.fly(self.dynamics, [leg])
        assert flight.stm is not None
        rates = (state_rate(self.dynamics, *at) for at in ((start, state), (end, flight.state)))
        return _Linearized(flight.state, flight.stm, *rates)

    def __call__(self, start: Array, states: Array, seconds: Array, batch: Batch) -> Array:
        flown: dict[tuple[float, ...], _Linearized] = {}
        reached = np.empty_like(states)
        for first in range(0, len(states), batch.group):
            rows, time, state = slice(first, first + batch.group), start[first], states[first]
            end = time + seconds[first]
            if (key := (time, end, *state)) not in flown:
                flown[key] = self._linearized(time, state, end, batch.slack)
            flight, delay = flown[key], start[rows] - time
            moved = states[rows] - state - np.outer(delay, flight.first_rate)
            late = np.outer(delay + (seconds[rows] - (end - time)), flight.last_rate)
            reached[rows] = flight.state + (moved @ flight.transition.T + late)
        return reached
