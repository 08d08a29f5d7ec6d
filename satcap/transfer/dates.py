"""Searching a route's dates, with ballistic legs and powered flybys: seeds to be polished.

Each leg's Lambert arcs are solved once. The flybys then join them by dynamic programming, which
finds the best of all combinations of dates without holding them all.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from satcap.itinerary.arcs import lambert_arcs
from satcap.kernels import powered_flyby
from satcap.kernels.jit import Array, IntArray
from satcap.kernels.vectors import load
from satcap.model.units import DAY
from satcap.transfer import planets
from satcap.transfer.planets import SUN_MU, squared
from satcap.transfer.route import Route, narrowed

# (The planet's orbits, the craft's) between the two flybys of a resonant return.
RESONANCES = ((1, 1), (2, 1), (3, 1), (3, 2), (4, 1), (2, 3))
# A grid forgets what costs this many km/s more than its cheapest way so far.
_FORGET = 8.0
# Any slower, a return to the same planet is that planet's own orbit.
_SLOWEST_RETURN = 1.0
_EXCESS_C3_PRICE = 3.0
_NO_ARC = 1e3
_RESTARTS = 5


class Seed(NamedTuple):
    """Each planet's date, and each leg's excess velocities at its start and at its end."""

    cost: float
    times: Array
    leaving: Array
    arriving: Array
    resonant: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """A route, with each leg either a Lambert arc (None) or a resonant return.

    Its stops are the planets with a date of their own: a resonant return's two flybys are one stop.
    """

    route: Route
    resonances: tuple[tuple[int, int] | None, ...]
    revs: int

    @property
    def stops(self) -> list[int]:
        return [0, *(i + 1 for i, resonance in enumerate(self.resonances) if not resonance)]

    def stay(self, planet: int) -> float:
        """The time from the first flyby of that stop to its last."""
        resonance = self.resonances[planet] if planet < self.route.legs else None
        year = planets.orbit_seconds(self.route.bodies[planet].orbit_km)
        return resonance[0] * year if resonance else 0.0

    def limits(self) -> tuple[Array, Array]:
        """The route's windows and flight times, with those of the resonant returns put in."""
        durations = self.route.durations.copy()
        for i, (shortest, longest) in enumerate(durations):
            if stay := self.stay(i):
                durations[i] = max(shortest, stay), min(longest, stay)
        return narrowed(self.route.windows, durations), durations

    def _resonance(self, planet: int, times: Array) -> Array:
        """Rows of the planet's velocity and the craft's speed, as `powered_flyby.join` takes."""
        rows = np.zeros((times.size, 4))
        if resonance := self.resonances[planet]:
            states = self.route.tables[planet].states(times.ravel())
            axis = self.route.bodies[planet].orbit_km * (resonance[0] / resonance[1]) ** (2 / 3)
            inverse = 2.0 / np.linalg.norm(states[:, :3], axis=1) - 1.0 / axis
            rows[:, :3], rows[:, 3] = states[:, 3:], np.sqrt(SUN_MU * inverse)
        return rows

    def _arcs(self, planet: int, start: Array, end: Array) -> tuple[Array, Array]:
        """The arcs that end at `planet`, for dates (m, a) and (m, b): each (m, a, b, arcs, 3)."""
        route, (shortest, longest) = self.route, self.route.durations[planet - 1]
        seconds = end[:, None, :] - start[:, :, None]
        seconds[(seconds < shortest - 1.0) | (seconds > longest + 1.0)] = np.nan
        first = route.tables[planet - 1].states(start)[:, :, None]
        second = route.tables[planet].states(end)[:, None]
        leaving, arriving = lambert_arcs(
            route.backends, SUN_MU, first, second, seconds, range(self.revs + 1)
        )
        if route.bodies[planet - 1] == route.bodies[planet]:
            leaving[squared(leaving) < _SLOWEST_RETURN**2] = np.nan
        return leaving, arriving


