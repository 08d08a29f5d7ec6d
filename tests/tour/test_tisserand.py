"""The Tisserand graph's numbers, against published tours and satcap's other two-body tools."""

import csv
import dataclasses

import astropy.units as u
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import satcap

KM_S = u.km / u.s
JUPITER = satcap.tisserand("Jupiter")
moons = st.sampled_from(JUPITER.moons)
speeds = st.floats(0.2, 7.5).map(lambda value: value * KM_S)
pumps = st.floats(1, 179).map(lambda value: value * u.deg)
cranks = st.floats(-180, 180).map(lambda value: value * u.deg)


def rows_of(path):
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    return [{k.strip(): v.strip() for k, v in row.items()} for row in csv.DictReader(lines)]


def hohmann(graph, inner, outer):
    inner, outer = graph.system.moon(inner), graph.system.moon(outer)
    axis = (inner.orbit_radius + outer.orbit_radius) / 2
    period = 2 * np.pi * np.sqrt(axis**3 / graph.system.planet.mu)
    return [graph.excess_speed(moon, period, inner.orbit_radius).value for moon in (inner, outer)]


def test_the_hohmann_transfers_of_the_textbooks():
    sun, *planets = map(satcap.body, ["Sun", "Earth", "Mars", "Jupiter"])
    graph = satcap.tisserand(satcap.System(sun, tuple(planets), equatorial=False))
    assert hohmann(graph, "Earth", "Mars") == approx([2.94, 2.65], abs=0.01)
    # Scott and others give 5.65 km/s as the slowest arrival at Jupiter.
    assert hohmann(graph, "Earth", "Jupiter") == approx([8.79, 5.65], abs=0.01)


@pytest.mark.parametrize(
    ("moon", "v_inf", "name", "days", "radii", "pump"),
    [  # JPL's tour 21F31 V4, after its flybys 1, 2 and 8
        ("Ganymede", 8.34, "9:1", 64.39, 9.59, 83.23),
        ("Ganymede", 8.39, "5:1", 35.76, 8.82, 87.66),
        ("Europa", 4.50, "6:1", 21.27, 9.18, 25.98),
    ],
)
def test_europa_clippers_resonances(moon, v_inf, name, days, radii, pump):
    table = JUPITER.resonances(moon, v_inf * KM_S)
    [row] = table[table["resonance"] == name]
    assert row["period"].value == approx(days, abs=0.05)
    assert row["periapsis"].to_value(satcap.RJ) == approx(radii, rel=0.015)
    assert row["pump"].value == approx(pump, abs=2.5)


def test_every_flyby_of_jpls_tour_is_on_its_contour_and_within_reach(shared_data):
    rows = rows_of(shared_data / "tours" / "clipper_21F31_V4_encounters.csv")[2:-1]
    names, misses = {moon.name[0]: moon for moon in JUPITER.moons}, []
    for row in rows:
        moon, v_inf = names[row["ENC"][2]], float(row["VINF"]) * KM_S
        [orbit] = JUPITER.orbits(moon, v_inf, float(row["PO"]) * u.deg, float(row["CO"]) * u.deg)
        ours = orbit["periapsis"].to_value(satcap.RJ), orbit["inclination"].value
        misses.append([ours[0] / float(row["RP"]) - 1, ours[1] - float(row["INC"])])
        graph = satcap.tisserand("Jupiter", v_inf=v_inf, altitude=float(row["ALT"]) * u.km)
        ends = [float(row["PI"]), float(row["PO"])] * u.deg
        before, after = graph.orbits(moon, v_inf, ends)["period"]
        shortest, longest = graph.reach(moon, v_inf, before)
        assert 0.995 * shortest < after < 1.005 * longest
    # The real moons' orbits are up to 1% eccentric, and 0.5 deg off the equator.
    assert len(misses) > 60 and np.all(np.abs(misses) < [0.025, 0.8])


def test_cassinis_orbits_give_its_speeds_at_titan(shared_data):
    graph, rows = (
        satcap.tisserand("Saturn"),
        rows_of(shared_data / "tours/cassini_titan_flybys.csv"),
    )
    ours = [
        graph.excess_speed(
            "Titan", f"{row['period_d']} d", f"{row['rp_planet_radii']} RS", f"{row['inc_deg']} deg"
        ).value
        for row in rows
    ]
    # Titan's orbit is 3% eccentric.
    assert len(ours) > 40 and ours == approx([float(row["vinf_km_s"]) for row in rows], abs=0.3)


