import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import satcap
from satcap import trade

FOURTEEN_F8 = {"v_inf": "5.718 km/s", "dec": "-3.347 deg"}


def test_tables_1_and_2():
    rows = {row["moons"]: row for row in trade("synodic")}
    for moons, days, drift in [
        ("Ganymede-Io", 2.35, -5.3),
        ("Ganymede-Europa", 7.05, -5.3),
        ("Europa-Ganymede", 7.05, -5.3),
        ("Europa-Io", 3.53, -2.6),
        ("Io-Ganymede", 2.35, -5.2),
        ("Io-Europa", 3.53, -2.6),
    ]:
        assert rows[moons]["synodic_period_days"] == pytest.approx(days, abs=0.01)
        assert rows[moons]["drift_deg"] == pytest.approx(drift, abs=0.1)
    for moon, days, advance in (
        ("Io", 1.98, 42.7),
        ("Europa", 4.51, 97.3),
        ("Ganymede", 12.52, 270.1),
    ):
        assert rows[f"Callisto-{moon}"]["synodic_period_days"] == pytest.approx(days, abs=0.01)
        assert rows[f"Callisto-{moon}"]["advance_deg"] == pytest.approx(advance, abs=0.1)
        assert rows[f"{moon}-Callisto"]["advance_deg"] == pytest.approx(advance + 360, abs=0.1)


def test_table_23s_unaided_and_triple_rows():
    table = trade("flybys", altitude=300 * u.km)
    for flybys, published, tolerance in (
        (0, [825, 735, 641, 524, 371], 5),
        (3, [202, 232, 245, 234, 190], 2),
    ):
        assert list(table["insertion_dv_m_s"][table["flybys"] == flybys]) == pytest.approx(
            published, abs=tolerance
        )


def test_every_pair_is_traded_against_period():
    table = trade("period", **FOURTEEN_F8)
    assert len(set(table["sequence"])) == 12
    cjg = table[table["sequence"] == "CJG"]
    assert np.all(np.diff(cjg["insertion_dv_m_s"]) < 0)
    # Scott et al. quote 580 m/s, which does not follow from their table 4; a separate
    # implementation of their model gives this.
    assert cjg["insertion_dv_m_s"][cjg["period_days"] == 200] == pytest.approx(612, abs=1)


def test_a_higher_second_flyby_costs_more_but_never_more_than_none():
    table = trade("altitude", sequences=["CJG"], **FOURTEEN_F8)
    assert np.all(np.diff(table["insertion_dv_m_s"]) > 0)
    alone = satcap.estimate("CJ", periapsis=table["periapsis_km"].quantity[-1], **FOURTEEN_F8)
    assert table["insertion_dv_m_s"][-1] < alone.insertion_dv.value


def test_delivered_mass_follows_the_rocket_equation():
    table = trade("mass", sequences=["CJG"], mass=5000 * u.kg, isp=320 * u.s)
    expected = 5000 * np.exp(-table["insertion_dv_m_s"].value / (320 * 9.80665))
    assert table["delivered_mass_kg"].value == pytest.approx(expected, abs=0.06)


def test_figure_1s_limit_is_below_a_hohmann_arrival_and_is_a_true_zero():
    table = trade("no-burn", sequences=["GIJ", "CGJ"])
    for sequence, row in zip(("GIJ", "CGJ"), table[table["altitude_km"] == 500], strict=True):
        assert row["v_inf_km_s"] < 5.65
        speed, radius = row["v_inf_km_s"] * u.km / u.s, row["periapsis_km"] * u.km
        found = satcap.estimate(sequence, speed, periapsis=radius, period=800 * u.day)
        # All that is left for the burn is the step from a parabola to that period.
        from_parabola = satcap.estimate(
            "J", 1e-6 * u.km / u.s, periapsis=radius, period=800 * u.day
        )
        assert found.insertion_dv.value == pytest.approx(from_parabola.insertion_dv.value, abs=0.5)


@pytest.mark.parametrize(
    "study", ["period", "altitude", "periapsis", "mass", "no-burn", "synodic", "flybys"]
)
def test_each_study_has_a_table_and_a_figure(cli, tmp_path, study):
    arguments = ["trade", study, "--sequence", "GIJ", "--sequence", "CJG", "--out", tmp_path]
    status, out, _ = cli(*arguments, "--json")
    assert status == 0
    assert len(json.loads(out)["rows"]) == len(Table.read(tmp_path / f"trade-{study}.ecsv")) > 1
    assert (tmp_path / f"trade-{study}.png").read_bytes().startswith(b"\x89PNG")


def test_the_printed_table_has_a_row_for_each_sequence(cli, tmp_path):
    _, out, _ = cli("trade", "period", "--planet", "saturn", "--out", tmp_path)
    assert [line.split()[0] for line in out.splitlines()[3:]] == ["J", "TJ", "JT"]


def test_a_study_keeps_within_the_limits():
    assert trade("flybys", sequences="GJ", min_periapsis="4 RJ")["periapsis_km"].min() == 4 * 71492
    assert trade("period", sequences="GJ", period="800 d")["period_days"].max() == 800
    with pytest.raises(satcap.InputError, match="below min_periapsis"):
        trade("period", periapsis="2 RJ", min_periapsis="5 RJ")


@pytest.mark.parametrize("dec", ["0", "-1.5", "-3.347"])
def test_the_periapsis_study_has_what_estimate_finds_between_its_radii(cli, tmp_path, dec):
    names, arrival = ["GJC", "CJG", "GJ"], {"v_inf": "5.718 km/s", "dec": f"{dec} deg"}
    table = trade("periapsis", sequences=names, **arrival)
    flags = [f"--sequence={name}" for name in names]
    _, out, _ = cli("trade", "periapsis", *flags, "--v-inf=5.718", "--dec", dec, "--out", tmp_path)
    rings = [line for line in satcap.plot_trade(table).axes[0].lines if line.get_marker() == "o"]
    for name, ring in zip(names, rings, strict=False):
        found = satcap.estimate(name, **arrival)
        burn, radii = found.insertion_dv.value, found.periapsis.to_value(satcap.RJ)
        [row] = table[table["is_estimate"] & (table["sequence"] == name)]
        assert row["insertion_dv_m_s"] == pytest.approx(burn, abs=0.06)
        assert row["periapsis_km"] == pytest.approx(found.periapsis.value, abs=1.0)
        assert f"{name} {burn:.1f} at {radii:.2f}" in " ".join(out.split())
        assert ring.get_xydata()[0] == pytest.approx([radii, burn], abs=0.06)


def test_no_line_is_drawn_across_periapses_that_have_no_capture(cli, tmp_path):
    table = trade("periapsis", sequences="CJG", **FOURTEEN_F8)
    x, y = satcap.plot_trade(table).axes[0].lines[0].get_data()
    assert np.isnan(y[x < 8.5]).all()
    assert x[0] == 3.0
    arrival = "--v-inf=5.718", "--dec=-3.347"
    assert cli("trade", "periapsis", "--sequence=CJG", *arrival, "--out", tmp_path)[0] == 0
