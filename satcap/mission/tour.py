"""What a tour is asked to do: the flybys that follow the capture."""

from __future__ import annotations

import itertools
import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import astropy.units as u
from astropy.time import Time
from astropy.units import Quantity

from satcap.errors import InputError, field_errors
from satcap.mission.altitudes import altitude_range, altitudes_by_moon
from satcap.mission.orbits import periapsis_radius
from satcap.model import time
from satcap.model.bodies import Body, System
from satcap.model.frozen import Frozen
from satcap.model.units import DAY, KM_S, interval, vector

MAX_TOUR_FLYBYS = 200
MAX_TOUR_YEARS = 30
DEFAULT_MIN_ALTITUDE_KM = 100.0
# How far a flyby may be from its rough date.
DATE_REACH = 2.0 * DAY


def check_flyby_count(count: int) -> None:
    if not 0 < count <= MAX_TOUR_FLYBYS:
        raise InputError(f"flybys: a tour has from 1 to {MAX_TOUR_FLYBYS}, not {count}")


@dataclass(frozen=True, eq=False)
class TourFlyby(Frozen):
    """One flyby of a `Tour`.

    Parameters
    ----------
    moon : str or Body
        A moon of the mission's planet. It is kept as its name.
    near : Time or str
        The rough date, UTC unless it says otherwise. The flyby comes within two days of it.
    altitude : Quantity or pair of Quantity, optional
        Above the moon's mean radius: one value to hold, or a lowest and a highest. By default it
        is anywhere from the tour's `min_altitude` out to the moon's Hill sphere.
    v_inf : Quantity, optional
        A first guess at the incoming excess velocity: three components in ICRF, relative to the
        moon.
    """

    moon: Any
    near: Time
    _: KW_ONLY
    altitude: Any = None
    v_inf: Quantity | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.moon, str | Body):
            raise InputError(f"moon: expected a moon's name, not {self.moon!r}")
        # To the millisecond, so that it is the same when read back from a file.
        seconds = round(time.to_seconds(time.epoch(self.near, "near")), 3)
        self._set(moon=getattr(self.moon, "name", self.moon), near=time.from_seconds(seconds))
        if self.altitude is not None:
            self._set(altitude=interval(self.altitude, u.km, "altitude") * u.km)
        if self.v_inf is not None:
            self._set(v_inf=vector(self.v_inf, KM_S, "v_inf"))
            if not 1e-3 <= math.hypot(*self.v_inf.value) <= 100.0:
                raise InputError("v_inf: its size must be from 1 m/s to 100 km/s")


@dataclass(frozen=True, eq=False)
class Tour(Frozen):
    """The flybys that follow a capture, and the limits on the legs between them.

    Parameters
    ----------
    flybys : sequence of TourFlyby
        Up to 200, in order of time. The first comes after the capture orbit's apoapsis.
    min_altitude : Quantity or mapping, optional
        The lowest altitude of a flyby that gives none of its own: one value, or one for each moon
        by name. The default is 100 km.
    min_periapsis : Quantity, optional
        The least distance from the planet's centre on any leg. The default is the planet's own,
        and not the capture's.

    Examples
    --------
    >>> tour = Tour([TourFlyby("Ganymede", "2030-10-30", altitude="250 km")], min_periapsis="8 RJ")
    >>> len(tour.flybys)
    1
    """

    flybys: tuple[TourFlyby, ...]
    _: KW_ONLY
    min_altitude: Any = None
    min_periapsis: Quantity = None

    def __post_init__(self) -> None:
        flybys = self.flybys
        if not isinstance(flybys, list | tuple) or not all(
            isinstance(f, TourFlyby) for f in flybys
        ):
            raise InputError("flybys: expected a list of TourFlyby")
        check_flyby_count(len(flybys))
        self._set(flybys=tuple(flybys))
        dates = [time.to_seconds(flyby.near) for flyby in flybys]
        for number, (before, date) in enumerate(itertools.pairwise(dates), 2):
            if date < before:
                raise InputError(
                    f"flybys[{number}].near: {time.utc_minute(date)} comes before the flyby above "
                    "it; list them in order of time"
                )
        if dates[-1] - dates[0] > MAX_TOUR_YEARS * 365.25 * DAY:
            raise InputError(f"flybys: they span more than the limit of {MAX_TOUR_YEARS} years")

    def at(self, system: System) -> Tour:
        """Checked against that planet's moons, and with its defaults filled in."""
        default = DEFAULT_MIN_ALTITUDE_KM
        lowest = altitudes_by_moon(self.min_altitude, system, "min_altitude", default)
        if any(first != second for first, second in lowest.values()):
            raise InputError("min_altitude: expected one value; a flyby's altitude may be a range")
        floor, flybys = periapsis_radius(self.min_periapsis, system, "min_periapsis"), []
        for number, flyby in enumerate(self.flybys, 1):
            with field_errors(f"flybys[{number}].moon: "):
                moon = system.moon(flyby.moon)
                if moon.orbit_km < floor.value:
                    raise InputError(
                        f"{moon.name} orbits at {system.in_radii(moon.orbit_km)}, inside the "
                        f"tour's min_periapsis of {system.in_radii(floor.value)}"
                    )
            if flyby.altitude is not None:
                altitude_range(flyby.altitude, moon, f"flybys[{number}].altitude")
            flybys.append(flyby if flyby.moon == moon.name else replace(flyby, moon=moon.name))
        altitudes = {name: pair[0] * u.km for name, pair in lowest.items()}
        return Tour(tuple(flybys), min_altitude=altitudes, min_periapsis=floor)