@given(moons, speeds, pumps, cranks)
def test_an_orbit_gives_back_its_speed_and_pump_angle(moon, v_inf, pump, crank):
    [orbit] = JUPITER.orbits(moon, v_inf, pump, crank)
    assume(orbit["period"] < 1e4 * u.day)
    found = JUPITER.excess_speed(moon, orbit["period"], orbit["periapsis"], orbit["inclination"])
    assert found.value == approx(v_inf.value, rel=1e-6)
    assert JUPITER.pump_angle(moon, v_inf, orbit["period"]).value == approx(pump.value, abs=1e-5)


@given(moons, speeds, pumps)
def test_the_reach_is_the_turn_of_the_lowest_hyperbola(moon, v_inf, pump):
    turn = satcap.hyperbola(moon, v_inf=v_inf, periapsis=moon.radius + 100 * u.km).turn_angle
    swept = np.abs(pump + np.linspace(-1, 1, 201) * turn)
    periods = JUPITER.orbits(moon, v_inf, np.minimum(swept, 360 * u.deg - swept))["period"]
    assume(periods.max() < 1e3 * u.day)
    reach = JUPITER.reach(moon, v_inf, periods[100])
    assert reach.value == approx([periods.min().value, periods.max().value], rel=1e-3)


@pytest.mark.parametrize(("moon", "v_inf"), [("Europa", 1.8), ("Callisto", 9.0)])
def test_a_resonant_orbit_comes_back_to_its_moon(moon, v_inf):
    moon, mu = satcap.body(moon), JUPITER.system.planet.mu
    table, start = JUPITER.resonances(moon, v_inf * KM_S, 5), [1, 0, 0] * moon.orbit_radius
    assert len(table) > 4 and np.all(np.diff(table["period"]) < 0)
    for row in table:
        excess = [np.sin(row["pump"]).value, np.cos(row["pump"]).value, 0] * KM_S * v_inf
        velocity = [0, 1, 0] * np.sqrt(mu / moon.orbit_radius) + excess
        months = int(row["resonance"].split(":")[0])
        assert u.isclose(row["duration"], months * moon.orbit_period)
        assert (
            np.linalg.norm(satcap.kepler(mu, start, velocity, row["duration"])[0] - start)
            < 1 * u.km
        )
        assert velocity[1] > 0 and row["periapsis"] > 1 * satcap.RJ


def test_the_default_contours_suit_the_system():
    saturn = satcap.system("Saturn")
    small = satcap.Body("Enceladus", 602, "7.21 km3/s2", "252 km", "238040 km")
    for planet in "Jupiter", "Earth", "Neptune", dataclasses.replace(saturn, moons=(small,)):
        table = satcap.tisserand(planet).table()
        assert 0.5 * u.deg < table["turn_angle"].min() < table["turn_angle"].max() / 1.5
        assert np.isfinite(table["longest_period"][0]) and len(table) > 5


def test_a_crowded_system_shows_its_most_massive_moons():
    many = [
        satcap.Body(f"M{i}", 600 + i, f"{i} km3/s2", "200 km", f"{i}e5 km") for i in range(1, 12)
    ]
    system = dataclasses.replace(satcap.system("Saturn"), moons=tuple(many))
    assert satcap.tisserand(system).moons == tuple(many[3:])
    with pytest.raises(satcap.InputError, match="from 1 to 8, not 11"):
        satcap.tisserand(system, moons=many)
    with pytest.raises(satcap.InputError, match="has no moons"):
        satcap.tisserand(dataclasses.replace(system, moons=()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: satcap.tisserand("Jupiter", v_inf=[1, 2]), "v_inf: the unit is missing"),
        (lambda: satcap.tisserand("Jupiter", v_inf=range(1, 30) * KM_S), "from 1 to 20 values"),
        (lambda: satcap.tisserand("Jupiter", altitude=[1, 2] * u.km), "expected one value"),
        (lambda: JUPITER.reach("Europa", "1 km/s", "50 d"), "run from 2.9.* d to 4.5.* d"),
        (lambda: JUPITER.pump_angle("Io", "90 km/s", "50 d"), "all escape"),
        (lambda: JUPITER.excess_speed("Io", "50 d", "9 RJ"), "does not cross Io's"),
        (lambda: JUPITER.excess_speed("Io", "1 d", "5 RJ"), "beyond the semi-major axis"),
        (lambda: JUPITER.orbits("Io", "1 km/s", "-1 deg"), "pump: must be from 0 to 180"),
        (lambda: JUPITER.orbits("Io", "1 km/s", [1, 2] * u.deg, [1, 2, 3] * u.deg), "or 2, not 3"),
        (lambda: JUPITER.resonances("Io", "1 km/s", 10**6), "from 1 to 100"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(satcap.InputError, match=message):
        call()
