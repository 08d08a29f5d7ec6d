"""Jupiter's shipped estimates against JUP365, and the script that fits any planet's."""

import dataclasses
import importlib
from pathlib import Path

import numpy as np
import pytest

from satcap.backends.builtin_ephemeris import BuiltinEphemeris, moon_model
from satcap.backends.builtin_ephemeris.constants import JUPITER, NEPTUNE, URANUS
from satcap.backends.builtin_ephemeris.moon_arcs import MoonArcs, estimates_file, shipped_arcs
from satcap.errors import ConvergenceError

DAY = 86400.0

with pytest.MonkeyPatch.context() as _patch:
    _patch.syspath_prepend(Path(__file__).parents[2] / "tools")
    fit_moons, moon_estimation = map(importlib.import_module, ["fit_moons", "moon_estimation"])


def recipe(planet, **changes):
    return dataclasses.replace(fit_moons.RECIPES[planet], **changes)


@pytest.fixture(scope="module")
def jup365(shared_data):
    return fit_moons.read_tables(shared_data / "jup365", JUPITER)


@pytest.fixture
def short_tables(shared_data, tmp_path):
    """A folder with the first 400 days of each table."""
    for source in (shared_data / "jup365").iterdir():
        header, _, records = source.read_text().partition("$$SOE\n")
        kept = "\n".join(records.splitlines()[: 3 * 21])
        (tmp_path / source.name).write_text(f"{header}$$SOE\n{kept}\n$$EOE\n")
    return tmp_path


def test_every_jup365_epoch_is_within_a_tenth_of_a_km(jup365):
    assert (jup365.times.size, jup365.held_out.sum()) == (2501, 500)
    # A decade at a time, so that all four moons are read while an arc is in memory.
    for rows in np.array_split(np.arange(jup365.times.size), 14):
        for moon, body in enumerate(range(501, 505)):
            states = BuiltinEphemeris().states(body, 599, jup365.times[rows])
            error = states - jup365.states[rows, moon]
            assert np.linalg.norm(error[:, :3], axis=1).max() < 0.1
            assert np.linalg.norm(error[:, 3:], axis=1).max() < 3e-6


def test_a_short_arc_is_recovered_from_a_bad_guess_and_the_fitted_epochs_alone(jup365):
    epoch, short = jup365.times[1250], recipe("Jupiter", reach_days=200)
    truth = np.append(jup365.states[1250], [5.0, 3e-7])
    planet = JUPITER.corrected({"gm": 5.0, "j2": 3e-7})
    times = jup365.times[1240:1261]
    flown = moon_model.propagate(planet, epoch, jup365.states[1250], times - epoch)
    tables = fit_moons.Tables(times, flown)
    tables.states[10, :, 3:] += 1e-6
    tables.states[tables.held_out] += 100.0
    guess = fit_moons.first_guess(short, JUPITER, tables, np.full((21, 4), short.sigma), epoch)
    [arc], _ = fit_moons.adjust(JUPITER, short.per_arc, [guess], {}, np.empty(0))
    error = arc.estimates - truth
    assert np.abs(error[:-2].reshape(4, 6)[:, :3]).max() < 1e-4
    assert abs(error[-2]) < 0.01
    assert abs(error[-1]) < 1e-9


def test_the_script_fits_writes_and_reports(short_tables, monkeypatch, capsys):
    monkeypatch.setenv("SATCAP_CACHE_DIR", str(short_tables / "cache"))
    short = recipe("Jupiter", reach_days=120, spacing_days=160)
    monkeypatch.setitem(fit_moons.RECIPES, "Jupiter", short)
    output = short_tables / "estimates.json"
    assert fit_moons.main([str(short_tables), "--estimates", str(output)]) == 0
    assert MoonArcs.from_json(JUPITER, output.read_text()).estimates.shape == (2, 26)
    rows = [line.strip("|").split("|") for line in capsys.readouterr().out.splitlines()[2:]]
    figures = np.array([row[1:] for row in rows], dtype=float)
    assert figures.shape == (4, 6)
    assert ((figures > 0.0) & (figures < 200.0)).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("", "", "shorter than an arc"),
        ("AU-D", "KM-S", "Output units"),
        ("Jupiter (599)", "Jupiter Barycenter (5)", "Center body name"),
        ("Io (501)", "Europa (502)", "Target body name"),
        ("$$EOE", "", "not a whole table"),
        ("E-03", "E-0x", "cannot read"),
        ("2426565.0", "2426566.0", "differ in their epochs"),
    ],
)
def test_the_script_refuses_other_tables(short_tables, capsys, old, new, message):
    table, output = short_tables / "io.txt", short_tables / "estimates.json"
    table.write_text(table.read_text().replace(old, new))
    assert fit_moons.main([str(short_tables), "--estimates", str(output)]) == 1
    assert message in capsys.readouterr().err
    assert not output.exists()


