"""A planet that is given its barycentre's id stands for its moons too."""

import pytest

import satcap

URANUS = """
[planet]
name = "Uranus"
naif_id = 7
mu = "5793951.3 km3/s2"
radius = "25559 km"
orbit_radius = "19.19 au"
pole = { ra = "77.311 deg", dec = "15.175 deg" }
radius_symbol = "RU"
min_periapsis = "27000 km"
[[planet.moons]]
name = "Titania"
naif_id = 703
mu = "226.9 km3/s2"
radius = "788.9 km"
orbit_radius = "436300 km"
[arrival]
epoch = "2044-12-01"
v_inf = "6.3 km/s"
ra = "0 deg"
dec = "50 deg"
frame = "equator"
[capture]
period = "120 d"
sequences = ["J"]
"""


def mission(tmp_path, forces):
    path = tmp_path / "uranus.toml"
    path.write_text(URANUS + forces, encoding="utf-8")
    return satcap.load_mission(path)


@pytest.mark.parametrize("forces", ["", '[forces]\nthird_bodies = ["Sun"]'])
def test_its_moons_are_not_counted_again(tmp_path, forces):
    posed = mission(tmp_path, forces)
    assert [body.name for body in posed.forces.third_bodies] == ["Sun"]
    [option] = satcap.design(posed).options
    assert option.insertion_dv.value == pytest.approx(993, abs=1)


def test_listing_both_is_an_error(tmp_path):
    with pytest.raises(satcap.InputError, match="Titania and Uranus count the same mass twice"):
        mission(tmp_path, '[forces]\nthird_bodies = ["Sun", "Titania"]')
