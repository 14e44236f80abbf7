"""The arithmetic of quantities, their comparisons, and what is no quantity."""

import pickle
import re
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import mls_cvx as mls
from mls_cvx._sample.intake import as_counts
from mls_cvx._sample.quantities import feature_values

from ..definitions import random_case, solve_plainly

COUNTS = {"R": 3, "B": 2, "G": 1, "Y": 0}
REGION = mls.MaximumLikelihoodSet(COUNTS)
green, yellow, mean = mls.Probability("G"), mls.Probability("Y"), mls.Expectation([1, 2, 3, 4])


def parts(constraint):
    return feature_values(constraint.quantity, as_counts(COUNTS)).tolist(), *constraint.limits()


@pytest.mark.parametrize(
    ("quantity", "values"),
    [
        (green + yellow, [0, 0, 1, 1]),
        (green - 2 * yellow, [0, 0, 1, -2]),
        (-mean, [-1, -2, -3, -4]),
        (1 - yellow, [1, 1, 1, 0]),
        ((mean - 1) / 2, [0, 0.5, 1, 1.5]),
        (np.float64(3) * (green + 1) - green, [3, 3, 5, 3]),
        (sum([green, yellow, yellow]), [0, 0, 1, 2]),
        (green - green, [0, 0, 0, 0]),
    ],
)
def test_arithmetic_against_the_vertices(quantity, values):
    means = REGION.vertices() @ values
    assert REGION.bounds(quantity) == pytest.approx((means.min(), means.max()))
    stored = pickle.dumps(quantity)
    assert REGION.bounds(pickle.loads(stored)) == REGION.bounds(quantity)
    assert b"mls_cvx._" not in stored


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        (yellow <= 2 * green, ([0, 0, -2, 1], -np.inf, 0)),
        (2 * green >= yellow, ([0, 0, 2, -1], 0, np.inf)),
        (mean <= yellow, ([1, 2, 3, 3], -np.inf, 0)),
        (yellow >= mean, ([-1, -2, -3, -3], 0, np.inf)),
        (yellow + 1 == green + 3, ([0, 0, -1, 1], 2, 2)),
        (1 - yellow <= 0.75, ([0, 0, 0, -1], -np.inf, -0.25)),
        ((yellow + 1).between(1, 3), ([0, 0, 0, 1], 0, 2)),
    ],
)
def test_the_left_side_keeps_its_sign_and_constants_join_the_bound(constraint, expected):
    assert parts(constraint) == parts(pickle.loads(pickle.dumps(constraint))) == expected
    assert constraint.is_equality == (expected[1] == expected[2])
    assert not constraint.is_parametric


def test_a_probability_is_an_expectation():
    assert isinstance(yellow, mls.Expectation) and issubclass(mls.Probability, mls.Expectation)


def test_bounds_follow_their_parameters():
    level = cp.Parameter(name="level")
    below, fixed, within = (
        green + level <= yellow,
        yellow + 1 == 2 * level,
        yellow.between(0.125, level),
    )
    assert repr(yellow <= level) == "Probability('Y') <= level"
    with pytest.raises(mls.InputError, match="level has no value"):
        below.limits()
    for value in (0.25, 0.5):
        level.value = value
        assert parts(below) == ([0, 0, 1, -1], -np.inf, -value)
        assert fixed.limits() == (2 * value - 1, 2 * value - 1)
        assert within.limits() == (0.125, value)
        assert REGION.bounds(yellow + level)[0] == value
    assert fixed.is_parametric and fixed.is_equality and not within.is_equality
    assert pickle.loads(pickle.dumps(fixed)).is_equality
    assert not (yellow <= cp.Constant(0.1)).is_parametric
    level.value = 0
    with pytest.raises(mls.InputError, match="above the upper"):
        within.limits()


