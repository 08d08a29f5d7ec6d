"""An itinerary: steps, and the coasts between them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from satcap.backends.almanac import Almanac
from satcap.corrector.problem import Variable
from satcap.itinerary.steps import BurnStep, Step
from satcap.kernels.jit import Array
from satcap.model.bodies import Body
from satcap.model.forces import ForceModel
from satcap.model.trajectory import INSERTION

HALFWAY = Variable(0.5, 1.0).held()


class Midcourse(NamedTuple):
    """Where a coast's halves meet: the time, the state just before, and the jump in velocity."""

    time: float
    state: Array
    dv: Array


@dataclass(frozen=True, eq=False)
class Coast:
    """The flight from one step to the next, about the centre of `forces`.

    It lasts from `shortest` to `longest` seconds, and has no periapsis below `lowest` km. Given a
    `purpose`, it has a maneuver after `share` of its time; if that vanishes, it is left out of the
    trajectory unless `kept`. On conics it feels only its centre, unless it has `rough_forces`.
    `midcourse` is from the last solve.
    """

    forces: ForceModel
    shortest: float = 60.0
    longest: float = math.inf
    lowest: float = 0.0
    purpose: str | None = None
    share: Variable = HALFWAY
    kept: bool = False
    rough_forces: ForceModel | None = None
    midcourse: Midcourse | None = None
    # The conics at its ends only approximate its periapsis, so they aim this much higher.
    clearance: float = 0.0

    @property
    def center(self) -> Body:
        return self.forces.center


@dataclass(frozen=True, eq=False)
class Itinerary:
    """`coasts[i]` leads from `steps[i]` to `steps[i + 1]`.

    It is on patched conics, or else in the n-body model. `cost` is the last solve's, in km/s.
    """

    steps: tuple[Step, ...]
    coasts: tuple[Coast, ...]
    almanac: Almanac
    conic: bool = True
    cost: float = math.nan

    @property
    def times(self) -> Array:
        return np.array([step.time.guess for step in self.steps])

    @property
    def insertion(self) -> tuple[int, BurnStep]:
        """The orbit insertion, and its place among the steps."""
        return next(
            (i, step)
            for i, step in enumerate(self.steps)
            if isinstance(step, BurnStep) and step.purpose == INSERTION
        )

    def leg_name(self, index: int) -> str:
        return f"the leg from {self.steps[index].name} to {self.steps[index + 1].name}"

    def with_step(self, index: int, step: Step) -> Itinerary:
        steps = list(self.steps)
        steps[index] = step
        return replace(self, steps=tuple(steps))

    def part(self, first: int, last: int) -> Itinerary:
        """From one step to another, both included. A negative index counts from the end."""
        first, last = (index % len(self.steps) for index in (first, last))
        return replace(self, steps=self.steps[first : last + 1], coasts=self.coasts[first:last])

    def then(self, coast: Coast, following: Itinerary) -> Itinerary:
        steps, coasts = self.steps + following.steps, (*self.coasts, coast, *following.coasts)
        return replace(self, steps=steps, coasts=coasts, cost=math.nan)
