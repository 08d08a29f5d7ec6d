import pytest

import satcap


@pytest.fixture(scope="session")
def thesis(designed):
    """Didion's 300-day Callisto-Io-JOI-Ganymede capture."""
    return designed("callisto-io-ganymede-300d").options[0].trajectory


@pytest.fixture(scope="session")
def unaided(designed):
    return designed("clipper-deep", "J").options[0].trajectory


@pytest.fixture(scope="session")
def finite(posed):
    """A burn of hours, and then a flyby."""
    engine = satcap.Engine("400 N", "300 s", "5000 kg")
    mission = posed("clipper-deep", sequences=["JG"], engine=engine)
    return satcap.design(mission).options[0].trajectory


@pytest.fixture(scope="session")
def clipper_tour(designed):
    return designed("europa-clipper-jpl").options[0].trajectory
