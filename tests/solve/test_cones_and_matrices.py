"""Power cones, semidefinite constraints and matrix functions, against optima that are known."""

import cvxpy as cp
import numpy as np
import pytest

import mls_cvx as mls

from ..definitions import relative_error
from .planted import SMOOTH, TOTALS, planted


@pytest.mark.parametrize("name", ["power cone", "long power cone"])
def test_every_symbol_is_right_at_any_size(name):
    for total in TOTALS:
        options, expected = planted(SMOOTH[name], total, seed=0)
        assert relative_error(mls.estimate(**options).pmf, expected) < 1e-6


WEIGHTS, MEANS = np.array([0.3, 0.6]), np.array([2.2e-7, -1.2e-7])
BOTH_WEIGHTS = np.array([WEIGHTS, 1 - WEIGHTS])


@pytest.mark.parametrize(
    "cones",
    [
        lambda p: cp.PowCone3D(p[1:3], p[3:], MEANS, WEIGHTS),
        lambda p: cp.PowConeND(cp.vstack([p[1:3], p[3:]]), cp.Constant(MEANS), BOTH_WEIGHTS),
        lambda p: cp.PowConeND(cp.vstack([p[1:3], p[3:]]).T, cp.Constant(MEANS), BOTH_WEIGHTS.T, 1),
    ],
)
def test_several_power_cones_at_once_equal_their_logarithms(cones):
    def logarithms(p):
        left, right = cp.multiply(WEIGHTS, cp.log(p[1:3])), cp.multiply(1 - WEIGHTS, cp.log(p[3:]))
        return left + right >= np.log(np.abs(MEANS))

    counts, prior = [10**7, 1, 0, 2, 1], [10**7, 1, 0.2, 2, 1]
    expected = mls.estimate(counts, prior, constraints=[logarithms])
    assert np.all(expected.sensitivities[0] > 0)
    assert relative_error(mls.estimate(counts, prior, constraints=[cones]).pmf, expected.pmf) < 1e-6
