"""Power cones, semidefinite constraints and matrix functions, against optima that are known."""

import cvxpy as cp
import numpy as np
import pytest

import mls_cvx as mls

from ..definitions import relative_error, solve_plainly
from .planted import KINKED, SMOOTH, TOTALS, moments, outcome, planted


@pytest.mark.parametrize("name", SMOOTH)
def test_every_symbol_is_right_at_any_size(name):
    for total in TOTALS:
        options, expected = planted(SMOOTH[name], total, seed=0)
        assert relative_error(mls.estimate(**options).pmf, expected) < 1e-6


@pytest.mark.parametrize(
    ("name", "total", "seed"),
    [
        ("tied eigenvalues", 10**8, 9),
        ("twice singular", 10**8, 1),
        ("twice singular", 10**8, 3),
        ("low rank", 10**6, 0),
    ],
)
def test_short_steps_beside_a_kink_do_not_pass_for_convergence(name, total, seed):
    assert outcome(KINKED[name], total, seed)[0] in ("right", "warned")


@pytest.mark.parametrize(
    ("name", "total", "seed"), [("tied eigenvalues", 10**4, 70), ("twice singular", 10**3, 49)]
)
def test_two_solves_must_agree_on_symbols_below_one_count(name, total, seed):
    assert outcome(KINKED[name], total, seed)[0] in ("right", "warned")


@pytest.mark.parametrize("name", KINKED)
def test_a_kink_is_right_on_a_small_sample(name):
    assert outcome(KINKED[name], 30, seed=0)[0] == "right"


@pytest.mark.parametrize(
    ("name", "total", "seed"),
    [
        ("norm at zero", 10**3, 81),
        ("norm at zero", 10**8, 37),
        ("norm at zero", 10**8, 84),
        ("norm near zero", 10**8, 37),
        ("group lasso", 10**6, 0),
    ],
)
def test_a_norm_at_its_kink_or_beside_it(name, total, seed):
    options, expected = planted(KINKED[name], total, seed)
    assert relative_error(mls.estimate(**options).pmf, expected) < 3e-6


@pytest.mark.parametrize("order", [1.5, 2, 4])
@pytest.mark.parametrize("push", [0.1, 9])
def test_a_norm_holds_the_prior_only_against_a_weak_push(order, push):
    counts = np.array([6 * 10**7, 4 * 10**7, 3, 0])
    prior = (counts + 0.5) / (counts + 0.5).sum()
    penalty = [lambda p: cp.pnorm(p - prior, order) + push * (p[2] - p[3])]
    expected = counts + (0.5 if push < 1 else np.array([0.5, 0.5, 0, 1]))
    result = mls.estimate(counts, prior, penalties=penalty)
    assert relative_error(result.pmf, expected / expected.sum()) < 1e-6


def test_a_matrix_that_cvxpy_makes_symmetric_stays_so():
    penalty = [lambda p: cp.lambda_max(cp.reshape(p, (2, 2), order="C"))]
    result = mls.estimate([3, 2, 1, 4], [3, 3, 1, 4], penalties=penalty)
    assert result[1] == pytest.approx(result[2])


CONES = {
    "second-order": lambda p, t: cp.SOC(p[2] + p[3], cp.hstack([1.8 * t, p[2] - p[3]])),
    "second-order columns": lambda p, t: cp.SOC(
        t * np.array([9, 1.15]), cp.vstack([p[1:3], p[2:]])
    ),
    "second-order rows": lambda p, t: cp.SOC(
        t * np.array([9, 1.15]), cp.vstack([p[1:3], p[2:]]).T, 1
    ),
    "exponential": lambda p, t: cp.ExpCone(cp.Constant(-t / 2), p[2], p[3]),
    "exponentials": lambda p, t: cp.ExpCone(-t * np.array([9, 0.5]), p[1:3], p[2:]),
    "power": lambda p, t: cp.PowCone3D(p[2], p[3], cp.Constant(-0.9 * t), 0.4),
    "powers": lambda p, t: cp.PowCone3D(p[1:3], p[2:], t * np.array([0.1, 0.9]), 0.4),
    "long power": lambda p, t: cp.PowConeND(p[1:], cp.Constant(1.2 * t), np.array([0.2, 0.3, 0.5])),
    "semidefinite": lambda p, t: cp.bmat([[p[2], 0.9 * t], [0.9 * t, p[3]]]) >> 0,
}


def duals_of(constraint):
    return np.concatenate([np.ravel(each.value) for each in constraint.dual_variables])


@pytest.mark.parametrize("name", CONES)
def test_a_cone_has_the_duals_of_the_plain_model_whoever_solves(name):
    counts, prior, made = [20, 3, 1, 0], np.array([20, 3, 1.2, 0.4]) / 24.6, []

    def cone(p):
        made.append(CONES[name](p, 1 / 25))
        return made[-1:]

    solve_plainly(counts, prior, more=cone)
    expected = duals_of(made[0])
    assert np.abs(expected).max() > 0.01
    for solver in ("CLARABEL", "SCS", "newton"):
        assert mls.estimate(counts, prior, solver=solver, constraints=[cone]).attempts == 1
        assert duals_of(made[-1]) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("total", [100, 10**5, 10**8])