class Lattice:
    """The cheapest chains through m separate grids; `dates[k]` is (m, n_k), for stop k.

    `totals` (m, a, b, arcs) is the least cost of a chain that ends with that arc of the last leg.
    """

    def __init__(self, plan: Plan, dates: list[Array], forget: float = math.inf) -> None:
        self.plan, self.dates, route, stops = plan, dates, plan.route, plan.stops
        self.arcs = [
            plan._arcs(stops[k + 1], dates[k] + plan.stay(stops[k]), dates[k + 1])
            for k in range(len(stops) - 1)
        ]
        c3 = squared(self.arcs[0][0])
        excess = np.maximum(np.sqrt(c3) - math.sqrt(route.max_c3), 0.0)
        costs = route.launch_cost(c3) + _EXCESS_C3_PRICE * excess
        self.picks = []
        for k, planet in enumerate(stops[1:-1], start=1):
            leaving, count = self.arcs[k][0], dates[k].size
            ways = np.concatenate([self.arcs[k - 1][1], costs[..., None]], axis=-1)
            ways = ways.swapaxes(1, 2).reshape(count, -1, 4)
            order = np.argsort(ways[:, :, 3], axis=1)
            totals, picks = powered_flyby.join(
                route.mus[planet],
                route.lowest[planet],
                float(np.fmin.reduce(costs, axis=None)) + forget,
                np.ascontiguousarray(np.take_along_axis(ways, order[:, :, None], axis=1)),
                np.ascontiguousarray(leaving.reshape(count, -1, 3)),
                plan._resonance(planet, dates[k]),
            )
            costs = totals.reshape(leaving.shape[:-1])
            self.picks.append(np.take_along_axis(order, picks, axis=1).reshape(costs.shape))
        totals = costs + route.arrival_cost(squared(self.arcs[-1][1]))
        self.totals = np.where(np.isnan(totals), np.inf, totals)

    def _trace(self, flat: IntArray) -> list[tuple[IntArray, ...]]:
        """For places in `totals`, the chains' places in each leg's arcs."""
        places: list[tuple[IntArray, ...]] = [np.unravel_index(flat, self.totals.shape)]
        for picks in reversed(self.picks):
            grid, end = places[0][:2]
            start, arc = np.divmod(picks[places[0]], 2 * self.plan.revs + 1)
            places.insert(0, (grid, start, end, arc))
        return places

    def chain_dates(self, flat: IntArray) -> Array:
        """The stops' dates (n, stops)."""
        places = self._trace(flat)
        later = [dates[p[0], p[2]] for dates, p in zip(self.dates[1:], places, strict=True)]
        return np.column_stack([self.dates[0][places[0][:2]], *later])

    def best(self) -> Seed:
        plan, route, flat = self.plan, self.plan.route, np.array([self.totals.argmin()])
        dates, places = self.chain_dates(flat)[0], self._trace(flat)
        times = [dates[0]]
        leaving: list[Array] = []
        arriving: list[Array] = []
        for k, planet in enumerate(plan.stops[:-1]):
            v_out, v_in = (ends[places[k]][0] for ends in self.arcs[k])
            if stay := plan.stay(planet):
                *velocity, speed = plan._resonance(planet, dates[k : k + 1])[0]
                vectors = load(arriving[-1], 0), load(v_out, 0), tuple(velocity)
                between = powered_flyby.resonant_v_inf(
                    route.mus[planet], route.lowest[planet], *vectors, speed
                )
                times.append(dates[k] + stay)
                leaving.append(np.array(between))
                arriving.append(np.array(between))
            times.append(dates[k + 1])
            leaving.append(v_out)
            arriving.append(v_in)
        resonant = tuple(i for i, resonance in enumerate(plan.resonances) if resonance)
        cost = float(self.totals.min())
        return Seed(cost, np.array(times), np.array(leaving), np.array(arriving), resonant)


def plans(route: Route, revs: int) -> list[Plan]:
    """Every way to fly the returns to a planet, between two flybys, that the windows allow."""
    choices = [
        (None, *RESONANCES)
        if 0 < i < route.legs - 1 and route.bodies[i] == route.bodies[i + 1]
        else (None,)
        for i in range(route.legs)
    ]
    every = (Plan(route, chosen, revs) for chosen in itertools.product(*choices))
    return [
        plan
        for plan in every
        if not any(a and b for a, b in itertools.pairwise(plan.resonances))
        and all(np.all(np.diff(limits) >= 0.0) for limits in plan.limits())
    ]


