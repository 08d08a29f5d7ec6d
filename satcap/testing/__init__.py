"""Contract tests for back ends. They need pytest.

    from satcap.testing import PropagatorContract

    class TestMine(PropagatorContract):
        backend = "mine"

Without `backend`, a class tests every registered back end of its kind.
"""

import pytest

_MODULES = ("contract", "ephemeris", "exporter", "lambert", "propagator", "radiation")
pytest.register_assert_rewrite(*(f"{__name__}.{module}" for module in _MODULES))

from satcap.testing.ephemeris import EphemerisContract  # noqa: E402
from satcap.testing.exporter import ExporterContract  # noqa: E402
from satcap.testing.lambert import LambertContract  # noqa: E402
from satcap.testing.propagator import PropagatorContract  # noqa: E402
from satcap.testing.radiation import RadiationContract  # noqa: E402

__all__ = [
    "EphemerisContract",
    "ExporterContract",
    "LambertContract",
    "PropagatorContract",
    "RadiationContract",
]
