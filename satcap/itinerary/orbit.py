"""The last step of a tour that ends in a circular orbit about a moon."""

from __future__ import annotations

import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from satcap.itinerary.steps import FlybyStep
from satcap.kernels.jit import Array
from satcap.model.forces import ForceModel
from satcap.model.state import State
from satcap.model.trajectory import ORBIT_INSERTION, Burn, Event, flyby_event
from satcap.model.units import KM_S


@dataclass(frozen=True, eq=False, kw_only=True)
class OrbitStep(FlybyStep):
    """A closest approach with the burn that makes it circular. `forces` are about the moon."""

    forces: ForceModel

    @property
    def has_maneuver(self) -> bool:
        return True

    @property
    def period(self) -> float:
        return math.tau * math.sqrt(math.exp(3.0 * self.log_radius.guess) / self.origin.mu.value)

    def maneuver(self, values: SimpleNamespace) -> Array:
        circular = self.origin.mu.value / np.exp(values.log_radius)
        closest = np.sum(values.v_inf**2, axis=1) + 2.0 * circular
        return np.outer(np.sqrt(circular) - np.sqrt(closest), [1.0, 0.0, 0.0])

    def events(self, before: State, after: State, conic: bool) -> list[Event]:
        [closest], [[boost, _, _]] = self.in_flight(self.values).before, self.maneuver(self.values)
        dv = boost * closest[3:] / np.linalg.norm(closest[3:])
        return [flyby_event(before, self.origin, closest), Burn(before, dv * KM_S, ORBIT_INSERTION)]
