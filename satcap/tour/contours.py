"""The orbits that meet a moon on a circle at one excess speed; km, s and rad.

The pump angle lies between the excess velocity and the moon's velocity. The crank angle turns the
excess velocity about the moon's: from straight outwards at 0, to the orbit's north at 90 degrees.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from satcap.itinerary.limits import periapsis_radii
from satcap.kernels.flyby import turn_angle
from satcap.kernels.jit import Array
from satcap.model.bodies import Body, System
from satcap.model.state import energy_of_period, orbital_period

# No orbit that reaches a moon has a shorter period than this share of the moon's.
SHORTEST_SHARE = 0.5**1.5


def graph_points(mu: float, states: Array) -> Array:
    """Rows of periapsis radius and period for states (n, 6). An open orbit's period is infinite."""
    periods = [orbital_period(mu, state) for state in states]
    return np.column_stack([periapsis_radii(mu, np.ascontiguousarray(states)), periods])


def moon_period(system: System, moon: Body) -> float:
    return math.tau / system.mean_motion(moon)


def moon_speed(system: System, moon: Body) -> float:
    return math.sqrt(system.planet.mu.value / moon.orbit_km)


def ratios(most: int) -> list[tuple[int, int]]:
    """Each resonance of up to `most` revolutions, as (the moon's, the spacecraft's).

    Those with the fewest revolutions of the spacecraft come first.
    """
    return [
        (moons, own)
        for own in range(1, most + 1)
        for moons in range(math.ceil(own * SHORTEST_SHARE), most + 1)
        if math.gcd(moons, own) == 1
    ]


@dataclass(frozen=True)
class Contour:
    """The moon is on the x axis, and moves along y."""

    system: System
    moon: Body
    v_inf: float
    altitude: float

    @property
    def mu(self) -> float:
        return float(self.system.planet.mu.value)

    @property
    def turn(self) -> float:
        """The most by which one flyby turns the excess velocity."""
        closest = self.moon.radius.value + self.altitude
        return float(turn_angle(self.moon.mu.value, self.v_inf, closest))

    def states(self, pumps: Any, cranks: Any = 0.0) -> Array:
        pumps, cranks = np.broadcast_arrays(np.atleast_1d(pumps), cranks)
        states, across = np.zeros((len(pumps), 6)), self.v_inf * np.sin(pumps)
        states[:, 0] = self.moon.orbit_km
        states[:, 3], states[:, 5] = across * np.cos(cranks), across * np.sin(cranks)
        states[:, 4] = moon_speed(self.system, self.moon) + self.v_inf * np.cos(pumps)
        return states

    def points(self, pumps: Any, cranks: Any = 0.0) -> Array:
        return graph_points(self.mu, self.states(pumps, cranks))

    def pump(self, period: float) -> float:
        """By the law of cosines; NaN if no direction gives that period."""
        squared = 2.0 * (energy_of_period(self.mu, period) + self.mu / self.moon.orbit_km)
        speed = moon_speed(self.system, self.moon)
        cosine = (squared - speed**2 - self.v_inf**2) / (2.0 * speed * self.v_inf)
        return math.acos(np.clip(cosine, -1.0, 1.0)) if abs(cosine) <= 1.0 + 1e-9 else math.nan

    def reach(self, pump: float) -> Array:
        """The shortest and the longest period after one flyby."""
        return self.points(np.clip([pump + self.turn, pump - self.turn], 0.0, math.pi))[:, 1]

    @property
    def last_pump(self) -> float:
        """Beyond it, the spacecraft would circle the planet against the moon."""
        return math.acos(max(-moon_speed(self.system, self.moon) / self.v_inf, -1.0))

    def pumps(self, longest: float, count: int) -> Array:
        """Angles along the prograde orbits of up to that period, densest at the long end."""
        first, last = self.pump(longest), self.last_pump
        if math.isnan(first):
            first = 0.0 if self.points(0.0)[0, 1] < longest else last
        return first + (last - first) * np.linspace(0.0, 1.0, count * (first < last)) ** 2

    def steps(self, most: int) -> Array:
        """Pump angles one flyby apart, from the shortest period up; none if more than `most`."""
        if self.last_pump > most * self.turn:
            return np.empty(0)
        return np.arange(self.last_pump, 0.0, -self.turn)
