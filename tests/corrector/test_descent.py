"""The corrector on problems whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from satcap import ConvergenceError
from satcap.corrector.curvature import convexify
from satcap.corrector.descent import minimize
from satcap.corrector.problem import InfeasibleError, Output, Role, Term, Variable

COST, ZERO, NOT_NEGATIVE, MANEUVER = Role


def solve(variables, *parts, **settings):
    """Each part is a role, a function of the variables by name, and perhaps a name."""
    terms = [
        Term(
            {name: name for name in variables},
            [Output(role, *name, size=3 if role is MANEUVER else 1)],
            lambda values, batch, function=function: [function(values)],
        )
        for role, function, *name in parts
    ]
    return minimize(variables, terms, **settings)


def free(**guesses):
    return {name: Variable(guess, 1.0) for name, guess in guesses.items()}


def test_hock_and_schittkowskis_problem_71():
    guesses = {"a": 1.0, "b": 5.0, "c": 5.0, "d": 1.0}
    found = solve(
        {name: Variable(guess, 1.0, 1.0, 5.0) for name, guess in guesses.items()},
        (COST, lambda v: v.a * v.d * (v.a + v.b + v.c) + v.c),
        (ZERO, lambda v: v.a**2 + v.b**2 + v.c**2 + v.d**2 - 40),
        (NOT_NEGATIVE, lambda v: v.a * v.b * v.c * v.d - 25),
    )
    assert list(found.variables.values()) == pytest.approx(
        [1, 4.7429996, 3.82115, 1.3794083], abs=1e-4
    )


def test_a_constraint_stated_twice_hides_no_slope():
    found = solve(
        free(x=0.0, y=0.0, z=1.0),
        (COST, lambda v: (v.x - 3) ** 2 + (v.y - 3) ** 2 + v.z**2),
        *[(ZERO, lambda v: v.x - v.y)] * 2,
    )
    assert list(found.variables.values()) == pytest.approx([3, 3, 0], abs=1e-4)


def test_a_saddle_and_a_maximum_are_left():
    saddle = solve(free(x=0.0, y=0.0), (COST, lambda v: v.x**2 + (v.y**2 - 1) ** 2))
    assert abs(saddle.variables["y"]) == pytest.approx(1, abs=1e-3)
    on_circle = (ZERO, lambda v: v.x**2 + v.y**2 - 1)
    top = solve(free(x=0.0, y=1.0), (COST, lambda v: v.y), on_circle)
    assert top.variables["y"] == pytest.approx(-1, abs=1e-5)


def test_a_descent_cut_short_is_not_answered():
    valley = (
        free(x=-1.2, y=1.0, z=0.0),
        (COST, lambda v: 100 * (v.y - v.x**2) ** 2 + (1 - v.x) ** 2),
        (ZERO, lambda v: v.z - v.x),
    )
    with pytest.raises(ConvergenceError, match="still falling"):
        solve(*valley, steps=4)
    assert list(solve(*valley).variables.values()) == pytest.approx([1, 1, 1], abs=1e-3)


def test_a_cost_with_no_floor_is_not_answered():
    with pytest.raises(ConvergenceError, match="still falling"):
        solve(free(x=0.0), (COST, lambda v: v.x))


def test_a_failure_names_the_constraint_and_the_limit_in_its_way():
    variables = {
        "x": Variable(0.5, 1.0, 0.0, 1.0, "the wall"),
        "y": Variable(0.0, 1.0, -9, 9, "no"),
    }
    goal = (ZERO, lambda v: v.x - v.y**2 - 2, "the goal")
    with pytest.raises(InfeasibleError, match=r"the goal cannot be met.*; the wall stands"):
        solve(variables, goal)
    held = variables | {"x": variables["x"].held()}
    with pytest.raises(InfeasibleError, match="the wall stands"):
        solve(held, goal)
    with pytest.raises(InfeasibleError) as error:
        solve(free(x=1.0), (ZERO, lambda v: v.x**2 + 1))
    assert error.value.limit == ""


def test_a_maneuver_vanishes_exactly():
    """The Fermat point of a triangle with an angle over 120 degrees is that corner."""
    corners = np.array([[0.0, 0, 0], [1, 0.2, 0], [-1, 0.2, 0]])
    found = solve(free(p=np.ones(3)), *((MANEUVER, lambda v, c=c: v.p - c) for c in corners))
    assert np.abs(found.variables["p"]).max() < 1e-9
    assert found.cost == pytest.approx(2 * np.hypot(1, 0.2), abs=1e-8)


@given(st.integers(0, 10**6))
def test_a_sum_of_sizes_is_as_small_as_a_linear_programme_finds(seed):
    random = np.random.default_rng(seed)
    rows, goal = random.normal(size=(2, 5)), random.normal(size=2)
    found = solve(
        free(x=random.normal(size=5)),
        *((MANEUVER, lambda v, i=i: np.outer(v.x[:, i], [1, 0, 0])) for i in range(5)),
        *((ZERO, lambda v, i=i: v.x @ rows[i] - goal[i]) for i in range(2)),
    )
    least = optimize.linprog(np.ones(10), A_eq=np.hstack([rows, -rows]), b_eq=goal)
    assert found.cost == pytest.approx(least.fun, abs=2e-5)
    assert rows @ found.variables["x"] == pytest.approx(goal, abs=2e-9)


@given(st.integers(0, 10**6), st.integers(5, 200), st.booleans())
def test_a_hessian_is_made_convex_and_changed_only_if_it_was_not(seed, size, definite):
    band = np.triu(np.tril(np.random.default_rng(seed).normal(size=(size, size)), 4))
    dense = band @ band.T + 0.1 * np.eye(size) if definite else band + band.T - np.eye(size)
    upper = convexify(sparse.coo_matrix(dense)).upper.toarray()
    whole = upper + np.triu(upper, 1).T
    assert np.linalg.eigvalsh(whole)[0] > -1e-9
    assert np.linalg.eigvalsh(whole - dense)[0] > -1e-9
    assert np.allclose(whole, dense, atol=1e-5) == (np.linalg.eigvalsh(dense)[0] > 0)
