"""What the moon model knows of each planet before any fit: km, km^3/s^2 and degrees.

Jupiter's constants are those of JPL's JUP365 (NAIF's jup365.cmt). The others' masses are from
NAIF's gm_de440.tpc, their poles and mean radii from its pck00011.tpc, and Saturn's and Neptune's
harmonics from SAT441 and NEP098. The files in estimates/ hold the fit's corrections to them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple


class Moon(NamedTuple):
    """A moon that keeps one face to its planet. `radius` is the reference of `j2` and `c22`."""

    name: str
    naif_id: int
    gm: float
    radius: float
    j2: float = 0.0
    c22: float = 0.0


class Planet(NamedTuple):
    """A planet with its major moons. Its unnormalised zonal harmonics refer to `radius`.

    The pole is in ICRF axes at J2000, with rates per Julian century. Each of `pole_terms` is a
    phase, its rate, and the amplitudes of a sine in right ascension and a cosine in declination.
    `perturbers` are NAIF ids with their GM, the Sun first. `minor_gm` is the mass of the moons
    that are left out, which only dilutes the planet's offset from its barycentre.
    """

    name: str
    naif_id: int
    gm: float
    radius: float
    moons: tuple[Moon, ...]
    perturbers: tuple[tuple[int, float], ...]
    pole_ra: float
    pole_dec: float
    pole_ra_rate: float = 0.0
    pole_dec_rate: float = 0.0
    pole_terms: tuple[tuple[float, float, float, float], ...] = ()
    j2: float = 0.0
    j3: float = 0.0
    j4: float = 0.0
    j5: float = 0.0
    j6: float = 0.0
    love_number: float = 0.0
    minor_gm: float = 0.0

    @property
    def barycenter(self) -> int:
        return self.naif_id // 100

    @property
    def system_gm(self) -> float:
        return self.gm + sum(moon.gm for moon in self.moons) + self.minor_gm

    def corrected(self, corrections: Mapping[str, float]) -> Planet:
        """With an amount added to each named constant: its own ("j2") or a moon's ("Titan.gm")."""
        owners: dict[str, Any] = {"": self, **{moon.name: moon for moon in self.moons}}
        for name, amount in corrections.items():
            owner, _, field = name.rpartition(".")
            old = owners[owner]
            owners[owner] = old._replace(**{field: getattr(old, field) + amount})
        planet: Planet = owners.pop("")
        return planet._replace(moons=tuple(owners.values()))


# The Sun has the inner planets' mass; a planet has its moons'.
_SUN = (10, 1.327132332633514e11)
_JUPITER, _SATURN = (5, 126712764.1), (6, 37940584.8418)

JUPITER = Planet(
    "Jupiter",
    599,
    gm=126686531.9003704,
    radius=71492.0,
    moons=(
        Moon("Io", 501, 5959.915466180539, 1829.4, 1.8236e-3, 5.497e-4),
        Moon("Europa", 502, 3202.712099607295, 1562.6, 4.389e-4, 1.324e-4),
        Moon("Ganymede", 503, 9887.832752719638, 2631.2, 1.335e-4, 4.0e-5),
        Moon("Callisto", 504, 7179.283402579837, 2410.3, 3.66e-5, 1.0e-5),
    ),
    perturbers=(_SUN, _SATURN),
    pole_ra=268.0566974810512,
    pole_dec=64.49533881439783,
    pole_ra_rate=-0.006419466443241624,
    pole_dec_rate=0.002411586392071864,
    pole_terms=(
        (99.39090377037, 4850.573010325, 1.15800496e-4, 4.9808197e-5),
        (175.8927987627, 1191.971384522, 9.3113952e-4, 4.00888172e-4),
        (300.1651705594, 262.0608582007, 1.425933518e-3, 6.14395352e-4),
        (50.10932403811, 65.42434387738, 2.094035192e-3, 9.05697391e-4),
    ),
    j2=1.46965063e-2,
    j3=-4.5e-8,
    j4=-5.866085e-4,
    j5=-7.23e-8,
    j6=3.42007e-5,
    love_number=0.58976,
    minor_gm=0.1973514,  # Amalthea, Thebe, Adrastea and Metis
)

SATURN = Planet(
    "Saturn",
    699,
    gm=37931206.23436167,
    radius=60330.0,
    moons=(
        Moon("Mimas", 601, 2.503488768152587, 198.2),
        Moon("Enceladus", 602, 7.210366688598896, 252.1),
        Moon("Tethys", 603, 41.21352885489587, 531.0),
        Moon("Dione", 604, 73.11607172482067, 561.4),
        Moon("Rhea", 605, 153.9417519146563, 763.5),
        Moon("Titan", 606, 8978.137095521046, 2574.8),
        Moon("Hyperion", 607, 0.3704913747932265, 135.0),
        Moon("Iapetus", 608, 120.5151060137642, 734.3),
    ),
    perturbers=(_SUN, _JUPITER),
    pole_ra=40.589,
    pole_dec=83.537,
    pole_ra_rate=-0.036,
    pole_dec_rate=-0.004,
    j2=1.629061510215236e-2,
    j4=-9.351185734877162e-4,
    j6=8.676367491774778e-5,
)

# Its harmonics are left to the fit, from a round first guess.
URANUS = Planet(
    "Uranus",
    799,
    gm=5793951.256527211,
    radius=25559.0,
    moons=(
        Moon("Ariel", 701, 83.46344431770477, 578.9),
        Moon("Umbriel", 702, 85.09338094489388, 584.7),
        Moon("Titania", 703, 226.9437003741248, 788.9),
        Moon("Oberon", 704, 205.3234302535623, 761.4),
        Moon("Miranda", 705, 4.3195168992321, 235.8),
    ),
    perturbers=(_SUN, _JUPITER, _SATURN),
    pole_ra=257.311,
    pole_dec=-15.175,
    j2=3.51e-3,
    j4=-3.4e-5,
)

NEPTUNE = Planet(
    "Neptune",
    899,
    gm=6835103.145462294,
    radius=24764.0,
    moons=(Moon("Triton", 801, 1428.495462910464, 1352.6),),
    perturbers=(_SUN, _JUPITER),
    pole_ra=299.36,
    pole_dec=43.46,
    pole_terms=((357.85, 52.316, 0.70, -0.51),),
    j2=3.536205996177839e-3,
    j4=-3.595236402334314e-5,
    j6=5.461372305640038e-7,
)

PLANETS = (JUPITER, SATURN, URANUS, NEPTUNE)
