"""How much of a Tisserand graph to show.

A view is its lower and its upper corner, each a periapsis radius in km and a period in s.
"""

from __future__ import annotations

import math

import numpy as np

from satcap.kernels.jit import Array
from satcap.mission.orbits import longest_period
from satcap.model.bodies import Body, System
from satcap.model.units import DAY
from satcap.tour.contours import SHORTEST_SHARE, moon_period, ratios

_LONGEST_SHOWN = 16.0  # periods of the outermost moon
_MOST_REVOLUTIONS = 40


def whole_view(system: System, moons: tuple[Body, ...]) -> Array:
    inner, outer = moons[0], moons[-1]
    deepest = max(system.planet.radius.value, (0.05 if inner == outer else 0.3) * inner.orbit_km)
    month = moon_period(system, outer)
    longest = max(min(_LONGEST_SHOWN * month, longest_period(system) * DAY), 2.0 * month)
    lower = deepest, SHORTEST_SHARE * moon_period(system, inner)
    return np.array([lower, (1.08 * outer.orbit_km, longest)])


def view_about(points: Array) -> Array:
    """One that shows those points, with some of what lies around them."""
    points, margin = points[np.isfinite(points[:, 1])], np.array([1.12, 1.4])
    return np.array([points.min(axis=0) / margin, points.max(axis=0) * margin])


def resonances_in(
    view: Array, system: System, moon: Body, share: float, first: list[tuple[int, int]]
) -> dict[tuple[int, int], Array]:
    """The two ends of the line of each resonance that has a `share` of the height to itself.

    Those in `first` have the first claim, and then the simplest.
    """
    (left, shortest), (_, longest) = view
    room, month = share * math.log(longest / shortest), moon_period(system, moon)
    lines: dict[tuple[int, int], Array] = {}
    # Many revolutions are of use only close to the moon's own period, and so in a narrow view.
    simple = [(n, m) for n, m in ratios(_MOST_REVOLUTIONS) if m <= 3 or n + m <= 1.5 / room]
    for n, m in *first, *simple:
        period = month * n / m
        # With a higher periapsis, the orbit would not cross the moon's.
        right = min(2.0 * (n / m) ** (2.0 / 3.0) - 1.0, 1.0) * moon.orbit_km
        shown = right > left and shortest < period < longest * math.exp(-room / 3.0)
        if shown and all(abs(math.log(period / line[0, 1])) > room for line in lines.values()):
            lines[n, m] = np.array([[left, period], [right, period]])
    return lines
