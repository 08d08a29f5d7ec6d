"""The coast after the last encounter is flown coarsely, for speed."""

from pathlib import Path

import satcap

CASES = Path(__file__).parents[1] / "cases"


def test_a_burn_is_planned_where_the_coasts_error_jumps_across_its_goal():
    flown = satcap.load_trajectory(CASES / "early-finite-burn.json")
    assert list(satcap.navigate(flown, runs=2, workers=1).table()["outcome"]) == ["captured"] * 2
