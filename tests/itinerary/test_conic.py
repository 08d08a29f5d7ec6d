"""The conic optimiser about any body, against closed formulas."""

import math

import numpy as np
import pytest

import satcap
from satcap.backends.almanac import Almanac
from satcap.corrector.problem import Variable
from satcap.itinerary import conic
from satcap.itinerary.events import to_trajectory
from satcap.itinerary.plan import Coast, Itinerary
from satcap.itinerary.steps import BurnStep, StateStep, free_state


def held(time, state):
    return {name: variable.held() for name, variable in free_state(time, np.array(state)).items()}


@pytest.mark.parametrize("name", ["Sun", "Jupiter", "Moon"])
@pytest.mark.parametrize("revs", [0, 2])
def test_a_half_turn_between_circles_is_hohmanns(name, revs):
    body = satcap.body(name)
    mu, inner = body.mu.value, 1.5e8 if name == "Sun" else 3 * body.radius.value
    outer, speed = 2 * inner, math.sqrt(mu / inner)
    seconds = (1 + 2 * revs) * math.pi * math.sqrt((1.5 * inner) ** 3 / mu)
    first, second = speed * (math.sqrt(4 / 3) - 1), speed * (math.sqrt(1 / 2) - math.sqrt(1 / 3))
    guess = speed * np.array([0.004, 0.15, 0.02])
    leave = BurnStep(
        **held(0.0, [inner, 0, 0, 0, speed, 0]), origin=body, dv=Variable(guess, 1.0), purpose="a"
    )
    # Flown backward from its circle, the second burn is the coast's own maneuver.
    there = [-outer, 0, 0, 0, -math.sqrt(mu / outer), 0]
    arrive = StateStep(**held(seconds, there), origin=body, kind="end")
    coast = Coast(satcap.ForceModel(body), purpose="b", share=Variable(1.0, 1.0).held())
    found = conic.optimize(Itinerary((leave, arrive), (coast,), Almanac(satcap.Backends())))
    burns = [burn.magnitude.value / 1e3 for burn in to_trajectory(found).burns]
    assert burns == pytest.approx([first, second], abs=2e-5)


def test_an_open_gap_is_an_error_that_names_its_leg():
    earth = satcap.body("Earth")
    ends = (
        StateStep(**held(time, [7000, 0, 0, 0, 7.5, 0]), origin=earth, label=label)
        for time, label in ((0.0, "here"), (1000.0, "there"))
    )
    posed = Itinerary(tuple(ends), (Coast(satcap.ForceModel(earth)),), Almanac(satcap.Backends()))
    with pytest.raises(satcap.ConvergenceError, match="leg from here to there cannot be closed"):
        conic.optimize(posed)
