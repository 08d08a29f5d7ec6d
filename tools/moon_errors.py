"""The errors of fitted arcs against JPL's tables, as users get them: tabulated and blended."""

from __future__ import annotations

import numpy as np
from moon_tables import Tables

from satcap.backends.builtin_ephemeris import moon_model
from satcap.backends.builtin_ephemeris.moon_arcs import MoonArcs
from satcap.backends.builtin_ephemeris.planets import DAY
from satcap.errors import InputError
from satcap.kernels.jit import Array
from satcap.model.time import tdb_minute

YEAR = 365.25 * DAY


def fly_on(arcs: MoonArcs, arc: int, times: Array) -> Array:
    """States (n, moons, 6) on one arc at ascending `times`, however far past its end."""
    planet, states = arcs.starts[arc]
    epoch = arcs.epoch(arc)
    return moon_model.propagate(planet, epoch, np.reshape(states, (-1, 6)), times - epoch)


def report(arcs: MoonArcs, tables: Tables) -> str:
    """A Markdown table of each moon's errors, and a sentence on each extrapolation."""
    first, last = arcs.span
    inside = (tables.times >= first) & (tables.times <= last)
    lines = [
        "| Moon | Fitted rms, m | Fitted max, m | Held-out rms, m | Held-out max, m "
        "| Velocity max, mm/s | Between arcs max, m |",
        "|---|---|---|---|---|---|---|",
    ]
    names = [moon.name for moon in arcs.planet.moons]
    for moon, (name, weights) in enumerate(zip(names, np.eye(len(names)), strict=True)):
        rows = inside & tables.known[:, moon]
        held_out = tables.held_out[rows]
        if not held_out.any():
            raise InputError(f"the table of {name} has no held-out epoch within the arcs")
        error = arcs.states(weights, tables.times[rows]) - tables.states[rows, moon]
        metres = 1e3 * np.linalg.norm(error[:, :3], axis=1)
        figures = []
        for subset in (metres[~held_out], metres[held_out]):
            figures += [np.sqrt(np.mean(subset**2)), subset.max()]
        figures.append(1e6 * np.linalg.norm(error[:, 3:], axis=1).max())
        figures.append(1e3 * _worst_disagreement(arcs, weights))
        lines.append(f"| {name} | {' | '.join(f'{figure:.1f}' for figure in figures)} |")
    for name, end in arcs.extrapolated.items():
        lines += ["", _hindcast(arcs, tables, names.index(name), end)]
    return "\n".join(lines)


def _worst_disagreement(arcs: MoonArcs, weights: Array) -> float:
    """The farthest apart that neighbouring arcs put a moon, km, looking every hour."""
    worst = 0.0
    for arc in range(1, len(arcs.estimates)):
        times = np.arange(arcs.epoch(arc) - arcs.reach, arcs.epoch(arc - 1) + arcs.reach, 3600.0)
        gap = arcs.arc_states(arc, weights, times) - arcs.arc_states(arc - 1, weights, times)
        worst = max(worst, np.linalg.norm(gap[:, :3], axis=1).max())
    return worst


def _hindcast(arcs: MoonArcs, tables: Tables, moon: int, end: float) -> str:
    """Extrapolate as far from earlier arcs, where the table can tell the error."""
    sentence = f"{arcs.planet.moons[moon].name} is extrapolated after {tdb_minute(end)[:10]}."
    arc_ends = arcs.epoch(0) + arcs.reach + arcs.spacing * np.arange(len(arcs.estimates))
    length = arcs.span[1] - arc_ends[arc_ends <= end][-1]
    worst = []
    for arc in np.flatnonzero(arc_ends + length <= end).tolist():
        rows = tables.known[:, moon] & (tables.times > arc_ends[arc])
        rows &= tables.times <= arc_ends[arc] + length
        error = fly_on(arcs, arc, tables.times[rows])[:, moon] - tables.states[rows, moon]
        worst.append(f"{np.linalg.norm(error[:, :3], axis=1).max():.2f}")
    if not worst:
        return f"{sentence} Its table is too short to test that."
    return (
        f"{sentence} Earlier arcs, flown on for the same {length / YEAR:.0f} years, "
        f"miss its table by up to {', '.join(worst)} km."
    )
