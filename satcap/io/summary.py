"""A design in words and rounded figures, for the terminal and for pages."""

from __future__ import annotations

import math
import re
from collections import defaultdict

import numpy as np

from satcap.designer.measures import leaving_state, next_periapsis
from satcap.designer.options import Design, Option, Rejection
from satcap.mission.cruise import Cruise
from satcap.model.bodies import System
from satcap.model.time import utc_minute
from satcap.model.trajectory import CORRECTION, INSERTION, Burn, Event, Flyby

_NUMBER = re.compile(r"(?<![\d-])\d+\.\d+|(?<=at best )\d+")


def _encounter(event: Event) -> str:
    if isinstance(event, Flyby):
        return f"{event.body.name} {event.altitude.value:.0f} km"
    if isinstance(event, Burn):
        insertion = event.purpose == INSERTION
        return "burn" if insertion else f"{event.purpose} {event.magnitude.value:.1f} m/s"
    return event.kind


def _encounters(option: Option) -> str:
    phases = option.phases
    lines = [
        f"{utc_minute(event.state.tdb_seconds)} {_encounter(event)}"
        for event in (*phases.get("cruise", ()), *phases["capture"])
        if event.kind in ("launch", "flyby", "burn") and getattr(event, "purpose", "") != CORRECTION
    ]
    if (tour := option.tour) is not None:
        last = option.trajectory.flybys[-1]
        lines.append(f"{utc_minute(last.state.tdb_seconds)} {last.body.name}, flyby {tour.flybys}")
    return "\n".join(lines)


def tour_columns(option: Option, system: System) -> dict[str, list[str]]:
    """A tour's flybys as text, by column heading. Each has the maneuver before it, and the conic on
    which it leaves."""
    events = option.phases["tour"]
    spent = np.cumsum([e.magnitude.value if isinstance(e, Burn) else 0.0 for e in events])
    burns = np.diff(spent[[isinstance(event, Flyby) for event in events]], prepend=0.0)
    flybys = [event for event in events if isinstance(event, Flyby)]
    orbits = [leaving_state(flyby, option.trajectory.ephemeris) for flyby in flybys]
    return {
        "#": [str(number) for number in range(1, len(flybys) + 1)],
        "Date, UTC": [utc_minute(flyby.state.tdb_seconds) for flyby in flybys],
        "Moon": [flyby.body.name for flyby in flybys],
        "Maneuver\nm/s": [f"{dv:.1f}" for dv in burns],
        "Altitude\nkm": [f"{flyby.altitude.value:.0f}" for flyby in flybys],
        "v-inf\nkm/s": [f"{math.hypot(*flyby.v_inf.value):.2f}" for flyby in flybys],
        "Period\nd": [f"{state.period.value:.1f}" for state in orbits],
        f"Periapsis\n{system.radius_symbol}": [
            f"{next_periapsis(state) / system.planet.radius:.2f}" for state in orbits
        ],
    }


def option_columns(design: Design) -> dict[str, list[str]]:
    """The ranked table as text, by column heading."""
    options, system = design.options, design.mission.planet
    ranks = enumerate(design.pareto, start=1)
    columns = {
        "#": [f"{'*' * pareto}{rank}" for rank, pareto in ranks],
        "Sequence": [str(option.sequence) for option in options],
        "Encounters, UTC": [_encounters(option) for option in options],
        "C3\nkm2/s2": ["" if o.c3 is None else f"{o.c3.value:.2f}" for o in options],
        "Burn\nm/s": [f"{option.insertion_dv.value:.1f}" for option in options],
        "Total\nm/s": [f"{option.total_dv.value:.1f}" for option in options],
        "Loss\nm/s": [
            "" if o.gravity_loss is None else f"{o.gravity_loss.value:.1f}" for o in options
        ],
        "Saving\nm/s": [f"{round(option.saving.value):d}" for option in options],
        f"Periapsis\n{system.radius_symbol}": [
            f"{option.periapsis / system.planet.radius:.2f}" for option in options
        ],
        "Period\nd": [f"{option.period.value:.1f}" for option in options],
        "Raise\nm/s": [f"{option.periapsis_raise_dv.value:.0f}" for option in options],
        "Radiation\nproxy": [
            "" if o.radiation_index is None else f"{o.radiation_index:.3g}" for o in options
        ],
        "Model": [option.fidelity for option in options],
    }
    if columns["Total\nm/s"] == columns["Burn\nm/s"]:
        del columns["Total\nm/s"]
    return {heading: cells for heading, cells in columns.items() if any(cells)}


def tour_title(option: Option) -> str:
    assert option.tour is not None
    flybys, duration, dv = option.tour
    count = f"{flybys} flyby{'s' * (flybys > 1)}"
    cost = f"{duration.value:.0f} d, for {dv.value:.1f} m/s"
    return f"The tour after {option.sequence}: {count} in {cost}"


def notes(design: Design) -> list[str]:
    """What the columns mean."""
    mission, best = design.mission, design.options[0]
    raised = mission.planet.in_radii(mission.ranking.raise_to.value)
    lines = [
        "Saving: against a burn with no flyby, at the same periapsis.",
        f"Raise: the maneuver at apoapsis that lifts the periapsis to {raised}.",
    ]
    if mission.tour is not None:
        lines[1] = "Raise: the maneuver on the tour's first leg. Total has it, and all later ones."
    surface = mission.planet.planet.radius
    if doomed := [
        str(o.sequence) for o in design.options if not o.tour and o.next_periapsis < surface
    ]:
        lines.append(
            f"WARNING: with no raise, {', '.join(doomed)} would then hit {mission.planet.name}."
        )
    if isinstance(mission.arrival, Cruise):
        counted = ", which the ranking adds" if mission.arrival.count_launch else ""
        lines.append(f"Total: every burn after the injection from the parking orbit{counted}.")
    if best.radiation_index is not None:
        lines.append(
            "Radiation: a proxy from distance alone, to compare options by. It is not a dose."
        )
    if best.gravity_loss is not None:
        minutes = best.burn_duration.to_value("min")
        lines.append(
            f"Loss: gravity loss, part of the burn. The best option burns {minutes:.0f} min."
        )
    measures = "dv and raise" if best.radiation_index is None else "dv, raise and radiation"
    return [*lines, f"*: the Pareto set in {measures}."]


def _merged(group: list[Rejection]) -> str:
    """The group's one reason, with a range in place of each figure that differs."""
    figures = zip(*(_NUMBER.findall(rejection.reason) for rejection in group), strict=True)
    ranges = iter(dict.fromkeys([min(f, key=float), max(f, key=float)]) for f in figures)
    return _NUMBER.sub(lambda _: " to ".join(next(ranges)), group[0].reason)


def grouped_rejections(design: Design) -> list[tuple[list[str], str]]:
    """Sequences and their reason. Long sequences share a row where only the figures differ."""
    groups: dict[str, list[Rejection]] = defaultdict(list)
    for rejection in design.rejected:
        shares = len(rejection.sequence.moons) > 2 and not design.mission.sequences
        groups[_NUMBER.sub("#", rejection.reason) if shares else str(rejection.sequence)].append(
            rejection
        )
    return [([str(r.sequence) for r in group], _merged(group)) for group in groups.values()]
