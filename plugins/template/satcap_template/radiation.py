"""A radiation model with a design margin."""

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

import satcap
from satcap.plugin import scalar


class WithMargin:
    def __init__(self, factor: str = "2") -> None:
        self._factor = scalar(factor, u.one, "margin", above=0.0, most=10.0, bare=True).value
        self._builtin, self._jupiter = satcap.Backends(), satcap.body("Jupiter")

    def covers(self, planet: int) -> bool:
        return planet == self._jupiter.naif_id

    def rates(
        self,
        planet: int,
        times: NDArray[np.float64],
        positions: NDArray[np.float64],
        shielding: float,
    ) -> NDArray[np.float64]:
        return self._factor * self._builtin.dose_rates(self._jupiter, times, positions, shielding)