def test_quantities_do_not_load_cvxpy():
    script = """
import sys, mls_cvx as mls
quantity = 2 * mls.Probability(lambda i: i > 0) - mls.Probability(0) + 1
mls.MaximumLikelihoodSet([3, 1]).bounds(quantity), (quantity <= 1).limits()
sys.exit("cvxpy" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("seed", range(4))
def test_compared_quantities_match_the_plain_model(seed):
    (n, q), rng = random_case(seed, k=8), np.random.default_rng(seed)
    member = (x := n + rng.uniform(0.1, 0.9, 8)) / x.sum()
    ratio = member[:3].sum() / member[2:6].sum()
    first, second = mls.Probability({0, 1, 2}), mls.Probability({2, 3, 4, 5})
    result = mls.estimate(n, q, constraints=[first == ratio * second])
    p, _ = solve_plainly(n, q, more=lambda p: [cp.sum(p[:3]) == ratio * cp.sum(p[2:6])])
    assert result.pmf == pytest.approx(p, abs=1e-6)


@pytest.mark.parametrize(
    "constraint",
    [
        lambda b: mls.Expectation([0, 0, 0, 4]) <= green + b,
        lambda b: green >= mls.Expectation([0, 0, 0, 4]) + b,
        lambda b: 1 - yellow >= 0.95 + b,
    ],
)
def test_a_sensitivity_has_the_sign_of_the_bound_as_written(constraint):
    low, middle, high = (
        mls.estimate(COUNTS, constraints=[constraint(b)]) for b in (-1e-5, 0, 1e-5)
    )
    slope = (high.objective - low.objective) / 2e-5
    assert abs(slope) > 0.1 and middle.sensitivities[0] == pytest.approx(slope, rel=1e-4)


def test_compared_quantities_still_collapse():
    even, small = mls.Probability(lambda i: i % 2 == 0), mls.Probability(range(100))
    assert mls.Problem([1] * 1000, constraints=[even <= 4 * small]).n_classes == 4


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: green * yellow, "factor"),
        (lambda: green / yellow, "A <= r"),
        (lambda: green / 0, "other than 0"),
        (lambda: green * cp.Parameter(), "factor"),
        (lambda: green != 0.1, "!="),
        (lambda: green <= "0.1", "finite number"),
        (lambda: green <= cp.Variable(), "raw constraint"),
        (lambda: green <= cp.Parameter(2), "scalar"),
        (lambda: cp.Parameter() >= green, "quantity first"),
        (lambda: cp.Parameter() + green, "quantity first"),
        (lambda: green.between(yellow, 1), "compare quantities"),
        (lambda: mls.Expectation(cp.Parameter(4)), "cannot be a cvxpy"),
        (lambda: REGION.bounds(cp.Variable(4)), "cannot be a cvxpy"),
        (lambda: REGION.bounds(yellow <= 0.1), "quantity alone"),
        (lambda: REGION.bounds([["R"]]), "do not have"),
    ],
)
def test_misuse_is_explained(action, message):
    with pytest.raises(mls.InputError, match=message):
        action()


@pytest.mark.parametrize("counts", [COUNTS, [3, 2, 1, 0]])
@pytest.mark.parametrize("kind", [lambda function: function, mls.Probability, mls.Expectation])
@pytest.mark.parametrize(
    "function", [lambda p: cp.sum(cp.entr(p)), lambda p: cp.max(p) <= 0.5, lambda p: p[0] + p[1]]
)
def test_a_function_of_p_is_no_quantity(counts, kind, function):
    with pytest.raises(mls.InputError, match="not the vector p"):
        mls.MaximumLikelihoodSet(counts).bounds(kind(function))


def test_predicates_may_answer_with_anything_that_can_be_false():
    for predicate in (re.compile("[RB]").match, lambda s: set(s) & set("RB"), {"R": 1, "B": 1}.get):
        assert REGION.bounds(predicate) == REGION.bounds({"R", "B"})
    with pytest.raises(mls.InputError, match="true or false"):
        REGION.bounds(lambda p: p[0])


@pytest.mark.parametrize("event", [(True, False), pd.array([True, False]), np.array(0)])
def test_a_mask_is_not_read_as_the_symbols_1_and_0(event):
    assert mls.MaximumLikelihoodSet([3, 1]).bounds(event) == pytest.approx((0.6, 0.8))
