"""A tour's table, and the tour on the Tisserand graph."""

import csv
import dataclasses
import itertools
import json

import astropy.units as u
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pytest import approx
from scipy.integrate import trapezoid

import satcap
from satcap.cli.design_output import print_everything
from satcap.designer.flyby_measures import measure_flybys
from satcap.io.result_file import design_document
from satcap.io.summary import tour_columns

OWN_PLANET = """
[planet]
name = 'X $\\frac{'
naif_id = 799
mu = "5793951 km3/s2"
radius = "25559 km"
radius_symbol = '$^$'
[[planet.moons]]
name = '_$^$ [b]'
naif_id = 703
mu = "227 km3/s2"
radius = "789 km"
orbit_radius = "436300 km"
"""


@pytest.fixture
def design(designed):
    return designed("europa-clipper-jpl")


@pytest.fixture
def in_orbit(design):
    """The same tour, ended by a burn at its last flyby."""
    option = design.options[0]
    events, arcs = option.trajectory.events, option.trajectory.arcs
    burn = satcap.Burn(events[-1].state, [3, 0, 0] * u.km / u.s, "orbit insertion")
    events = *events, burn, satcap.Event(burn.state, "end")
    trajectory = dataclasses.replace(option.trajectory, events=events, arcs=arcs + arcs[-1:] * 2)
    option = dataclasses.replace(option, trajectory=trajectory, _flyby_measures=())
    return dataclasses.replace(design, options=(option,))


def labels_of(figure):
    """Their texts, once it is known that all are on the page and none covers another."""
    renderer, [axes] = FigureCanvasAgg(figure).get_renderer(), figure.axes
    labels = [*axes.texts, *figure.texts, *figure.legends]
    boxes = [(label.get_window_extent(renderer), label) for label in labels]
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box, _ in boxes)
    slanted = [label for label in axes.texts if label.get_rotation()]
    level = [(box, label) for box, label in boxes if label not in slanted]
    assert [(a[1], b[1]) for a, b in itertools.combinations(level, 2) if a[0].overlaps(b[0])] == []
    return [(label.get_text(), label.get_weight()) for label in axes.texts]


def test_the_table_is_jpls(design, shared_data):
    with (shared_data / "tours" / "clipper_21F31_V4_encounters.csv").open() as file:
        rows = [{k.strip(): v for k, v in row.items()} for row in csv.DictReader(file)][2:10]
    table = design.options[0].tour_table()
    for name, unit, key, count, tolerance in [
        ("v_inf", "km/s", "VINF", 8, 0.03),
        # Nothing that follows aims the last flyby, so it passes another side of Europa.
        ("period", "d", "PER", 7, 0.35),
        ("periapsis", satcap.RJ, "RP", 7, 0.1),
        ("inclination", "deg", "INC", 7, 0.2),
        ("solar_phase", "deg", "PHS", 7, 1.5),
    ]:
        theirs = [float(row[key]) for row in rows[:count]]
        assert table[name].to_value(unit)[:count] == approx(theirs, abs=tolerance), name


def test_the_dose_builds_up_to_the_options(design):
    option, mission = design.options[0], design.mission
    doses, (first, second) = option.tour_table()["dose"], option.trajectory.flybys[4:6]
    assert np.all(np.diff(doses) > 0) and u.isclose(doses[-1], option.dose, rtol=1e-9)
    seconds = np.linspace(0, second.state.tdb_seconds - first.state.tdb_seconds - 1, 3000)
    positions = satcap.sample(option.trajectory, first.epoch + seconds * u.s)[:, :3]
    times, shield = first.state.tdb_seconds + seconds, mission.radiation.shielding.value
    rates = mission.backends.dose_rates(mission.planet.planet, times, positions, shield)
    assert (doses[4] - doses[3]).value == approx(trapezoid(rates, times), rel=0.01)


def test_a_file_keeps_the_table_and_one_without_it_lacks_only_doses(design, tmp_path):
    document, path, system = (
        design_document(design),
        tmp_path / "result.json",
        design.mission.planet,
    )
    whole = tour_columns(design.options[0], system)

    def reopened():
        path.write_text(json.dumps(document))
        return tour_columns(satcap.load_design(path).options[0], system)

    assert reopened() == whole
    rows = document["options"][0]["tour_flybys"]
    assert rows[-1]["dose_krad"] == approx(document["options"][0]["dose_krad"])
    rows.pop()
    with pytest.raises(satcap.InputError, match=r"damaged.*a row for each flyby"):
        reopened()
    rows[0]["period_days"] = "long"
    with pytest.raises(satcap.InputError, match=r"damaged.*period_days"):
        reopened()
    del document["options"][0]["tour_flybys"]
    assert reopened() == whole | {"Dose so far\nkrad": ["-"] * 8}


def test_an_ephemeris_with_no_sun_gives_no_solar_phase(design):
    class Sunless(satcap.Backends):
        def states(self, body, center, times):
            if body.name == "Sun":
                raise satcap.CoverageError("no Sun")
            return super().states(body, center, times)

    first, *_ = measure_flybys(design.options[0].phases["tour"], Sunless())
    assert first.solar_phase_deg is None and first.period_days == approx(64.4, abs=0.5)


