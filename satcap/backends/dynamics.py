"""A force model together with the tables that place its bodies: all that a propagator needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from satcap.backends.tables import Table
from satcap.errors import InputError
from satcap.kernels import chebyshev, spacecraft
from satcap.kernels.jit import Array, Vector
from satcap.model.bodies import Body
from satcap.model.forces import ForceModel
from satcap.model.units import DAY


@dataclass(frozen=True, eq=False)
class Dynamics:
    """`tables[i]` places `forces.third_bodies[i]` relative to `forces.center`. Picklable."""

    forces: ForceModel
    tables: tuple[Table, ...] = ()

    @cached_property
    def mu(self) -> float:
        """The centre's gravitational parameter, km^3/s^2."""
        return float(self.forces.center.mu.value)

    @cached_property
    def harmonics(self) -> Array:
        """The centre's J2, J3, ... that are in use, at `reference_radius` km."""
        return self.forces.harmonics

    @cached_property
    def reference_radius(self) -> float:
        radius = self.forces.center.zonal_radius
        return 0.0 if radius is None else float(radius.value)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The times that every table covers."""
        return (
            max((table.start for table in self.tables), default=-np.inf),
            min((table.end for table in self.tables), default=np.inf),
        )

    def pole(self, time: float) -> tuple[Vector, Vector]:
        """The axis of the harmonics at `time`, and its rate per second."""
        if not self.forces.zonals or self.forces.center.pole is None:
            return (0.0, 0.0, 1.0), (0.0, 0.0, 0.0)
        direction = self.forces.center.pole.direction
        now, then = direction(time), direction(time + DAY)
        return now, ((then[0] - now[0]) / DAY, (then[1] - now[1]) / DAY, (then[2] - now[2]) / DAY)

    def index(self, body: Body | None) -> int:
        """The body's place among the third bodies, or -1 for the centre (or None)."""
        if body is None or body.naif_id == self.forces.center.naif_id:
            return -1
        for i, table in enumerate(self.tables):
            if table.body.naif_id == body.naif_id:
                return i
        raise InputError(f"{body.name} is not in the force model; add it to the third bodies")

    def body_states(self, body: Body | None, times: Array | float) -> Array:
        """States (..., 6) of the centre or a third body, relative to the centre."""
        index = self.index(body)
        return np.zeros((*np.shape(times), 6)) if index < 0 else self.tables[index].states(times)

    @cached_property
    def _packed(self) -> tuple[Array, Array]:
        """The tables as compiled code reads them: `Field.bodies` at time 0, and the series."""
        rows = np.zeros((len(self.tables), spacecraft.BODY_COLUMNS))
        piece = 0
        for row, table in zip(rows, self.tables, strict=True):
            last = piece + len(table.coefficients)
            mu, radius = table.body.mu.value, table.body.radius.value
            row[: spacecraft.OFFSET] = mu, radius, -table.start, table.interval, piece, last
            piece = last
        series = [np.empty((0, chebyshev.TERMS, 3)), *(t.coefficients for t in self.tables)]
        return rows, np.concatenate(series)
