"""The trade between delta-v and dose."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from satcap.designer.options import Design, krad, measure
from satcap.mission.cruise import Cruise
from satcap.plots.figures import PALETTE, new_figure

_MARKERS = "osD^v"


def plot_front(design: Design) -> Figure:
    """Each option's delta-v against its dose, marked with its row and periapsis, by sequence."""
    mission, options = design.mission, design.options
    system, by = mission.planet, mission.ranking.by
    figure = new_figure(
        9.0, 6.0, f"{mission.name or 'Captures'} at {system.name}: delta-v and dose"
    )
    axes = figure.subplots()
    doses = np.array(list(map(krad, options)))
    costs = np.array([measure(mission, option, by) for option in options])
    names = np.array([str(option.sequence) for option in options])
    axes.plot(doses, costs, color="#aaaaaa", zorder=1)
    for i, name in enumerate(dict.fromkeys(names)):
        own, colour = names == name, PALETTE[i % len(PALETTE)]
        axes.plot(
            doses[own], costs[own], _MARKERS[i % len(_MARKERS)], color=colour, ms=8, label=name
        )
    for row, (option, *place) in enumerate(zip(options, doses, costs, strict=True), start=1):
        # The front falls to the right, so both of these corners are clear of it.
        way = 1 if row % 2 else -1
        axes.annotate(
            f"{row}: {system.in_radii(option.periapsis.value)}",
            (place[0], place[1]),
            (5 * way, 5 * way),
            textcoords="offset points",
            ha="left" if way > 0 else "right",
            va="bottom" if way > 0 else "top",
            fontsize="small",
            parse_math=False,
        )
    counted = ["the periapsis raise"] * (by == "dv+raise" and mission.tour is None)
    counted += ["the launch"] * (
        isinstance(mission.arrival, Cruise) and mission.arrival.count_launch
    )
    axes.set_ylabel(f"Total delta-v{' with ' * bool(counted)}{' and '.join(counted)}, m/s")
    shield = f"{mission.radiation.shielding.value:.3g} g/cm\N{SUPERSCRIPT TWO}"
    axes.set(xscale="log", xlabel=f"Dose behind {shield} of aluminium, krad")
    axes.xaxis.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(0.15, 0.1)
    axes.grid(alpha=0.3)
    axes.legend(title="Sequence", loc="upper right")
    return figure
