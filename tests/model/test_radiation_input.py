"""Shielding and doses as people write them."""

import pickle

import astropy.units as u
import pytest

from satcap import InputError, Radiation
from satcap.io.system_table import text
from satcap.model.units import GRAY, KRAD, scalar


@pytest.mark.parametrize(
    ("given", "g_cm2"),
    [
        (None, 0.6858),
        ("100 mil", 0.6858),
        ("100 Mils", 0.6858),
        ("0.1 in", 0.6858),
        (100 * u.imperial.mil, 0.6858),
        ("8 mm", 2.16),
        (0.8 * u.cm, 2.16),
        ("2.2 g/cm2", 2.2),
        ("2.2 g/cm\N{SUPERSCRIPT TWO}", 2.2),
        (22 * u.kg / u.m**2, 2.2),
    ],
)
def test_shielding(given, g_cm2):
    shielding = Radiation(given).shielding
    assert (shielding.value, str(shielding.unit)) == (pytest.approx(g_cm2, rel=1e-14), "g / cm2")


@pytest.mark.parametrize(
    "given", ["20 krad", "20 kRad", "0.02 Mrad", "200 Gy", "0.2 kGy", 200 * GRAY, 20 * KRAD]
)
def test_doses(given):
    assert f"{Radiation(max_dose=given).max_dose:g}" == "20 krad"


@pytest.mark.parametrize("angle", [20 * u.krad, 1 * u.Mrad, "20 mrad", "20000 rad", "20 deg"])
def test_an_angle_is_no_dose(angle):
    with pytest.raises(InputError, match=r"max_dose: .* is an angle"):
        Radiation(max_dose=angle)


@pytest.mark.parametrize("dose", ["0.001 krad", "1e-6 Mrad", 1 * KRAD])
def test_a_dose_is_no_angle(dose):
    with pytest.raises(InputError, match="wrong dimension"):
        scalar(dose, u.deg, "dec")


def test_other_fields_keep_their_units():
    assert scalar("2 mrad", u.rad, "pointing").value == pytest.approx(0.002)
    with pytest.raises(InputError, match="unknown unit 'mil'"):
        scalar("100 mil", u.km, "altitude")


@pytest.mark.parametrize(
    ("field", "given", "message"),
    [
        ("shielding", 2.2, "unit is missing"),
        ("shielding", "100", "unit is missing"),
        ("shielding", "-8 mm", "more than 0 mm"),
        ("shielding", "0 g/cm2", "more than 0"),
        ("shielding", "nan mm", "finite"),
        ("shielding", "2.7 g/cm3", "no thickness or mass per area"),
        ("shielding", [1, 2] * u.mm, "one value"),
        ("max_dose", 20, 'write it as "20 krad"'),
        ("max_dose", "0 krad", "more than 0 krad"),
        ("max_dose", "20 km", "wrong dimension"),
        ("max_dose", True, "expected a quantity"),
    ],
)
def test_bad_input_names_its_field(field, given, message):
    with pytest.raises(InputError, match=f"^{field}: .*{message}"):
        Radiation(**{field: given})


def test_it_comes_back_equal_from_text_and_from_a_pickle():
    radiation = Radiation("123 mil", "0.0371 Mrad")
    assert Radiation(text(radiation.shielding), text(radiation.max_dose)) == radiation
    copy = pickle.loads(pickle.dumps(radiation))
    assert copy == radiation != Radiation("123 mil")
    assert copy.max_dose.to_value(GRAY) == pytest.approx(371.0)


def test_sieverts_are_no_dose():
    with pytest.raises(InputError, match=r"sieverts|unknown unit"):
        Radiation(max_dose="3 Sv")