def test_a_capture_alone_has_no_table_but_is_marked(designed):
    option = designed("europa-clipper-baseline").options[0]
    with pytest.raises(satcap.InputError, match="has no tour"):
        option.tour_table()
    with pytest.raises(satcap.InputError, match="it is at Jupiter"):
        satcap.plot_tisserand(satcap.tisserand("Saturn"), option)
    figure = satcap.plot_tisserand(satcap.tisserand("Jupiter"), option)
    texts = [text for text, _ in labels_of(figure)]
    assert "Capture" in texts and texts.count("4") == texts.count("1:1") == 4


def test_a_tour_into_orbit_ends_with_its_arrival(in_orbit, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_everything(in_orbit)
    out = capsys.readouterr().out
    [last] = [line.split() for line in out.splitlines() if line.startswith("8  2031")]
    assert last[3:9] == ["Europa", "50", "4.50", "-", "-", "-"] and len(last) == 11
    assert "3000.0 into orbit about Europa" in " ".join(out.split())
    figure = satcap.plot_tisserand(satcap.tisserand("Jupiter"), in_orbit.options[0])
    assert ("8: arrival", "bold") in labels_of(figure)
    [star] = [line for line in figure.axes[0].lines if line.get_marker() == "*"]
    seventh = in_orbit.options[0].tour_table()[6]
    place = [seventh["periapsis"].to_value(satcap.RJ), seventh["period"].value]
    assert star.get_xydata()[0] == approx(place, rel=0.03)


def test_the_graph_has_each_flyby_where_the_table_does(design):
    option = design.options[0]
    figure = satcap.plot_tisserand(satcap.tisserand("Jupiter", moons="Ganymede"), option)
    bold = {text for text, weight in labels_of(figure) if weight == "bold"}
    assert bold == {"Capture", *"12345678", "9:1", "5:1"}
    lines, table = figure.axes[0].lines, option.tour_table()
    marks = [x.get_xydata()[0] for x in lines if (x.get_marker(), x.get_markersize()) == ("o", 7)]
    orbits = table["periapsis"].to_value(satcap.RJ), table["period"].value
    assert np.transpose(marks) == approx(np.array(orbits))
    bands = [line.get_ydata() for line in lines if line.get_linewidth() == 7]
    # The last flyby is lower than the graph's altitude.
    assert all(b.min() < p < b.max() for b, p in zip(bands[:7], orbits[1][:7], strict=True))


def test_flybys_that_overlap_share_a_label(design):
    ranges = {"period_range": ["0.01 d", "1e6 d"], "periapsis_range": ["1 RJ", "1000 RJ"]}
    graph = satcap.tisserand("Jupiter", moons="Io", v_inf="1 km/s")
    labels = labels_of(satcap.plot_tisserand(graph, design.options[0], **ranges))
    runs = [
        text.split("\N{EN DASH}") for text, _ in labels if text[0].isdigit() and ":" not in text
    ]
    assert max(map(len, runs)) == 2
    assert {n for run in runs for n in range(int(run[0]), int(run[-1]) + 1)} == set(range(1, 9))


def test_the_command_takes_a_result_with_or_without_its_planet(cli, design, tmp_path):
    satcap.save_result(design, tmp_path / "result.json")
    status, out, _ = cli("tisserand", "jupiter", tmp_path, "--out", tmp_path)
    assert status == 0 and "8 flybys in 412 d" in out
    assert (tmp_path / "tisserand.png").read_bytes().startswith(b"\x89PNG")
    flags = "--v-inf", "4", "--json", "--out", tmp_path / "t.svg"
    found = json.loads(cli("tisserand", tmp_path / "result.json", *flags)[1])
    assert found["tour_flybys"] == design_document(design)["options"][0]["tour_flybys"]
    assert [contour["moon"] for contour in found["contours"]] == ["Europa", "Ganymede"]
    assert "not Saturn" in cli("tisserand", "Saturn", tmp_path)[2]
    assert "choose from 1 to 1" in cli("tisserand", tmp_path, "--option", "2")[2]


def test_a_users_own_planet_keeps_its_names_as_text(cli, tmp_path):
    (tmp_path / "x.toml").write_text(OWN_PLANET)
    status, out, _ = cli("tisserand", tmp_path / "x.toml", "--v-inf", "3.27", "--out", tmp_path)
    assert status == 0 and "Resonances with _$^$ [b] at 3.27 km/s" in out
    # The moon is Titania. Heaton and Longuski's tour has 52.2 d and 9.1 radii at that speed.
    [(_, period, _, _, periapsis, *_)] = [x.split() for x in out.splitlines() if x[:4] == "6:1 "]
    assert float(period) == approx(52.2, abs=0.1)
    assert float(periapsis) / 25559 == approx(9.1, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Jupter"], "did you mean 'Jupiter'"),
        (["Jupiter", "--moons", "Titan"], "unknown moon of Jupiter 'Titan'"),
        (["Jupiter", "--v-inf", "0"], "v_inf: must be at least"),
        (["Jupiter", "--altitude", "1,2"], "one for each of Io, Europa"),
        (["Jupiter", "--period-range", "5"], "a lowest and a highest"),
        (["Jupiter", "--periapsis-range", "8,16"], "16 km is below the surface"),
        (["Jupiter", "--option", "2"], "chooses from a RESULT"),
    ],
)
def test_bad_flags_get_one_line(cli, arguments, message, tmp_path):
    status, out, err = cli("tisserand", *arguments, "--out", tmp_path)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