def separation(route: Route) -> Array:
    """For each planet, how far apart two dates must be to belong to different optima."""
    years = np.array([planets.orbit_seconds(body.orbit_km) for body in route.bodies])
    return np.asarray(np.minimum(years / 12.0, 150.0 * DAY))


def distinct(dates: Array, apart: Array, count: int) -> list[int]:
    """The first `count` rows of `dates` that each differ from all those kept before."""
    left = np.arange(len(dates))
    kept: list[int] = []
    while left.size and len(kept) < count:
        kept.append(int(left[0]))
        left = left[np.any(np.abs(dates[left] - dates[left[0]]) > apart, axis=1)]
    return kept


def _refined(plan: Plan, dates: Array, steps: Array) -> Seed:
    """Ever finer grids about `dates`, down to steps of an hour or two."""
    windows, offsets = plan.limits()[0][plan.stops], np.linspace(-1.5, 1.5, 7)
    while True:
        grid = np.clip(dates[:, None] + steps[:, None] * offsets, windows[:, :1], windows[:, 1:])
        seed = Lattice(plan, list(grid[:, None])).best()
        dates, steps = seed.times[plan.stops], steps / 2.0
        if steps.max() < 0.1 * DAY:
            return seed


def grid_search(plan: Plan, count: int, points: int) -> list[Seed]:
    """The course's coarse-to-fine search, from up to `points` dates for each planet."""
    windows, apart = plan.limits()[0][plan.stops], separation(plan.route)[plan.stops]
    spans = windows[:, 1] - windows[:, 0]
    sizes = np.minimum(np.ceil(spans / DAY).astype(int) + 1, points)
    dates = [np.linspace(a, b, size)[None] for (a, b), size in zip(windows, sizes, strict=True)]
    for forget in _FORGET, math.inf:
        coarse = Lattice(plan, dates, forget)
        if (flat := np.flatnonzero(np.isfinite(coarse.totals))).size:
            break
    chains = coarse.chain_dates(flat[np.argsort(coarse.totals.ravel()[flat])])
    steps = spans / np.maximum(sizes - 1, 1)
    return [_refined(plan, chains[i], steps) for i in distinct(chains, apart, count)]


def global_search(plan: Plan, count: int, random: np.random.Generator) -> list[Seed]:
    """Differential evolution, restarted, keeping the best distinct chains that it ever tried."""
    (windows, durations), stops = plan.limits(), plan.stops
    tried: list[Array] = []

    def costs(shares: Array) -> Array:
        """Each date is a share of the time that the date before leaves open for it."""
        dates = [windows[0, 0] + shares[0] * (windows[0, 1] - windows[0, 0])]
        for share, (before, planet) in zip(shares[1:], itertools.pairwise(stops), strict=True):
            shortest, longest = durations[before:planet].sum(axis=0)
            first = np.maximum(dates[-1] + shortest, windows[planet, 0])
            last = np.minimum(dates[-1] + longest, windows[planet, 1])
            dates.append(first + share * (last - first))
        totals = Lattice(plan, [column[:, None] for column in dates]).totals.min(axis=(1, 2, 3))
        tried.append(np.column_stack([totals, *dates]))
        return np.asarray(np.minimum(totals, _NO_ARC))

    for _ in range(_RESTARTS):
        optimize.differential_evolution(
            costs,
            [(0.0, 1.0)] * len(stops),
            strategy="rand1bin",
            maxiter=30 * len(stops),
            popsize=25,
            tol=2e-3,
            recombination=0.9,
            seed=random,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
    rows = np.vstack(tried)
    rows = rows[np.argsort(rows[:, 0])][: np.isfinite(rows[:, 0]).sum(), 1:]
    apart = separation(plan.route)[stops]
    return [_refined(plan, rows[i], apart / 4.0) for i in distinct(rows, apart, count)]


def best_seeds(route: Route, seeds: Iterable[Seed], count: int) -> list[Seed]:
    ranked = sorted(seeds, key=lambda seed: seed.cost)
    dates = np.array([seed.times for seed in ranked])
    return [ranked[i] for i in distinct(dates, separation(route) / 2.0, count)]
