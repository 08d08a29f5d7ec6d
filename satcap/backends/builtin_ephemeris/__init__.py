"""The offline ephemeris: DE440's planets, and moons integrated from fits to JPL's solutions."""

from satcap.backends.builtin_ephemeris.ephemeris import BuiltinEphemeris

__all__ = ["BuiltinEphemeris"]
