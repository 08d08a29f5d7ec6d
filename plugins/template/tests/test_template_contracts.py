from satcap.testing import (
    EphemerisContract,
    ExporterContract,
    LambertContract,
    PropagatorContract,
    RadiationContract,
)


class TestLate(EphemerisContract):
    backend = "late:600"


class TestConic(PropagatorContract):
    backend = "conic"


class TestUniversal(LambertContract):
    backend = "universal"


class TestMargin(RadiationContract):
    backend = "margin:2"


class TestEvents(ExporterContract):
    backend = "events"
