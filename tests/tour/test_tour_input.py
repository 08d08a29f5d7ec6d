"""A [tour] that cannot be meant is refused, with the key that is at fault."""

import pytest

import satcap
from satcap.io import examples

JPL = examples.text("europa-clipper-jpl")
FLYBY = '\n[[tour.flybys]]\nmoon = "Europa"\nnear = "2031-08-01"\n'


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (JPL + FLYBY * 193, "tour.flybys: a tour has from 1 to 200, not 201"),
        (JPL.partition("[[tour")[0], "tour.flybys: is missing"),
        (JPL + FLYBY.replace("Europa", "Titan"), r"tour.flybys\[9\].moon: unknown moon of Jupiter"),
        (JPL + FLYBY.replace("Europa", "Io"), "Io orbits at 5.90 RJ, inside the tour's min_peri"),
        (JPL + FLYBY.replace("2031", "2030"), r"tour.flybys\[9\].near: .* in order of time"),
        (JPL + FLYBY.replace("2031", "2066"), "limit of 30 years"),
        (JPL + FLYBY.replace('"2031-08-01"', '"soon"'), r"tour.flybys\[9\].near: cannot read"),
        (JPL + FLYBY + 'altitude = "-5 km"', r"tour.flybys\[9\].altitude: -5 km is not above"),
        (JPL + FLYBY + "altitude = 50", r"tour.flybys\[9\].altitude: the unit is missing"),
        (JPL + FLYBY + 'v_inf = "4 km/s"', r"tour.flybys\[9\].v_inf: expected three components"),
        (JPL + FLYBY + 'v_inf = ["0 m/s", "0 m/s", "0 m/s"]', "v_inf: its size must be"),
        (JPL + FLYBY + 'alt = "50 km"', "unknown key 'alt'"),
        (JPL.replace("[tour]", '[tour]\nmin_altitude = ["1 km", "2 km"]'), "expected one value"),
        (JPL + '[forces]\nthird_bodies = ["Ganymede"]', "the tour needs Europa among them"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refusals(tmp_path, text, reason):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(satcap.InputError, match=reason):
        satcap.load_mission(tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("flybys", "reason"),
    [
        ([("Europa", "2030-01-01")], "flyby 1 .* must come an orbit after the capture"),
        ([("Ganymede", "2030-10-30"), ("Io", "2030-11-01"), ("Io", "2030-11-01")], "flyby 3"),
    ],
)
def test_dates_that_no_leg_can_join(clipper, flybys, reason):
    tour = satcap.Tour([satcap.TourFlyby(*flyby) for flyby in flybys])
    with pytest.raises(satcap.NoSolutionError, match=reason):
        satcap.design(clipper(tour=tour, window="1 d"))
