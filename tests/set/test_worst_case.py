"""The greatest expected loss over the set."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import mls_cvx as mls

from .bands import BANDS, case

REGION = mls.MaximumLikelihoodSet({"R": 3, "B": 2, "G": 1, "Y": 0})
LOSSES = {"Y": 9, "R": 1, "G": 2, "B": 5}


def test_the_known_value_from_every_form_of_losses():
    x = cp.Variable(value=1.0)
    numbers, of_x = [1, 5, 2, 9], {symbol: loss * cp.square(x) for symbol, loss in LOSSES.items()}
    forms = [numbers, np.array(numbers), LOSSES, pd.Series(LOSSES), of_x, x * np.array(numbers)]
    forms += [[x, 5, 2 * cp.abs(x), cp.Constant([9])], (n * x for n in numbers)]
    for losses in forms:
        worst = REGION.worst_case(losses)
        assert worst.is_convex() and worst.shape == ()
        assert worst.value == pytest.approx(3.625, abs=1e-14)
        assert cp.Problem(cp.Minimize(worst), [x == 1]).solve() == pytest.approx(3.625, abs=1e-6)
        x.value = 1.0


@pytest.mark.parametrize("name", BANDS)
@pytest.mark.parametrize("seed", range(3))
def test_a_decision_against_the_vertices(name, seed):
    band, n, _, _ = case(name, seed, k=4)
    region = mls.MaximumLikelihoodSet(n, unseen=seed, band=band, fractional=True)
    rng, x, entries = np.random.default_rng(seed), cp.Variable(2), 4 + bool(seed)
    losses = cp.square(rng.normal(size=(entries, 2)) @ x - rng.normal(size=entries)) - 1
    worst, at_vertices = (
        region.worst_case(losses),
        region.vertices() @ losses[np.minimum(np.arange(4 + seed), 4)],
    )
    assert worst.value is None
    expected = cp.Problem(cp.Minimize(cp.max(at_vertices))).solve()
    problem = cp.Problem(cp.Minimize(worst))
    assert problem.solve("CLARABEL") == pytest.approx(expected, abs=1e-6)
    assert problem.solution.opt_val == pytest.approx(expected, abs=1e-6)
    x.value = rng.normal(size=2)
    assert worst.value == pytest.approx(at_vertices.value.max(), abs=1e-12)
    assert worst.grad[x].toarray() == pytest.approx(cp.max(at_vertices).grad[x].toarray())


@pytest.mark.parametrize("solver", ["CLARABEL", "ECOS", "SCS", "OSQP", "SCIPY"])
def test_it_composes_like_any_atom(solver):
    x, budget = cp.Variable(), cp.Parameter()
    losses = np.array([1, 5, 2, 9])
    other = mls.MaximumLikelihoodSet([0, 0, 0, 0])
    both = REGION.worst_case(losses * x + budget) + other.worst_case(losses * x + budget)
    problem = cp.Problem(cp.Maximize(x), [both <= 3 * budget])
    assert problem.is_dpp() and problem.variables() == [x]
    for budget.value in (1.0, 2.0):
        assert problem.solve(solver) == pytest.approx(budget.value / 12.625, rel=1e-3)
    assert not cp.Problem(cp.Maximize(both)).is_dcp()
    assert pickle.loads(pickle.dumps(both)).value == both.value


def test_betting_on_many_nameless_symbols():
    region = mls.MaximumLikelihoodSet({"a": 10**6, "b": 1}, unseen=10**6)
    stake = cp.Variable(3)
    worst = region.worst_case({"a": -cp.log(stake[0]), "b": 0, mls.UNSEEN: -cp.log(stake[2])})
    cp.Problem(cp.Minimize(worst), [cp.sum(stake) == 1, stake >= 0]).solve()
    assert worst.value == pytest.approx(np.log(2), abs=1e-5)
    stake.value = [1, 0, 0]
    with np.errstate(divide="ignore"):
        assert worst.value == np.inf


def test_the_losses_of_a_table():
    frame, x = pd.DataFrame([[3, 2], [1, 0]], ["a", "b"]), cp.Variable(value=1.0)
    table = np.array([[1, 5], [2, 9]])
    forms = [table, x * table, [[x, 5], [2, 9]], pd.DataFrame(table, ["a", "b"]).iloc[::-1]]
    for losses in forms:
        assert mls.MaximumLikelihoodSet(frame).worst_case(losses).value == pytest.approx(3.625)


@pytest.mark.parametrize(
    ("losses", "unseen", "message"),
    [
        ([1, 2], 0, "3 numbers"),
        (cp.Variable(), 0, "3 numbers"),
        (cp.Variable((3, 1)), 0, r"shape \(3, 1\)"),
        ([cp.Variable(2), 1], 0, "no scalar"),
        ([1, np.nan, 2], 0, "no finite number"),
        (["1", "2", "3"], 0, "no finite number"),
        (lambda symbol: 1, 0, "a list or a mapping"),
        ({0: 1, 1: 1}, 0, "no value.* for 2"),
        ({0: 1, 1: 1, 2: 1, 7: 1}, 0, "names 7"),
        ([1, 2, 3], 5, "UNSEEN"),
        ({0: 1, 1: 1, 2: 1}, 5, "UNSEEN"),
        (cp.sqrt(cp.Variable(3)), 0, "convex"),
    ],
)
def test_wrong_losses_name_their_cause(losses, unseen, message):
    with pytest.raises(mls.InputError, match=message):
        mls.MaximumLikelihoodSet([2, 1, 0], unseen=unseen).worst_case(losses)


@pytest.mark.parametrize("band", ["mls", "sqrt"])
@pytest.mark.parametrize("counts", [[9, 4, 4, 2, 1, 0, 0], [9_000_000, 40_000, 40, 2, 1, 0, 0]])
def test_the_least_worst_regret_is_the_projection_in_kl(counts, band):
    """By the minimax theorem, as the best answer to any one member is that member."""
    region, prior = mls.MaximumLikelihoodSet(counts, band=band), np.arange(1, 8) / 28

    class Regret(mls.Divergence):
        def expression(self, p, q, sizes):
            return region.worst_case(np.log(q) - cp.log(p))

    result = mls.estimate(counts, prior, Regret(), band=band)
    exact = mls.estimate(counts, prior, solver="exact", band=band)
    assert result.pmf == pytest.approx(exact.pmf, rel=1e-6)
    assert result.gap < 1e-9
