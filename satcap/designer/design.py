"""The main job: run the four stages for every sequence, and rank what comes out."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import astropy.units as u

from satcap.capture import phasing, proposal
from satcap.capture.phasing import Opportunity
from satcap.capture.setting import Setting
from satcap.designer import from_launch
from satcap.designer.drafts import Draft
from satcap.designer.measures import assess
from satcap.designer.options import Design, Option, measure
from satcap.designer.outcome import CONVERGED_BY_DEFAULT, outcome, require_propagator, sequences_of
from satcap.errors import InputError, NoSolutionError
from satcap.mission.cruise import Cruise
from satcap.mission.mission import Mission, targeted_sequence
from satcap.mission.targeting import Targeting
from satcap.model.progress import Progress, silent
from satcap.model.sequence import Sequence
from satcap.model.state import State
from satcap.model.time import utc_minute
from satcap.model.trajectory import APOAPSIS
from satcap.targeting.b_plane import target

_DATES_REFINED = 6
# Dates whose totals differ by less than the patched-conic model's own error, in km/s, count as
# equal, and the one nearest the mission's date wins.
_TIE = 0.005


def _draft(opportunity: Opportunity) -> Draft:
    mission, capture = opportunity._setting.mission, proposal.refine(opportunity)
    return Draft(mission, opportunity.sequence, opportunity.phase_error, capture)


def refine(opportunity: Opportunity) -> Option:
    """Stage 3: the patched-conic capture of least burn among the real moons, with any tour."""
    return _draft(opportunity).toured().option()


def converge(mission: Mission, option: Option) -> Option:
    """Stage 4: a patched-conic option of `mission`, converged and optimised in its n-body model."""
    if option.fidelity != "patched-conic":
        raise InputError(f"option {option.sequence} is already converged in the n-body model")
    events = tuple(event for event in option.phases["capture"] if event.kind != APOAPSIS)
    capture = proposal.itinerary_of(Setting.of(mission), events)
    return (
        Draft(mission, option.sequence, option.phase_error, capture).toured().converged().option()
    )


def _targeted(mission: Mission, state: State, targeting: Targeting) -> Design:
    trajectory = target(state, targeting, mission.forces, backends=mission.backends)
    if trajectory.events[-1].kind != APOAPSIS:
        raise NoSolutionError(
            "the targeted trajectory is not captured; give a larger burn, or a period"
        )
    sequence = targeted_sequence(targeting, mission.planet)
    return Design(mission, (assess(mission, sequence, trajectory, 0.0 * u.deg),), ())


def _drafts(setting: Setting, sequence: Sequence) -> Iterator[Draft]:
    """The sequence's drafts on conics, in the order in which to try converging them.

    With none at all, it raises the first reason.
    """
    captures, reasons = [], []
    # A lone moon is in place once an orbit, at all but the same cost.
    few = len(sequence.moons) == 1 or setting.anchor
    for opportunity in phasing.opportunities(setting, sequence)[: 2 if few else _DATES_REFINED]:
        try:
            captures.append(_draft(opportunity))
        except NoSolutionError as reason:
            reasons.append(reason)
    tied = min((draft.itinerary.cost for draft in captures), default=0.0) + _TIE
    captures.sort(key=lambda d: (max(d.itinerary.cost, tied), abs(d.arrival - setting.epoch)))
    failures = []
    for capture in captures:
        try:
            yield capture.toured()
        except NoSolutionError as reason:
            failures.append(NoSolutionError(f"on {utc_minute(capture.arrival)[:10]}, {reason}"))
    if len(failures) == len(captures):
        raise (failures or reasons)[0]


def _first_to_converge(drafts: Iterator[Draft]) -> Option:
    reasons = []
    for draft in drafts:
        try:
            return draft.converged().option()
        except NoSolutionError as reason:
            reasons.append(f"on {utc_minute(draft.arrival)[:10]}, in the n-body model, {reason}")
    raise NoSolutionError(reasons[0])


def _from_approach(mission: Mission, report: Progress) -> Design:
    setting = Setting.of(mission)
    require_propagator(mission)
    sequences = sequences_of(mission)
    drafts: dict[Sequence, Iterator[Draft]] = {}
    reasons: dict[Sequence, str] = {}
    options, steps = [], len(sequences) + CONVERGED_BY_DEFAULT * (not mission.sequences)
    for done, sequence in enumerate(sequences):
        report(f"Designing {sequence}", done, steps)
        try:
            later = _drafts(setting, sequence)
            drafts[sequence] = chain([first := next(later)], later)
            listed = bool(mission.sequences)
            options.append(_first_to_converge(drafts[sequence]) if listed else first.option())
        except NoSolutionError as reason:
            reasons[sequence] = str(reason)
    while True:
        # Converging moves a total by a few m/s, which may bring another option into the lead.
        options.sort(key=lambda option: (measure(option, mission.ranking.by), option.total_dv))
        waiting = [o for o in options[:CONVERGED_BY_DEFAULT] if o.fidelity != "n-body"]
        if not waiting:
            return outcome(mission, options, reasons)
        sequence = waiting[0].sequence
        report(f"Converging {sequence}", steps - len(waiting), steps)
        options = [option for option in options if option is not waiting[0]]
        try:
            options.append(_first_to_converge(drafts[sequence]))
        except NoSolutionError as reason:
            reasons[sequence] = str(reason)


def design(mission: Mission, *, progress: Progress | None = None) -> Design:
    """Find, converge and rank the mission's captures, one option for each sequence that has any.

    Each sequence that the mission lists is converged in the n-body model. With none listed, all are
    searched and the best three converged. Raises `NoSolutionError` if no sequence has a solution.

    From a `Cruise`, only the converged ones are options. Each runs from launch, and they are
    optimised and ranked with the injection counted, unless the cruise says otherwise. A `Tour` is
    converged as one trajectory with each capture.
    """
    if isinstance(mission.arrival, Cruise):
        return from_launch.design(mission, mission.arrival, progress or silent)
    if mission.targeting is not None and isinstance(mission.arrival, State):
        return _targeted(mission, mission.arrival, mission.targeting)
    return _from_approach(mission, progress or silent)
