"""The dynamics of any planet's major moons, from the planet's constants.

States are from the planet's centre in ICRF axes, km and km/s; epochs are TDB seconds from J2000.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from satcap.backends.builtin_ephemeris import planets
from satcap.backends.builtin_ephemeris.constants import Planet
from satcap.backends.builtin_ephemeris.planets import DAY
from satcap.errors import ConvergenceError
from satcap.kernels import chebyshev
from satcap.kernels.dop853 import REACHED_END
from satcap.kernels.jit import Array
from satcap.kernels.moon_system import MoonSystem, fly_moons

# The estimates absorb the integrator's steady drift of metres an arc: refit after changing this.
TOLERANCE = 1e-12
# Conjunctions of Io and Europa leave ripples of 3 cm in pieces twice as long.
TABLE_INTERVAL = DAY / 4.0
_SURROUNDINGS_INTERVAL = 128.0 * DAY


def _pole(planet: Planet, times: Array) -> Array:
    centuries = times / (36525.0 * DAY)
    phase, rate, ra_amplitude, dec_amplitude = np.reshape(planet.pole_terms, (-1, 4)).T
    angles = np.radians(phase + np.outer(centuries, rate))
    ra = planet.pole_ra + planet.pole_ra_rate * centuries + np.sin(angles) @ ra_amplitude
    dec = planet.pole_dec + planet.pole_dec_rate * centuries + np.cos(angles) @ dec_amplitude
    ra, dec = np.radians(ra), np.radians(dec)
    return np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def _pole_and_rate(planet: Planet, times: Array) -> Array:
    rate = (_pole(planet, times + DAY) - _pole(planet, times - DAY)) / (2.0 * DAY)
    return np.hstack([_pole(planet, times), rate])


def _perturber(body: int, planet: Planet, times: Array) -> Array:
    # A planet's 300 km from its barycentre is under a millionth of the way to a perturber.
    return planets.states(body, times) - planets.states(planet.barycenter, times)


def _node_offsets(reach: float, interval: float) -> Array:
    """The nodes (pieces, nodes) of a table that runs `reach` seconds either side of zero."""
    pieces = np.arange(round(2.0 * reach / interval))[:, None]
    return (pieces + (chebyshev.nodes() + 1.0) / 2.0) * interval - reach


def _forces(planet: Planet, epoch: float, reach: float) -> MoonSystem:
    """The forces on the moons for `reach` seconds either side of `epoch`, which is time 0."""
    interval = _SURROUNDINGS_INTERVAL
    reach = max(1, math.ceil(reach / interval)) * interval
    times = epoch + _node_offsets(reach, interval)

    def table(states: Callable[[Array], Array]) -> Array:
        return chebyshev.fit(states(times.ravel()).reshape(*times.shape, 6), interval)

    radii = np.array([[moon.radius] for moon in planet.moons])
    return MoonSystem(
        mu=planet.gm,
        reference_radius=planet.radius,
        harmonics=np.array([planet.j2, planet.j3, planet.j4, planet.j5, planet.j6]),
        love_number=planet.love_number,
        moon_mus=np.array([moon.gm for moon in planet.moons]),
        moon_figures=np.array([[moon.j2, moon.c22] for moon in planet.moons]) * radii**2,
        perturber_mus=np.array([gm for _, gm in planet.perturbers]),
        perturbers=np.stack(
            [table(partial(_perturber, body, planet)) for body, _ in planet.perturbers]
        ),
        pole=table(partial(_pole_and_rate, planet)),
        interval=interval,
        elapsed=reach,
    )


def propagate(
    planet: Planet, epoch: float, states: Array, offsets: Array, tolerance: float = TOLERANCE
) -> Array:
    """From `states` (moons, 6) at `epoch` to states (n, moons, 6) at ascending `offsets`.

    The offsets are in seconds either side of the epoch.
    """
    forces, initial = _forces(planet, epoch, np.abs(offsets).max()), states.flatten()
    out = np.empty((offsets.size, initial.size))
    for rows in (np.flatnonzero(offsets < 0.0)[::-1], np.flatnonzero(offsets >= 0.0)):
        if rows.size:
            outcome = fly_moons(forces, initial, offsets[rows], tolerance)
            if outcome.status != REACHED_END:
                raise ConvergenceError(
                    f"the integration of {planet.name}'s moons stopped after "
                    f"{outcome.time / DAY:.1f} days; check their initial states"
                )
            out[rows] = outcome.samples
    return out.reshape(offsets.size, len(planet.moons), 6)


def tabulate(planet: Planet, epoch: float, states: Array, reach: float) -> Array:
    """Chebyshev tables (moons, pieces, terms, 3) from `reach` seconds before `epoch`."""
    offsets = _node_offsets(reach, TABLE_INTERVAL)
    flown = propagate(planet, epoch, states, offsets.ravel())
    by_moon = np.moveaxis(flown.reshape(*offsets.shape, len(planet.moons), 6), 2, 0)
    return np.stack([chebyshev.fit(moon, TABLE_INTERVAL) for moon in by_moon])
