"""How each planet's moons are fitted: the arcs, the unknowns and the weights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from moon_estimation import Unknown, Unknowns

from satcap.backends.builtin_ephemeris.constants import (
    JUPITER,
    NEPTUNE,
    SATURN,
    URANUS,
    Planet,
)


@dataclass(frozen=True)
class Recipe:
    """Arcs' middles are `spacing_days` apart, and each is flown `reach_days` both ways.

    The `shared` constants are fitted first, to `sample_arcs` arcs spread over the tables. A moon's
    positions count as good to `sigma` km, unless `sigmas` has its own. Tables that end before
    the Julian date `until` are extrapolated to it.
    """

    planet: Planet
    spacing_days: float
    reach_days: float
    per_arc: Unknowns
    shared: Unknowns = field(default_factory=dict)
    sample_arcs: int = 4
    sigma: float = 0.02
    sigmas: Mapping[str, float] = field(default_factory=dict)
    until: float = 0.0


def _masses(planet: Planet) -> Unknowns:
    return {f"{moon.name}.gm": Unknown(0.01, 1.0) for moon in planet.moons}


_POLE = {
    "pole_ra": Unknown(1e-3, 0.1),
    "pole_dec": Unknown(1e-3, 0.1),
    "pole_ra_rate": Unknown(1e-2, 0.1),
    "pole_dec_rate": Unknown(1e-2, 0.1),
}
# Saturn's pole nods by an arcsecond under the Sun's and Titan's torques, and Neptune's circles
# in a way that the IAU's one term follows only roughly.
_POLE_OFFSET = {"pole_ra": Unknown(1e-3, 0.01), "pole_dec": Unknown(1e-3, 0.01)}
_FIELD = {"gm": Unknown(0.1, 100.0), "j2": Unknown(1e-7, 1e-4)}
_FIELD_OFFSET = {"gm": Unknown(0.1, 0.1), "j2": Unknown(1e-7, 1e-7)}
_LAST_DATE = 2480754.5  # 2079-12-22, where the full-length tables end

RECIPES = {
    recipe.planet.name: recipe
    for recipe in (
        Recipe(JUPITER, 1280, 680, {"gm": Unknown(1.0), "j2": Unknown(1e-7)}),
        Recipe(
            SATURN,
            1080,
            565,
            {**_FIELD_OFFSET, **_POLE_OFFSET},
            {
                **_FIELD,
                "j4": Unknown(1e-6, 1e-4),
                "j6": Unknown(1e-5, 1e-4),
                **_POLE,
                **_masses(SATURN),
                # A moon's J2 turns its apse, and here stands for all else that does.
                **{f"{moon.name}.j2": Unknown(1e-3, 0.02) for moon in SATURN.moons[:6]},
            },
            sigmas={"Dione": 0.3},  # it swings by up to 1 km with the period of its Trojan, Helene
            until=_LAST_DATE,
        ),
        Recipe(
            URANUS,
            1620,
            835,
            _FIELD_OFFSET,
            {**_FIELD, "j4": Unknown(1e-6, 1e-4), **_POLE, **_masses(URANUS)},
            sample_arcs=3,
            until=_LAST_DATE,
        ),
        Recipe(
            NEPTUNE,
            3240,
            1645,
            {**_FIELD_OFFSET, **_POLE_OFFSET},
            {**_FIELD, **_POLE},
            sample_arcs=5,
            until=_LAST_DATE,
        ),
    )
}
