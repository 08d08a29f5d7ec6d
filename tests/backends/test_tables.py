import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

import satcap
from satcap.backends.tabulation import tabulate

JUPITER = satcap.system("Jupiter")
START = 9.5e8


@pytest.mark.parametrize("ephemeris", ["builtin", "circular"])
@pytest.mark.parametrize("name", ["Io", "Europa", "Ganymede", "Callisto", "Sun"])
def test_a_table_follows_its_ephemeris_to_millimetres(name, ephemeris):
    backends, body = satcap.Backends(ephemeris), satcap.body(name)
    times = START + np.linspace(0.0, 2e6, 997)
    table = backends.table(body, JUPITER.planet, times[0], times[-1])
    errors = np.abs(table.states(times) - backends.states(body, JUPITER.planet, times))
    assert errors[:, :3].max() < 1e-5
    assert errors[:, 3:].max() < 1e-8
    with pytest.raises(satcap.CoverageError, match="tabulated only from"):
        table.states(table.end + 10.0)


def test_the_circular_moons_are_near_the_real_ones():
    for moon in JUPITER.moons:
        for date in "1940-01-01", "2030-04-10":
            circular, real = (
                satcap.ephem(moon, "Jupiter", date, e).r for e in ("circular", "builtin")
            )
            assert_allclose(np.linalg.norm(circular), moon.orbit_radius)
            assert np.linalg.norm(circular - real) < moon.orbit_radius * (1.6 * u.deg).to_value(
                u.rad
            )


def test_an_ephemeris_with_a_jump_is_refused():
    class Jumpy:
        def states(self, body, center, times):
            states = satcap.Backends().states(JUPITER.moons[0], JUPITER.planet, times)
            return states + (times > START + 1234.5)[:, None] * [5.0, 0, 0, 0, 0, 0]

        def span(self, body, center):
            return -np.inf, np.inf

    with pytest.raises(satcap.CoverageError, match="too rough"):
        tabulate(Jumpy(), JUPITER.moons[0], JUPITER.planet, START, START + 1e5)
