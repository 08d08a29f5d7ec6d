"""A design from `[targeting]`: nothing is searched, and its one trajectory is the option."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import astropy.units as u

from satcap.backends.almanac import Almanac
from satcap.designer.measures import assess
from satcap.designer.options import Design
from satcap.errors import InputError, NoSolutionError
from satcap.itinerary.path import FlownPath
from satcap.mission.mission import Mission, targeted_sequence
from satcap.model.sequence import Sequence
from satcap.model.state import State
from satcap.model.trajectory import APOAPSIS, CORRECTION, INSERTION, Burn, Flyby, Trajectory
from satcap.targeting.b_plane import target


def _by_its_largest_burn(mission: Mission, flown: Trajectory) -> tuple[Sequence, Trajectory]:
    """That burn is the insertion, wherever it is made, if the flybys spell a sequence around it."""
    assert mission.targeting is not None
    largest = max(flown.burns, key=lambda burn: burn.magnitude)
    stops = [event for event in flown.events if isinstance(event, Flyby) or event is largest]
    with suppress(InputError):
        spelt = "-".join(stop.body.name if isinstance(stop, Flyby) else "JOI" for stop in stops)
        events = tuple(
            replace(e, purpose=INSERTION if e is largest else CORRECTION)
            if isinstance(e, Burn)
            else e
            for e in flown.events
        )
        return Sequence.parse(spelt, mission.planet), replace(flown, events=events)
    if not any(burn.purpose == INSERTION for burn in flown.burns):
        raise NoSolutionError("the flybys spell no sequence around the largest burn")
    return targeted_sequence(mission.targeting, mission.planet), flown


def targeted_design(mission: Mission) -> Design:
    assert mission.targeting is not None and isinstance(mission.arrival, State)
    flown = target(mission.arrival, mission.targeting, mission.forces, backends=mission.backends)
    if flown.events[-1].kind != APOAPSIS:
        raise NoSolutionError(
            "the targeted trajectory is not captured; give a larger burn, or a period"
        )
    sequence, flown = _by_its_largest_burn(mission, flown)
    option = assess(mission, sequence, FlownPath(flown, Almanac(mission.backends)), 0.0 * u.deg)
    if (most := mission.radiation.max_dose) is not None and option.dose > most:
        raise NoSolutionError(
            f"the targeted trajectory takes {option.dose:,.3g}, over the dose limit of {most:g}"
        )
    return Design(mission, (option,), ())
