"""Tables in other sets, and of fractional counts, against each row alone and plain cvxpy."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

import mls_cvx as mls

from ..definitions import objective

EDGES = {
    "mls": (lambda n: n, lambda n: n + 1),
    "sqrt": (lambda n: np.maximum(0, n - 0.85 * np.sqrt(n)), lambda n: n + 0.45 * np.sqrt(n + 1)),
    "wide": (lambda n: np.maximum(0, n - 2), lambda n: 2 * n + 3),
    "low ceiling": (lambda n: n / 2, lambda n: 3 * n + 0.01),
}
PRIOR = np.array([1, 30, 2, 9, 0.2, 5])
WHOLE = np.array([[9, 0, 0, 1, 4, 0], [1, 0, 2, 0, 1, 0], [0] * 6, [30, 2, 7, 1, 3, 12]])
FRACTIONS = np.array(
    [[2.5, 0, 0.4, 0, 7.1, 0], [0.3, 0, 0.1, 0, 0.6, 0], [0.2, 0.1, 0.3, 0.1, 0.5, 0.7]]
)
COUNTS = np.vstack([WHOLE, FRACTIONS])


def as_band(name):
    return name if name in ("mls", "sqrt") else mls.Band(*EDGES[name])


def solve_pairwise(n, q, band, divergence):
    lower, upper = (edge(n) for edge in EDGES[band])
    p = cp.Variable(len(n), nonneg=True)
    pairs = cp.outer(p, lower) <= cp.outer(upper, p)
    problem = cp.Problem(cp.Minimize(objective(divergence, p, q)), [cp.sum(p) == 1, pairs])
    problem.solve(solver="SCS", eps_abs=1e-10, eps_rel=1e-10)
    return p.value


@pytest.mark.parametrize("divergence", ["kl", "hellinger", "euclidean"])
@pytest.mark.parametrize("band", EDGES)
def test_rows_agree_with_plain_cvxpy(band, divergence):
    q = PRIOR / PRIOR.sum()
    expected = np.array([solve_pairwise(n, q, band, divergence) for n in COUNTS])
    for solver in ("exact", "CLARABEL"):
        table = mls.estimate_conditional(
            COUNTS, q, divergence, solver, band=as_band(band), fractional=True
        )
        assert table.to_dense() == pytest.approx(expected, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("prior", ["marginal", "witten-bell", "matrix"])
@pytest.mark.parametrize("divergence", ["kl", "js", "chi2"])
@pytest.mark.parametrize("band", EDGES)
def test_each_row_is_the_estimate_for_its_counts(band, divergence, prior):
    rng = np.random.default_rng(0)
    counts = rng.gamma(0.4, 1, (10, 12)) * rng.pareto(0.7, (10, 1)) * (rng.random((10, 12)) < 0.5)
    prior = rng.pareto(0.5, counts.shape) if prior == "matrix" else prior
    options = {"divergence": divergence, "band": as_band(band), "fractional": True}
    table = mls.estimate_conditional(counts, prior, **options)
    for row, n in enumerate(counts):
        expected = mls.estimate(n, table.prior(row).pmf, solver="exact", **options)
        assert table.row(row) == pytest.approx(expected.pmf, rel=1e-9)


def test_the_known_values_of_the_square_root_band():
    table = mls.estimate_conditional([[3, 2, 1, 0], [30, 2, 1, 0]], [1, 2, 3, 4], band="sqrt")
    assert table.row(0) == pytest.approx([0.30559219, 0.27707283, 0.32732295, 0.09001203])
    assert table.row(1) == pytest.approx([0.83893444, 0.09200287, 0.05416705, 0.01489564])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"band": "sqrt"}, "sqrt band"),
        ({"band": as_band("wide")}, "custom band"),
        ({"alpha": 0.5}, "alpha=0.5"),
    ],
)
def test_a_result_knows_its_set_even_after_pickling(options, said):
    table = mls.estimate_conditional(COUNTS, PRIOR, fractional=True, **options)
    for each in (table, pickle.loads(pickle.dumps(table))):
        assert said in repr(each) and said in each._repr_html_()
        assert each.alpha == each.band.alpha == options.get("alpha", 1)
        assert each.estimate(4).pmf == pytest.approx(table.row(4), rel=1e-5)


def test_fractions_are_asked_for():
    with pytest.raises(mls.InputError, match=r"fractional=True.*\(0, 0\)"):
        mls.estimate_conditional(FRACTIONS)
    with pytest.raises(mls.InputError, match=r"Kneser-Ney prior needs whole counts.*\(0, 0\)"):
        mls.estimate_conditional(FRACTIONS, "kneser-ney", fractional=True)
    whole = mls.estimate_conditional(WHOLE[:3])
    with pytest.raises(mls.InputError, match="fractional=True"):
        whole.code_length(WHOLE[:3] / 2)
    bits = whole.code_length(WHOLE[:3])
    assert whole.code_length(WHOLE[:3] / 2, fractional=True) == pytest.approx(bits)
    table = mls.estimate_conditional(FRACTIONS, fractional=True)
    bits = -(FRACTIONS * np.log2(table.to_dense())).sum() / FRACTIONS.sum()
    assert table.code_length(FRACTIONS) == pytest.approx(bits)
    assert table.prior(0).code_length(FRACTIONS[0]) > 0


def test_an_estimator_as_the_prior_takes_fractions_too():
    table = mls.estimate_conditional(FRACTIONS, mls.classical.add_beta, fractional=True)
    expected = mls.classical.add_beta(FRACTIONS.sum(axis=0), fractional=True)
    assert table.prior(0).pmf == pytest.approx(expected.pmf)
