"""The trade between delta-v and dose: the best option under ever lower limits on the dose."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from satcap.capture.candidates import candidates
from satcap.capture.exposure import require_dose
from satcap.capture.setting import Setting
from satcap.designer import from_launch
from satcap.designer.options import Design, Option, measure, non_dominated
from satcap.designer.outcome import no_sequence, outcome, sequences_of
from satcap.designer.search import Beaten, best_option
from satcap.errors import NoSolutionError
from satcap.mission.cruise import Cruise
from satcap.mission.mission import Mission
from satcap.model.progress import Progress
from satcap.model.sequence import Sequence

# Each limit is this many times lower than the dose before it. From launch, each takes far longer.
_STRIDE, _STRIDE_FROM_LAUNCH = 1.5, 2.5
_MOST_RUNGS = 40
# The front ends where flybys do harm, or at so many times the first option's unaided burn.
_DEAREST = 4.0
_NO_BAR = 1e3  # km/s

Reasons = dict[Sequence, str]


def _from_approach(first: Mission) -> Callable[[Mission, Reasons], list[Option]]:
    shared = Setting.of(first)

    def leaders(mission: Mission, reasons: Reasons) -> list[Option]:
        """Sequences in order of promise, each pursued only as far as it may beat those before."""
        setting, promises = replace(shared, mission=mission), {}
        for sequence in sequences_of(mission):
            try:
                promises[sequence] = candidates(setting, sequence)[0].promise
            except NoSolutionError as reason:
                reasons.setdefault(sequence, str(reason))
        options, bar = [], _NO_BAR
        for sequence in sorted(promises, key=promises.__getitem__):
            try:
                with suppress(Beaten):
                    option, cost = best_option(setting, sequence, bar)
                    options.append(option)
                    # A whole tour's cost is no bar to a capture's alone.
                    bar = bar if mission.tour else min(bar, cost)
            except NoSolutionError as reason:
                reasons.setdefault(sequence, str(reason))
        return options

    return leaders


def front_design(mission: Mission, report: Progress) -> Design:
    """Delta-v counts the periapsis raise unless the mission ranks by "dv"."""
    require_dose(mission, "front")
    if mission.ranking.by not in ("dv", "dv+raise"):
        mission = replace(mission, ranking=replace(mission.ranking, by="dv+raise"))
    cruise = isinstance(mission.arrival, Cruise)
    leaders = from_launch.leaders(mission) if cruise else _from_approach(mission)
    stride = _STRIDE_FROM_LAUNCH if cruise else _STRIDE
    found: list[Option] = []
    reasons: Reasons = {}
    limited = mission
    for rung in range(_MOST_RUNGS):
        most = limited.radiation.max_dose
        report("The cheapest" + ("" if most is None else f" within {most:.3g}"), rung, rung + 4)
        if not (options := leaders(limited, reasons if rung == 0 else {})):
            break
        best = min(options, key=lambda option: measure(mission, option, mission.ranking.by))
        if found and (best.saving < 0.0 or best.total_dv > _DEAREST * found[0].unaided_dv):
            break
        found += options
        limited = replace(
            mission, radiation=replace(mission.radiation, max_dose=best.dose / stride)
        )
    if not found:
        raise no_sequence(mission, reasons)
    costs = np.array([[measure(mission, o, mission.ranking.by), o.dose.value] for o in found])
    # The same capture may be found under two limits.
    _, distinct = np.unique(
        (costs * [10.0, 0.0] + np.log(costs) * [0.0, 500.0]).round(), axis=0, return_index=True
    )
    on_front = non_dominated(costs[distinct])
    options = [found[i] for i, kept in zip(distinct, on_front, strict=True) if kept]
    beaten = "others take less delta-v at no more dose"
    listed = {option.sequence for option in options}
    reasons = {s: reasons.get(s, beaten) for s in sequences_of(mission) if s not in listed}
    return replace(outcome(mission, options, reasons), front=True)
