"""What every design shares: which sequences to try, and how to account for them."""

from __future__ import annotations

from satcap.designer.options import Design, Option, Rejection
from satcap.errors import NoSolutionError
from satcap.mission.mission import Mission
from satcap.model.sequence import Sequence

CONVERGED_BY_DEFAULT = 3


def sequences_of(mission: Mission) -> list[Sequence]:
    """Those listed, or else all whose moons are in the force model."""
    acting, every = set(mission.forces.third_bodies), Sequence.every(mission.planet)
    return list(mission.sequences) or [s for s in every if acting.issuperset(s.moons)]


def require_propagator(mission: Mission) -> None:
    mission.backends.require("propagator", ["n-body", "stm", "events"])
    if mission.engine is not None:
        mission.backends.require("propagator", ["thrust"])


def _rejections(mission: Mission, reasons: dict[Sequence, str]) -> tuple[Rejection, ...]:
    return tuple(Rejection(s, reasons[s]) for s in sequences_of(mission) if s in reasons)


def no_sequence(mission: Mission, reasons: dict[Sequence, str]) -> NoSolutionError:
    listed = "; ".join(f"{r.sequence}: {r.reason}" for r in _rejections(mission, reasons)[:3])
    return NoSolutionError(f"no sequence has a solution ({listed}); widen the mission's limits")


def outcome(mission: Mission, options: list[Option], reasons: dict[Sequence, str]) -> Design:
    if not options:
        raise no_sequence(mission, reasons)
    return Design(mission, tuple(options), _rejections(mission, reasons))
