"""A porkchop, with the capture that each of its arrivals allows."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from astropy.units import Quantity
from scipy.interpolate import RegularGridInterpolator

from satcap.backends import lookup
from satcap.backends.choice import Backends
from satcap.capture import phase_free
from satcap.capture.estimate import problem
from satcap.capture.phasing import find_opportunities
from satcap.capture.setting import moons_pole
from satcap.errors import InputError, NoSolutionError
from satcap.kernels.jit import Array
from satcap.mission.mission import Mission
from satcap.model.bodies import Body
from satcap.model.sequence import Sequence
from satcap.model.state import Asymptote
from satcap.model.time import from_seconds, to_seconds
from satcap.model.units import DAY, KM_S, M_S
from satcap.transfer import planets
from satcap.transfer.planets import squared
from satcap.transfer.porkchop import Porkchop, transfer_grid

# Where the capture's burn is tabulated. Some sequences need the moons' plane to within a degree.
_DECLINATIONS = np.array([0.0, 0.3, 0.6, 1.0, 1.5, 2.5, 4.0, 8.0, 15.0, 30.0, 55.0, 89.0])
_SPEEDS = 7
# For so long an asymptote stands for those of the neighbouring arrival dates.
_STRETCH = 20.0 * DAY


def _insertion(mission: Mission, v_inf: Array) -> Array:
    """The phase-free burn in km/s, interpolated in the squared speed and the declination."""
    [sequence], c3 = mission.sequences, squared(v_inf)
    pole = moons_pole(mission.planet, mission.backends, mission.arrival.tdb_seconds)  # type: ignore[union-attr]
    slowest = math.sqrt(np.nanmin(c3))
    speeds = np.geomspace(0.99 * slowest, min(math.sqrt(np.nanmax(c3)), 3.0 * slowest), _SPEEDS)
    burns, reasons = np.full((speeds.size, _DECLINATIONS.size), np.nan), []
    for i, j in np.ndindex(burns.shape):
        if j and np.isnan(burns[i, j - 1]):
            continue
        arrival = speeds[i] * KM_S, _DECLINATIONS[j] * u.deg
        try:
            posed = problem(sequence, *arrival, mission.altitude, mission.period)
            burns[i, j] = abs(phase_free.cheapest(posed, mission.min_periapsis.value)._dv)
        except NoSolutionError as reason:
            reasons.append(reason)
    table = RegularGridInterpolator((speeds**2, _DECLINATIONS), burns, bounds_error=False)
    found = table((c3, np.degrees(np.arcsin(np.abs(v_inf @ pole) / np.sqrt(c3)))))
    if np.isnan(found).all():
        why = f" ({reasons[0]})" if reasons else ""
        raise NoSolutionError(f"no ballistic arrival in the grid allows {sequence}{why}")
    return np.asarray(found)


def _lineups(mission: Mission, grid: Porkchop) -> tuple[Time, ...]:
    """Stretch by stretch of the arrival dates, for the asymptote of the cheapest launch."""
    assert grid.cost is not None
    times, costs, found = to_seconds(grid.arrival), grid.cost.value, []
    edges = np.linspace(times[0], times[-1], math.ceil(np.ptp(times) / _STRETCH) + 1)
    reach = 0.5 * np.ptp(edges[:2])
    for middle in edges[:-1] + reach:
        column = int(np.abs(times - middle).argmin())
        if np.isnan(costs[:, column]).all():
            continue
        v_inf = grid.v_inf_arrival[np.nanargmin(costs[:, column]), column]
        asymptote = Asymptote.from_vector(v_inf, from_seconds(middle))
        near = replace(mission, arrival=asymptote, window=reach * u.s)
        try:
            found += [chance.epoch for chance in find_opportunities(near, near.sequences[0])]
        except NoSolutionError:
            continue
    return tuple(sorted(found))


def porkchop(
    origin: Body | str,
    target: Body | str,
    launch: Any,
    arrival: Any,
    *,
    points: int | tuple[int, int] = 200,
    revs: int = 0,
    parking_altitude: Quantity | None = None,
    sequence: Sequence | str | None = None,
    altitude: Any = None,
    period: Quantity | None = None,
    min_periapsis: Quantity | None = None,
    backends: Backends | None = None,
) -> Porkchop:
    """The Lambert arcs between two planets, or two moons of one planet, on `points` dates each.

    `launch` and `arrival` are pairs of epochs, or "FIRST..LAST". Of the arcs with up to `revs`
    revolutions, a cell holds the one with the least sum of excess speeds. A `sequence` adds the
    burn of that capture at the target, whose other arguments are those of a `Mission`.
    """
    if sequence is None and any(x is not None for x in (altitude, period, min_periapsis)):
        raise InputError("altitude, period and min_periapsis describe a capture; give its sequence")
    backends, ends = backends or Backends(), (lookup.body(origin), lookup.body(target))
    grid = transfer_grid(*ends, launch, arrival, points, revs, parking_altitude, backends)
    if sequence is None:
        return grid
    mission = Mission(
        planets.system_of(ends[1]),
        Asymptote.from_vector(grid.v_inf_arrival[grid.best], grid.arrival[grid.best[1]]),
        altitude=altitude,
        period=period,
        min_periapsis=min_periapsis,
        sequences=(sequence,),  # type: ignore[arg-type]
        backends=backends,
    )
    insertion = (_insertion(mission, grid.v_inf_arrival.value) * KM_S).to(M_S)
    grid = replace(grid, sequence=mission.sequences[0], insertion_dv=insertion)
    return replace(grid, lineups=_lineups(mission, grid)) if mission.sequences[0].moons else grid