def test_an_exponential_cone_on_rare_symbols_equals_its_inequality(total):
    counts, prior, t = [total, 3, 1, 0], [total, 3, 1, 0.3], 1 / total
    expected = mls.estimate(counts, prior, constraints=[lambda p: cp.rel_entr(p[2], p[3]) <= t / 2])
    cone = [lambda p: CONES["exponential"](p, t)]
    result = mls.estimate(counts, prior, solver="newton", constraints=cone)
    assert relative_error(result.pmf, expected.pmf) < 1e-6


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


@pytest.mark.parametrize("unit", [1, 1e3, 1e5, 1e7])
def test_a_short_norm_is_not_taken_for_zero_whatever_its_units(unit):
    counts, short = np.array([2000, 700, 200, 60, 25, 10, 4, 1]), [4, 6, 7]
    expected, slopes = (counts + 0.5) / 3004, np.array([0, 0.3, -0.4, 0, 0, 0, 0.6, 0.8])
    targets = expected[short] - 1e-5 * slopes[short]
    penalties = [
        lambda p: cp.norm(p[1:3] - expected[1:3]),
        lambda p: cp.norm(cp.multiply([unit, 1, 1], p[short] - targets)),
    ]
    result = mls.estimate(counts, expected * np.exp(slopes), penalties=penalties)
    assert relative_error(result.pmf, expected) < 3e-6


@pytest.mark.parametrize("total", [10**2, 10**4, 10**6, 10**8])
@pytest.mark.parametrize(
    "at_least",
    [
        lambda p, ratio: cp.diag(cp.hstack([p[0], p[4] - ratio * p[3]])) >> 0,
        lambda p, ratio: cp.PowCone3D(p[[0, 4]], p[[0, 4]], cp.hstack([p[1], ratio * p[3]]), 0.3),
        lambda p, ratio: cp.SOC(p[4], ratio * p[3:4]),
        lambda p, ratio: cp.ExpCone(np.log(ratio) * p[3], p[3], p[4]),
    ],
)
def test_a_cone_on_rare_symbols_is_met_or_refused(at_least, total):
    """In the set, the fifth symbol is no likelier than the fourth."""
    counts = [4 * total, total, 50, 2, 1, 0]
    with pytest.raises(mls.InfeasibleError, match="cannot hold in the set"):
        mls.estimate(counts, constraints=[lambda p: at_least(p, 1.001)])
    result = mls.estimate(counts, np.add(counts, 0.5), constraints=[lambda p: at_least(p, 0.999)])
    assert result[4] / result[3] == pytest.approx(0.999, rel=1e-6)


def test_a_crash_of_clarabel_is_a_failure_like_any_other():
    def cone(weight):
        return [lambda p: cp.PowConeND(p[3:], cp.Constant(0.025), np.full(3, weight))]

    counts = [40, 12, 5, 2, 1, 0]
    expected = mls.estimate(counts, np.add(counts, 0.1), constraints=cone(1 / 3))
    result = mls.estimate(counts, np.add(counts, 0.1), constraints=cone(0.3333333))
    assert result.pmf == pytest.approx(expected.pmf, rel=1e-5)


@pytest.mark.parametrize(
    "penalty", [cp.normNuc, lambda p: cp.matrix_frac(p[:2], cp.diag(cp.hstack([p[1], 0])))]
)
def test_what_cvxpy_cannot_evaluate_is_bad_input(penalty):
    with pytest.raises(mls.InputError, match="cannot evaluate the objective or a penalty"):
        mls.estimate([40, 12, 5, 0], penalties=[penalty])


def test_the_norm_of_no_symbols_adds_nothing():
    result = mls.estimate([40, 12, 5, 0], penalties=[lambda p: cp.norm(p[:0])])
    assert result.pmf == pytest.approx(mls.estimate([40, 12, 5, 0]).pmf, rel=1e-6)


@pytest.mark.filterwarnings("ignore::mls_cvx.MLSWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("holds", [lambda x: x >> 0, lambda x: cp.lambda_min(x) >= 0])
def test_rounding_in_an_eigenvalue_of_zero_is_no_proof_of_infeasibility(holds, seed):
    rng, counts = np.random.default_rng(seed), [10**5, 12, 5, 2, 1, 0]
    collinear = rng.normal(size=(6, 2)) @ rng.normal(size=(2, 4))
    result = mls.estimate(counts, constraints=[lambda p: holds(moments(collinear, p))])
    assert result.pmf == pytest.approx(mls.estimate(counts).pmf, abs=1e-6)
