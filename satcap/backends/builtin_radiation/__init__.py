"""The built-in radiation model: Jupiter's trapped electrons."""

from satcap.backends.builtin_radiation.electrons import JovianElectrons

__all__ = ["JovianElectrons"]
