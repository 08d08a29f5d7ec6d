"""CPU time of the built-in ephemeris, with an empty cache of arcs and with a full one."""

import os
import tempfile
import time

import numpy as np

from satcap.backends.builtin_ephemeris import BuiltinEphemeris, moon_arcs
from satcap.backends.builtin_ephemeris.constants import JUPITER, PLANETS, Planet

YEAR = 365.25 * 86400.0
CASES = {
    "one arc": np.array([2.0 * YEAR]),
    "40 years, 100,000 epochs": np.linspace(25.0, 65.0, 100_000) * YEAR,
}


def seconds_for_all_moons(planet: Planet, times: np.ndarray) -> float:
    start = time.process_time()
    for moon in planet.moons:
        BuiltinEphemeris().states(moon.naif_id, planet.naif_id, times)
    return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SATCAP_CACHE_DIR"] = folder
        seconds_for_all_moons(JUPITER, np.array([-16.0 * YEAR]))  # compiles, or loads, the model
        for planet in PLANETS:
            for name, times in CASES.items():
                uncached = seconds_for_all_moons(planet, times)
                in_memory = seconds_for_all_moons(planet, times)
                moon_arcs._tables.cache_clear()
                on_disk = seconds_for_all_moons(planet, times)
                print(f"{planet.name}, {name}: {uncached:.2f} s uncached, ", end="")
                print(f"{on_disk:.3f} s from disk, {in_memory:.4f} s from memory")
