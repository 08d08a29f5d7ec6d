"""A cruise in plain numbers, with its planets tabulated once; km, s, ICRF, about the Sun."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satcap.backends import lookup
from satcap.backends.almanac import Almanac
from satcap.backends.choice import Backends
from satcap.backends.tables import Table
from satcap.errors import InputError, NoSolutionError
from satcap.itinerary.spheres import from_afar
from satcap.kernels.jit import Array
from satcap.mission.cruise import Cruise, Window
from satcap.model.bodies import Body
from satcap.model.catalog import MOON, SUN
from satcap.model.forces import ForceModel
from satcap.model.time import to_seconds, utc_minute
from satcap.model.units import DAY
from satcap.transfer import planets

MAX_YEARS = 60
_MARGIN = 30.0 * DAY  # for finite differences at the edge of a window

# The burn at arrival in km/s, from the square of the excess speed.
ArrivalCost = Callable[[Array], Array]


def window_seconds(window: Window) -> tuple[float, float]:
    first, last = window
    return (
        -math.inf if first is None else to_seconds(first),
        math.inf if last is None else to_seconds(last),
    )


def _default_flight_time(first: Body, second: Body) -> tuple[float, float]:
    """Wide enough for a fast leg, and for three years of the inner planet."""
    hohmann = 0.5 * planets.orbit_seconds(0.5 * (first.orbit_km + second.orbit_km))
    inner = planets.orbit_seconds(min(first.orbit_km, second.orbit_km))
    return 0.2 * hohmann, max(2.2 * hohmann, 3.2 * inner)


def narrowed(windows: Array, durations: Array) -> Array:
    """Each planet's first and last date (n + 1, 2), given those of the others and the legs'."""
    windows = windows.copy()
    for i in range(len(durations)):
        windows[i + 1, 0] = max(windows[i + 1, 0], windows[i, 0] + durations[i, 0])
        windows[i + 1, 1] = min(windows[i + 1, 1], windows[i, 1] + durations[i, 1])
    for i in reversed(range(len(durations))):
        windows[i, 0] = max(windows[i, 0], windows[i + 1, 0] - durations[i, 1])
        windows[i, 1] = min(windows[i, 1], windows[i + 1, 1] - durations[i, 0])
    return windows


def _check_windows(cruise: Cruise, windows: Array, durations: Array) -> None:
    for i, j in itertools.combinations(range(len(windows)), 2):
        shortest, longest = durations[i:j].sum(axis=0)
        early, late = windows[i, 0] + shortest, windows[i, 1] + longest
        if early > windows[j, 1] or late < windows[j, 0]:
            soon = early > windows[j, 1]
            miss = (early - windows[j, 1] if soon else windows[j, 0] - late) / DAY
            raise NoSolutionError(
                f"the window is impossible: from {cruise.route[i].name}, the "
                f"{'shortest' if soon else 'longest'} flight reaches {cruise.route[j].name} on "
                f"{utc_minute(early if soon else late)[:10]}, {miss:.0f} d too "
                f"{'late' if soon else 'early'}; move the dates, or set the flight times"
            )


@dataclass(frozen=True, eq=False)
class Route:
    """`windows` has each planet's first and last date; `durations` each leg's limits."""

    cruise: Cruise
    almanac: Almanac
    arrival_cost: ArrivalCost
    windows: Array
    durations: Array
    tables: tuple[Table, ...]

    @classmethod
    def of(cls, cruise: Cruise, backends: Backends, arrival_cost: ArrivalCost) -> Route:
        backends.check()
        given = cruise.launch, *cruise.flyby_dates, cruise.arrival
        windows = np.array([window_seconds(window) for window in given])
        legs = zip(cruise.flight_times, itertools.pairwise(cruise.route), strict=True)
        durations = np.array(
            [_default_flight_time(*ends) if d is None else d.to_value("s") for d, ends in legs]
        )
        _check_windows(cruise, windows, durations)
        windows = narrowed(windows, durations)
        if windows[-1, 1] - windows[0, 0] > MAX_YEARS * 365.25 * DAY:
            raise InputError(f"the windows span more than the limit of {MAX_YEARS} years")
        almanac = Almanac(backends)
        tables = tuple(
            almanac.table(from_afar(body), SUN, first - _MARGIN, last + _MARGIN)
            for body, (first, last) in zip(cruise.route, windows, strict=True)
        )
        return cls(cruise, almanac, arrival_cost, windows, durations, tables)

    def pinned(self, stop: int, time: float) -> Route:
        """The same route with the date of one planet fixed."""
        windows = self.windows.copy()
        windows[stop] = time
        return replace(self, windows=windows)

    @property
    def backends(self) -> Backends:
        return self.almanac.backends

    @cached_property
    def forces(self) -> ForceModel:
        """The Sun, the Moon and the planets, of which the giants are their systems' barycentres."""
        every = [MOON, *map(lookup.body, range(199, 900, 100)), *self.bodies]
        return ForceModel(SUN, (), tuple({b.naif_id: b for b in map(from_afar, every)}.values()))

    @property
    def bodies(self) -> tuple[Body, ...]:
        return self.cruise.route

    @property
    def legs(self) -> int:
        return len(self.durations)

    @cached_property
    def mus(self) -> list[float]:
        return [float(body.mu.value) for body in self.bodies]

    @cached_property
    def lowest(self) -> list[float]:
        """The radius of the parking orbit, then the least periapsis of each flyby."""
        flybys = (self.cruise.min_altitude[body.name] for body in self.bodies[1:-1])
        altitudes = self.cruise.parking_altitude, *flybys
        return [float((b.radius + h).value) for b, h in zip(self.bodies, altitudes, strict=False)]

    @cached_property
    def max_c3(self) -> float:
        return math.inf if self.cruise.max_c3 is None else float(self.cruise.max_c3.value)

    def injection(self, c3: Array) -> Array:
        return planets.injection(self.mus[0], self.lowest[0], c3)

    def launch_cost(self, c3: Array) -> Array:
        return self.injection(c3) * self.cruise.count_launch
