"""An ephemeris sampled once into Chebyshev pieces, which compiled code and exports then read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from satcap.errors import CoverageError
from satcap.kernels import chebyshev
from satcap.kernels.jit import Array
from satcap.model.bodies import Body
from satcap.model.time import utc_minute


@dataclass(frozen=True, eq=False)
class Table:
    """The position of `body` relative to `center`, in km and ICRF.

    Piece i covers `interval` seconds from `start + i * interval` (TDB from J2000), and
    `coefficients[i]` is its Chebyshev series, (terms, 3). Pieces join in position and velocity.
    """

    body: Body
    center: Body
    start: float
    interval: float
    coefficients: Array

    @property
    def end(self) -> float:
        return self.start + self.interval * len(self.coefficients)

    def states(self, times: Any) -> Array:
        """States (..., 6) at one time or an array of them."""
        elapsed = np.array(times, dtype=float, ndmin=1).ravel() - self.start
        if elapsed.size and not (
            elapsed.min() >= -1.0 and elapsed.max() <= self.end - self.start + 1
        ):
            raise CoverageError(
                f"{self.body.name} was tabulated only from {utc_minute(self.start)} "
                f"to {utc_minute(self.end)} UTC"
            )
        states = chebyshev.states(self.coefficients, self.interval, elapsed)
        return states.reshape(*np.shape(times), 6)
