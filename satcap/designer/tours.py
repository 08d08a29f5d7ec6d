"""The tours that captures can lead to, in patched conics, and which of them to converge."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import astropy.units as u

from satcap.capture.exposure import dose_rates
from satcap.errors import NoSolutionError
from satcap.itinerary.events import to_trajectory
from satcap.itinerary.path import FlownPath
from satcap.itinerary.plan import Itinerary
from satcap.mission.mission import Mission
from satcap.model.progress import Progress, silent
from satcap.model.units import DAY
from satcap.tour import found
from satcap.tour.found import Plan
from satcap.tour.search import Want, find_tours

# A day counts for so many km/s, only to order tours that cost all but the same.
_A_DAY = 2e-5
# The first return needs a periapsis of about this share of the ranking's `raise_to`.
_RAISED = 0.7


@dataclass(frozen=True)
class Job:
    """How a search is run: `where` has the arguments of `map_chunks` that say so."""

    where: Mapping[str, Any] = field(default_factory=lambda: {"workers": 1})
    report: Progress = silent


class Proposal(NamedTuple):
    """A plan that follows capture number `capture`."""

    capture: int
    plan: Plan


def for_captures(mission: Mission) -> Mission:
    """The mission by which captures are chosen for a goal: their periapsis will have to be raised."""
    tour, ranking = mission.tour, mission.ranking
    if tour is None or tour.goal is None:
        return mission
    by = "dv+raise" if ranking.by == "dv" else ranking.by
    ranking = replace(ranking, by=by, raise_to=max(_RAISED * ranking.raise_to, tour.min_periapsis))
    longest = math.inf * u.day if tour.max_duration is None else 0.6 * tour.max_duration
    return replace(mission, ranking=ranking, period=min(mission.period, longest))


def proposals(
    mission: Mission, captures: Sequence[Itinerary], groups: Sequence[Any], want: Want, job: Job
) -> list[Proposal]:
    """The best first, by the mission's ranking. Some of each of the captures' `groups` are sought."""
    scene, rates = found.scene_for(mission, list(captures)), dose_rates(mission)
    departures, origins = [], []
    for number, (capture, group) in enumerate(zip(captures, groups, strict=True)):
        job.report("Finding the first returns", number, len(captures))
        path = FlownPath(to_trajectory(capture), capture.almanac)
        try:
            ways = found.departures(mission, scene, capture, path.integral(rates) if rates else 0.0)
        except NoSolutionError:
            if number == len(captures) - 1 and not departures:
                raise
            continue
        departures += [departure._replace(group=group) for departure, _ in ways]
        origins += [(number, listed) for _, listed in ways]
    tours = find_tours(mission, scene, departures, want, job.report, job.where).tours
    tours.sort(key=lambda tour: tour.dv + _A_DAY * tour.duration / DAY)
    if mission.ranking.by == "radiation":
        tours.sort(key=lambda tour: tour.dose)
    return [Proposal(origins[t.departure][0], Plan(t, origins[t.departure][1])) for t in tours]


def distinct(found: Sequence[Proposal]) -> Iterator[Proposal]:
    """Without those that meet the same moons in the same order as one before, from its capture."""
    seen = set()
    for proposal in found:
        if (path := (proposal.capture, *proposal.plan.found.flybys["moon"].tolist())) not in seen:
            seen.add(path)
            yield proposal
