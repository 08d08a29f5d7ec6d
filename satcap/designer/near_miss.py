"""Why no tour reaches the goal: how near the search came, and which limit would let one through."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import astropy.units as u

from satcap.designer.tours import Job, proposals
from satcap.errors import InputError, NoSolutionError
from satcap.itinerary.plan import Itinerary
from satcap.mission.mission import Mission
from satcap.mission.tour import MAX_SEARCH_YEARS, Tour
from satcap.model.units import DAY
from satcap.tour.found import deadline
from satcap.tour.search import Found, Want

_BREADTH, _CAPTURES = 30, 3
_LOWEST_ALTITUDE = 25.0 * u.km


def _wanted(tour: Tour) -> str:
    speed = "" if tour.v_inf is None else f" at {tour.v_inf.value:g} km/s or less"
    return f"{'an orbit about ' * (tour.orbit_altitude is not None)}{tour.goal}{speed}"


def _eased(mission: Mission, tour: Tour) -> Iterator[tuple[str, dict[str, Any]]]:
    """The limits of which a search cannot say how far they are missed: in words, and eased."""
    if tour.moons is not None:
        yield "it may use every moon: relax tour.moons", {"moons": None}
    for name in "period", "inclination":
        if getattr(tour, name) is not None:
            yield f"its last orbit may have any {name}: relax tour.{name}", {name: None}
    if (floor := mission.planet.default_periapsis_km) < tour.min_periapsis.value:
        lower = f"it may come down to {mission.planet.in_radii(floor)}: relax tour.min_periapsis"
        yield lower, {"min_periapsis": None}
    if max(tour.min_altitude.values()) > _LOWEST_ALTITUDE:
        lower = f"its flybys may be at {_LOWEST_ALTITUDE:g}: relax tour.min_altitude"
        yield lower, {"min_altitude": _LOWEST_ALTITUDE}


def no_tour(mission: Mission, captures: Sequence[Itinerary], job: Job) -> NoSolutionError:
    """From narrower searches, each with one limit eased."""
    tour, captures = mission.tour, captures[:_CAPTURES]
    assert tour is not None
    quiet = replace(
        job, report=lambda _, done, total: job.report("Seeking the nearest miss", done, total)
    )

    def tours(
        want: Want, most_dose: Any = mission.radiation.max_dose, **changes: Any
    ) -> list[Found]:
        with suppress(NoSolutionError, InputError):
            eased = replace(tour, breadth=min(tour.breadth or _BREADTH, _BREADTH), **changes)
            looser = replace(
                mission, tour=eased, radiation=replace(mission.radiation, max_dose=most_dose)
            )
            return [
                p.plan.found
                for p in proposals(looser, captures, [None] * len(captures), want, quiet)
            ]
        return []

    def cost(found: Found) -> str:
        return f"for about {1e3 * found.dv:,.0f} m/s"

    days, misses = (deadline(mission, captures[0]) - captures[0].times[1]) / DAY, []
    longer = (
        min(max(2.0 * days, days + 2.0 * mission.period.value), MAX_SEARCH_YEARS * 365.25) * u.day
    )
    if (limit := mission.radiation.max_dose) is not None and (found := tours(Want.SHIELDED, None)):
        best = min(found, key=lambda one: one.dose)
        misses.append(
            f"the least dose found is about {math.ceil(best.dose):,} krad, {cost(best)}, against "
            f"{limit.value:g}: relax radiation.max_dose"
        )
    if found := tours(Want.SOONEST, max_duration=longer):
        best = min(found, key=lambda one: one.duration)
        misses.append(
            f"the soonest found takes {math.ceil(best.duration / DAY):,} d, {cost(best)}: relax "
            "tour.max_duration"
        )
    if tour.v_inf is not None and (found := tours(Want.SLOWEST)):
        best = min(found, key=lambda one: float(one.flybys[-1]["speed"]))
        misses.append(
            f"the slowest arrival found is at {best.flybys[-1]['speed']:.2f} km/s, {cost(best)}: "
            "relax tour.v_inf"
        )
    for words, change in () if misses else _eased(mission, tour):
        if found := tours(Want.CHEAPEST, **change):
            misses.append(f"there is one {cost(found[0])} if {words}")
    advice = (
        ". Or ".join(misses)
        or "no one limit stands in the way: relax several, or raise tour.breadth"
    )
    return NoSolutionError(
        f"no tour was found that reaches {_wanted(tour)} within {days:,.0f} d. "
        f"{advice[0].upper()}{advice[1:]}"
    )
