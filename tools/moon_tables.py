"""Reading JPL's tables of a planet's moons, one file a moon, for fit_moons.py."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satcap.backends.builtin_ephemeris.constants import Moon, Planet
from satcap.backends.builtin_ephemeris.planets import DAY, J2000_JULIAN_DATE
from satcap.errors import InputError
from satcap.kernels.jit import Array

AU = 149597870.7

_HEADER = {"Output units": "AU-D", "Output type": "GEOMETRIC", "Reference frame": "ICRF"}
_RECORD = re.compile(
    r"([\d.]+) = A\.D\..*TDB"
    + "".join(rf"\s*{label} *=\s*(\S+)" for label in ("X", "Y", "Z", "VX", "VY", "VZ"))
)
_CSV_COLUMNS = "jd,x,y,z,vx,vy,vz"


class Tables(NamedTuple):
    """Epochs (n,) in TDB seconds from J2000, and states (n, moons, 6) in km and km/s.

    States are from the planet's centre in ICRF axes, and NaN once a moon's table has ended.
    """

    times: Array
    states: Array

    @property
    def held_out(self) -> NDArray[np.bool_]:
        return np.arange(self.times.size) % 5 == 2

    @property
    def known(self) -> NDArray[np.bool_]:
        """Where there is a state, (n, moons)."""
        return np.asarray(np.isfinite(self.states).all(axis=2))


def _horizons_rows(path: Path, planet: Planet, moon: Moon) -> Array:
    header, _, rest = path.read_text(errors="replace").partition("$$SOE")
    rows = np.array(_RECORD.findall(rest), dtype=float)
    bodies = {
        "Target body name": rf"\w+ \({moon.naif_id}\)",
        "Center body name": rf"\w+ \({planet.naif_id}\)",
    }
    for label, value in {**bodies, **_HEADER}.items():
        if not re.search(rf"{label} *: {value}", header):
            raise InputError(f"{path} has the wrong {label!r}; --help says what the tables hold")
    if "$$EOE" not in rest or rows.size == 0:
        raise InputError(f"{path} is not a whole table of labelled vectors; fetch it again")
    return rows * np.repeat([1.0, AU, AU / DAY], [1, 3, 3])


def _csv_rows(path: Path) -> Array:
    lines = [line for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]
    if len(lines) < 2 or lines[0].replace(" ", "") != _CSV_COLUMNS:
        raise InputError(f"{path} needs the heading {_CSV_COLUMNS} and rows under it")
    return np.loadtxt(lines[1:], delimiter=",", ndmin=2, usecols=range(7))


def _rows(folder: Path, planet: Planet, moon: Moon) -> Array:
    """Julian dates and states, (n, 7)."""
    text, csv = (folder / f"{moon.name.lower()}.{suffix}" for suffix in ("txt", "csv"))
    if not (text.exists() or csv.exists()):
        raise InputError(f"{folder} has neither {text.name} nor {csv.name}")
    path = text if text.exists() else csv
    try:
        rows = _horizons_rows(path, planet, moon) if path is text else _csv_rows(path)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from error
    if not np.isfinite(rows).all() or (np.diff(rows[:, 0]) <= 0.0).any():
        raise InputError(f"{path} must hold finite numbers, in order of date")
    return rows


def read_tables(folder: Path, planet: Planet) -> Tables:
    """The tables of all the planet's moons. They share their epochs, but some may end early."""
    tables = [_rows(folder, planet, moon) for moon in planet.moons]
    dates = max(tables, key=len)[:, 0]
    states = np.full((dates.size, len(tables), 6), np.nan)
    for moon, rows in enumerate(tables):
        if not np.array_equal(rows[:, 0], dates[: len(rows)]):
            raise InputError(f"the tables in {folder} differ in their epochs; fetch them alike")
        states[: len(rows), moon] = rows[:, 1:]
    return Tables((dates - J2000_JULIAN_DATE) * DAY, states)
