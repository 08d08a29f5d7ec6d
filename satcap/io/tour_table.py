"""A mission file's [tour], in and out."""

from __future__ import annotations

from typing import Any

from satcap.errors import field_errors
from satcap.io.sections import Section
from satcap.io.system_table import text
from satcap.mission.tour import Tour, TourFlyby, check_flyby_count
from satcap.model import time

_LIMITS, _OPTIONAL = ("min_altitude", "min_periapsis"), ("altitude", "v_inf")
TOUR_KEYS = ("flybys", *_LIMITS)


def _read_flyby(given: Section) -> TourFlyby:
    required = given.get("moon", kind=str), given.get("near")
    with field_errors(f"{given.name}."):
        return TourFlyby(*required, **{key: given.get(key, None) for key in _OPTIONAL})


def read_tour(given: Section) -> Tour:
    count = len(given.get("flybys", kind=list))
    with field_errors("tour."):
        check_flyby_count(count)
    flybys = tuple(map(_read_flyby, given.sections("flybys", ("moon", "near", *_OPTIONAL))))
    with field_errors("tour."):
        return Tour(flybys, **{key: given.get(key, None) for key in _LIMITS})


def _flyby_table(flyby: TourFlyby) -> dict[str, Any]:
    given = {key: text(value) for key in _OPTIONAL if (value := getattr(flyby, key)) is not None}
    return {"moon": flyby.moon, "near": f"{time.iso(time.to_seconds(flyby.near))} TDB", **given}


def tour_table(tour: Tour) -> dict[str, Any]:
    """Of a mission's tour, which has every default filled in."""
    return {
        "min_altitude": {moon: text(altitude) for moon, altitude in tour.min_altitude.items()},
        "min_periapsis": text(tour.min_periapsis),
        "flybys": list(map(_flyby_table, tour.flybys)),
    }
