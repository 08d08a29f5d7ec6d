"""How a mission judges its options."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import astropy.units as u
from astropy.units import Quantity

from satcap.errors import InputError, one_of
from satcap.model import catalog
from satcap.model.bodies import System
from satcap.model.frozen import Frozen
from satcap.model.units import scalar

MEASURES = ("dv", "raise", "dv+raise", "radiation")
MAX_PROFILE_POINTS = 1000
_STEEPEST = 30  # any steeper, and continuing the profile could overflow

# Sieverts a day on the moons' surfaces, as tabulated in "Manned exploration of Jupiter and
# Radiation hazard" (orbiter-forum.com/showthread.php?t=15763), over Europa's.
_SURFACE_DOSES = {
    catalog.IO: 36.0,
    catalog.EUROPA: 5.4,
    catalog.GANYMEDE: 0.08,
    catalog.CALLISTO: 1e-4,
}
_PROFILES = {
    catalog.JUPITER.naif_id: tuple(
        (moon.orbit_radius, dose / _SURFACE_DOSES[catalog.EUROPA])
        for moon, dose in _SURFACE_DOSES.items()
    )
}


@dataclass(frozen=True, eq=False)
class Ranking(Frozen):
    """What a design minimises, within each sequence and between them.

    `by` is "dv" (every burn of the trajectory), "raise" (the maneuver at the first apoapsis that
    lifts the next periapsis to `raise_to`), "dv+raise" or "radiation" (the dose). `raise_to`
    defaults to the orbit of the heaviest moon.

    `dose_profile` holds pairs of a radius and a relative dose rate, joined and continued as power
    laws. Its sum along the path is an option's `radiation_index`, which takes the place of the dose
    in the ranking if a profile is given. Jupiter's default is 1 at Europa's orbit.
    """

    by: str = "dv"
    raise_to: Quantity = None
    dose_profile: tuple[tuple[Quantity, float], ...] = ()

    def __post_init__(self) -> None:
        self._set(by=one_of(self.by, MEASURES, "by"))
        if self.raise_to is not None:
            self._set(raise_to=scalar(self.raise_to, u.km, "raise_to", above=0.0))
        shape = f'dose_profile: expected 2 to {MAX_PROFILE_POINTS} pairs, as ["9.4 RJ", 1.0]'
        if len(self.dose_profile) == 1 or len(self.dose_profile) > MAX_PROFILE_POINTS:
            raise InputError(shape)
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in self.dose_profile):
            raise InputError(shape)
        points = sorted(
            (
                scalar(radius, u.km, "dose_profile", above=0.0),
                float(scalar(rate, u.one, "dose_profile", above=0.0, bare=True).value),
            )
            for radius, rate in self.dose_profile
        )
        if len({radius.value for radius, _ in points}) < len(points):
            raise InputError("dose_profile: a radius is given twice")
        for (inner, first), (outer, second) in itertools.pairwise(points):
            if abs(math.log(second / first)) > _STEEPEST * math.log(outer / inner):
                raise InputError(
                    f"dose_profile: from {inner:.0f} to {outer:.0f} it is steeper than the limit, "
                    f"a power of {_STEEPEST}"
                )
        self._set(dose_profile=tuple(points))

    def at(self, system: System) -> Ranking:
        """With the defaults of that system filled in."""
        heaviest = max(system.moons, key=lambda moon: moon.mu, default=None)
        default = (heaviest.orbit_km if heaviest else system.default_periapsis_km) * u.km
        profile = self.dose_profile or _PROFILES.get(system.planet.naif_id, ())
        return Ranking(self.by, default if self.raise_to is None else self.raise_to, profile)

    def _has_own_profile(self, system: System) -> bool:
        """A result file spells the default out, so it is known by its values."""
        own, default = (
            [(Quantity(radius).to_value(u.km), rate) for radius, rate in profile]
            for profile in (self.dose_profile, _PROFILES.get(system.planet.naif_id, ()))
        )
        return bool(own) and own != default
