"""Which of the tours that a search proposes are worth converging, and in what order."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from satcap.designer.options import non_dominated
from satcap.designer.tours import Proposal
from satcap.mission.mission import Mission
from satcap.model.sequence import Sequence
from satcap.model.units import DAY

# Two tours are alike if this share of their flybys, from the first, are the same to within so long.
_SHARED, _SAME_DATE = 0.65, 0.3 * DAY
# On conics, a tour may yet prove the best if it takes so many km/s more, or so many times the dose.
_DEARER, _MORE_DOSE = 0.15, 1.5
_SLIGHT = 0.03  # km/s


def _alike(one: Proposal, other: Proposal) -> bool:
    first, second = one.plan.found.flybys, other.plan.found.flybys
    count = math.ceil(_SHARED * min(first.size, second.size))
    first, second = first[:count], second[:count]
    same = (first["moon"] == second["moon"]) & (np.abs(first["time"] - second["time"]) < _SAME_DATE)
    return one.capture == other.capture and bool(same.all())


def distinct(found: list[Proposal]) -> Iterator[Proposal]:
    """Without those that differ from one before only towards their end."""
    given: list[Proposal] = []
    for proposal in found:
        if not any(_alike(proposal, other) for other in given):
            given.append(proposal)
            yield proposal


def near_the_best(
    mission: Mission, found: list[Proposal], sequences: list[Sequence]
) -> list[Proposal]:
    """Of those that may prove the best: the distinct ones, and then any that meet their moons in a
    new order. A listed sequence that has none keeps its own. `sequences` are the captures'."""
    best, by_dose = found[0].plan.found, mission.ranking.by == "radiation"

    def is_near(proposal: Proposal) -> bool:
        tour = proposal.plan.found
        return tour.dose <= _MORE_DOSE * best.dose if by_dose else tour.dv < best.dv + _DEARER

    def path(proposal: Proposal) -> tuple[int, ...]:
        return proposal.capture, *proposal.plan.found.flybys["moon"].tolist()

    near = list(filter(is_near, found))
    chosen = list(distinct(near))
    for proposal in near:
        if path(proposal) not in map(path, chosen):
            chosen.append(proposal)
    lacking = set(mission.sequences) - {sequences[proposal.capture] for proposal in near}
    return [*chosen, *distinct([one for one in found if sequences[one.capture] in lacking])]


def along_the_front(found: list[Proposal]) -> list[Proposal]:
    """Those that no other beats: the least in each measure, and then always the most unlike."""
    tours = [proposal.plan.found for proposal in found]
    costs = np.array([[tour.dv, tour.duration, tour.dose] for tour in tours])
    best = np.flatnonzero(non_dominated(costs))
    costs[:, 0] -= costs[:, 0].min() - _SLIGHT  # so that the cheap end of the front is the fuller
    scaled = np.log(costs[best] + 1e-12)
    scaled /= np.ptp(scaled, axis=0) + 1e-9
    order = list(dict.fromkeys(scaled.argmin(axis=0).tolist()))
    apart = np.linalg.norm(scaled[:, np.newaxis] - scaled[order], axis=2).min(axis=1)
    while apart.max() > 0.0:
        order.append(int(apart.argmax()))
        apart = np.minimum(apart, np.linalg.norm(scaled - scaled[order[-1]], axis=1))
    return [found[best[i]] for i in order]
