"""Other optima beside a capture on conics, which no descent from it would reach."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from satcap.capture.obstacles import ORDER
from satcap.errors import NoSolutionError
from satcap.itinerary import conic
from satcap.itinerary.nodes import Transcription
from satcap.itinerary.plan import Itinerary
from satcap.itinerary.steps import FlybyStep

_SIDEWAYS = 0.5  # the sine of a B-plane angle
_BINDS, _WORTH_TAKING = 1e-6, 1e-3


def _other_side(capture: Itinerary) -> Itinerary:
    """A last flyby that is aimed well north or south has an optimum for each."""
    last = capture.steps[-2]
    if not isinstance(last, FlybyStep) or abs(math.sin(last.theta.guess)) < _SIDEWAYS:
        return capture
    return conic.optimize(capture.with_step(-2, last.at(theta=-last.theta.guess)))


def _from_beyond(capture: Itinerary) -> Itinerary:
    """A flyby that is pressed against periapsis is let past it, and then brought back."""
    nodes = Transcription(capture.part(1, -2)).nodes if len(capture.steps) > 3 else []
    room = [n.residual(limit) for n in nodes for limit in n.step.limits if limit.name == ORDER]
    if min(room, default=math.inf) > _BINDS:
        return capture
    loose = (
        replace(s, limits=tuple(x for x in s.limits if x.name != ORDER)) for s in capture.steps
    )
    past = conic.optimize(replace(capture, steps=tuple(loose)))
    held = (replace(s, limits=own.limits) for s, own in zip(past.steps, capture.steps, strict=True))
    return conic.optimize(replace(past, steps=tuple(held)))


def best_nearby(capture: Itinerary) -> Itinerary:
    for move in _from_beyond, _other_side:
        with suppress(NoSolutionError):
            if (moved := move(capture)).cost < capture.cost - _WORTH_TAKING:
                return best_nearby(moved)
    return capture