def flown_tables(planet, corrections, days):
    """Tables that the model itself makes, every 4 days, from its first shipped state."""
    arcs, offsets = shipped_arcs(planet), np.arange(0.0, days + 1.0, 4.0) * DAY
    states = np.reshape(arcs.starts[0][1], (-1, 6))
    flown = moon_model.propagate(planet.corrected(corrections), arcs.epoch(0), states, offsets)
    return fit_moons.Tables(arcs.epoch(0) + offsets, flown)


def test_shared_constants_are_recovered_and_a_table_that_ends_early_is_carried_on():
    truth = {"j2": 2e-6, "Ariel.gm": 0.5, "pole_dec": 0.01}
    whole = flown_tables(URANUS, truth, 160)
    tables = fit_moons.Tables(whole.times, whole.states.copy())
    tables.states[tables.held_out] += 100.0
    tables.states[26:, 4] = np.nan
    shared = {name: fit_moons.RECIPES["Uranus"].shared[name] for name in truth}
    short = recipe("Uranus", spacing_days=40, reach_days=40, shared=shared, until=0.0)
    arcs = fit_moons.fit(dataclasses.replace(short, sigma=1e-3), tables)
    assert arcs.shared == pytest.approx(truth, rel=1e-3)
    assert arcs.extrapolated == {"Miranda": whole.times[25]}
    error = fit_moons.fly_on(arcs, 2, whole.times[-10:]) - whole.states[-10:]
    assert np.abs(error[..., :3]).max() < 1e-3


def test_a_fit_that_runs_out_of_evaluations_says_so(monkeypatch):
    monkeypatch.setattr(moon_estimation, "MAX_EVALUATIONS", 1)
    tables = flown_tables(NEPTUNE, {"j2": 1e-3}, 200)
    with pytest.raises(ConvergenceError, match=r"Neptune's moons about day .* did not converge"):
        fit_moons.fit(recipe("Neptune", spacing_days=100, reach_days=100, until=0.0), tables)


@pytest.fixture
def triton_table(shared_data, tmp_path):
    """The first 1,000 days."""
    lines = (shared_data / "moons" / "triton.csv").read_text().splitlines()
    (path := tmp_path / "triton.csv").write_text("\n".join(lines[:103]))
    return path


def test_the_script_extrapolates_and_tests_that(triton_table, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SATCAP_CACHE_DIR", str(tmp_path / "cache"))
    short = recipe("Neptune", spacing_days=300, reach_days=175, until=2451544.5 + 1250)
    monkeypatch.setitem(fit_moons.RECIPES, "Neptune", short)
    output = tmp_path / "estimates.json"
    assert fit_moons.main([str(tmp_path), "--planet", "neptune", "--estimates", str(output)]) == 0
    assert MoonArcs.from_json(NEPTUNE, output.read_text()).span[1] == 1249.5 * DAY
    *_, row, _, sentence = capsys.readouterr().out.splitlines()
    assert 0.0 < float(row.split("|")[5]) < 20.0
    assert sentence.startswith("Triton is extrapolated after 2002-09-27. Earlier arcs")


@pytest.mark.parametrize(
    ("planet", "old", "new", "message"),
    [
        ("Uranus", "", "", "neither ariel.txt nor ariel.csv"),
        ("Neptune", "", "", "shorter than an arc"),
        ("Neptune", "jd,x", "et,x", "needs the heading"),
        ("Neptune", "2451554.5,", "2451554.5;", "cannot read"),
        ("Neptune", "2451554.5", "2451544.5", "in order of date"),
    ],
)
def test_the_script_refuses_other_csv_tables(triton_table, capsys, planet, old, new, message):
    triton_table.write_text(triton_table.read_text().replace(old, new))
    output = triton_table.with_name("estimates.json")
    arguments = [str(triton_table.parent), "--planet", planet, "--estimates", str(output)]
    assert fit_moons.main(arguments) == 1
    assert message in capsys.readouterr().err
    assert not output.exists()


def test_the_script_refuses_another_planets_estimates(triton_table, capsys):
    arguments = ["--planet", "Neptune", "--check", "--estimates", str(estimates_file(URANUS))]
    assert fit_moons.main([str(triton_table.parent), *arguments]) == 1
    assert "not estimates of Neptune's moons" in capsys.readouterr().err
