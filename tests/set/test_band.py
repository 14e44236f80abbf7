"""Other sets than the MLS."""

import copy
import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

import mls_cvx as mls

from ..definitions import SOLVERS
from .bands import BANDS, case, pairs, solve_pairwise

DIVERGENCES = ["kl", "reverse-kl", "hellinger", "chi2", "js", "alpha:3", "tv", "euclidean"]
FORMULATIONS = ["band", "pairwise", "unscaled-band", "seen-only"]


@pytest.mark.parametrize("solver", ["exact", "auto"])
@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (3, [0.30559219, 0.27707283, 0.32732295, 0.09001203]),
        (30, [0.83893444, 0.09200287, 0.05416705, 0.01489564]),
    ],
)
def test_known_values_in_the_square_root_band(first, expected, solver):
    result = mls.estimate([first, 2, 1, 0], [1, 2, 3, 4], solver=solver, band="sqrt")
    assert result.pmf == pytest.approx(expected, abs=5e-8)
    assert "sqrt band" in repr(result)


@pytest.mark.parametrize("name", BANDS)
@pytest.mark.parametrize("divergence", DIVERGENCES)
def test_estimates_match_the_pairwise_model(name, divergence):
    seed = 9 * list(BANDS).index(name) + DIVERGENCES.index(divergence)
    band, n, q, edges = case(name, seed, k=7)
    p, value = solve_pairwise(edges, q, divergence)
    ways = [("exact", "band")]
    for turn, formulation in enumerate(FORMULATIONS):  # the solvers take turns
        if (formulation, divergence) != ("seen-only", "euclidean"):
            ways.append((SOLVERS[(seed + turn) % 3], formulation))
    for solver, formulation in ways:
        options = {"band": band, "formulation": formulation, "fractional": True}
        result = mls.estimate(n, q, divergence, solver, **options)
        assert (pairs(edges) @ result.pmf).max() <= 1e-12
        assert result.objective == pytest.approx(value, abs=1e-7, rel=1e-7)
        assert result.objective - value <= result.gap + 1e-8 * max(1, value)
        assert divergence == "tv" or result.pmf == pytest.approx(p, abs=2e-5)


@pytest.mark.parametrize("name", BANDS)
@pytest.mark.parametrize("seed", range(4))
def test_questions_match_the_pairwise_model(name, seed):
    band, n, _, edges = case(name, seed, k=4)
    region = mls.MaximumLikelihoodSet(n, band=band, fractional=True)
    rows, rng = pairs(edges), np.random.default_rng(seed)

    def extremes(values):
        limits = (rows, np.zeros(len(rows)), np.ones((1, 4)), [1])
        return linprog(values, *limits).fun, -linprog(-values, *limits).fun

    feature, p = rng.normal(size=4), cp.Variable(4)
    assert region.bounds(mls.Expectation(feature)) == pytest.approx(extremes(feature))
    each = np.array([extremes(unit) for unit in np.eye(4)])
    assert np.transpose(region.bounds()) == pytest.approx(each)
    low, high = region.envelope()
    assert (low <= each[:, 0] + 1e-12).all() and (each[:, 1] <= high + 1e-12).all()
    greatest = cp.Problem(cp.Maximize(feature @ p), region.constraints(p)).solve()
    assert greatest == pytest.approx(extremes(feature)[1], abs=1e-7)

    middle = edges.sum(axis=0) / edges.sum()
    for point in rng.dirichlet(20 * middle, 20):
        assert (point in region) == ((rows @ point).max() <= 0)
        if pair := region.violated_pair(point):
            i, j = pair
            assert edges[0, j] * point[i] > edges[1, i] * point[j]

    rows = np.vstack([rows[(rows > 0).any(axis=1)], -np.eye(4)])
    halfspaces = np.column_stack([rows[:, :-1] - rows[:, -1:], rows[:, -1]])
    expected = HalfspaceIntersection(halfspaces, middle[:-1]).intersections
    found = region.vertices()[:, :-1]
    assert sorted(map(tuple, found.round(9))) == sorted(set(map(tuple, expected.round(9))))


def test_a_symbol_has_its_bounds_beside_a_far_wider_band():
    band = mls.Band(lambda n: n, lambda n: np.where(n == 1, 1e20, n + 1))
    assert mls.MaximumLikelihoodSet([1, 2], band=band).bounds()[0][0] == pytest.approx(1 / 4)


@pytest.mark.parametrize(
    "upper",
    [lambda n: n + 2, lambda n: max(2, n + 2), {0: 2, 3: 5}.__getitem__, [2, 3, 4, 5].__getitem__],
)
def test_edges_may_be_written_for_arrays_or_for_one_count(upper):
    edges = mls.Band(lambda n: 0, upper).edges([3, 0, 3])
    assert np.array(edges).tolist() == [[0, 0, 0], [5, 2, 5]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 1), "functions"),
        ((lambda n: n + 1, lambda n: n + 2), "0 at count 0"),
        ((lambda n: n - 1, lambda n: n + 2), "negative"),
        ((lambda n: 2 * n, lambda n: n + 2), "at count 3 they are 6 and 5"),
        ((lambda n: n, lambda n: n), "below the upper"),
        ((lambda n: n, lambda n: n + 1 / n), "finite"),
        ((lambda n: n, lambda n: None), "finite"),
        ((lambda n: n, lambda n: "wide"), "a number for each count"),
        ((lambda n: n, lambda n: [1, 2, 3]), "a number for each count"),
        ((lambda n: 0, {0: 1}.__getitem__), "fails at 1"),
        ((lambda n: n, lambda n: n + 1 + n.mean()), "one count alone"),
        ((lambda n: n, lambda n: n + 2, "MLS"), "built-in"),
        ((lambda n: n, lambda n: n + 2, "sqrt"), "built-in"),
    ],
)
@pytest.mark.parametrize("use", [mls.estimate, mls.MaximumLikelihoodSet])
def test_edges_that_make_no_set_are_refused(use, arguments, message):
    with pytest.raises(mls.InputError, match=message):
        use([3, 1, 0], band=mls.Band(*arguments))


def test_alpha_is_one_case_of_a_band():
    region = mls.MaximumLikelihoodSet([3, 1], alpha=0.5)
    assert region.band == mls.Band.mls(0.5) != mls.Band.mls()
    for band in ("sqrt", mls.Band.mls(0.9)):
        with pytest.raises(mls.InputError, match="either alpha or another band"):
            mls.MaximumLikelihoodSet([3, 1], alpha=0.5, band=band)


def test_bands_are_values():
    own = mls.Band(lambda n: n, lambda n: n + 2, "plus two")
    for band in (mls.Band.mls(0.5), mls.Band.sqrt(1, 2)):
        assert {band} == {pickle.loads(pickle.dumps(band))}
        assert b"mls_cvx._" not in pickle.dumps(band)
    assert mls.Band.sqrt(1, 2) != mls.Band.sqrt(1, 2.0001)
    assert (mls.Band.sqrt(1, 2).sqrt_widths, own.sqrt_widths) == ((1, 2), None)
    assert own == copy.deepcopy(own) != mls.Band(own.lower, lambda n: n + 3, "plus two")
    region = pickle.loads(pickle.dumps(mls.MaximumLikelihoodSet([3, 0], band=own)))
    assert region.bounds(1) == (0, 0.4) and region.band.name == "plus two"
    with pytest.raises(AttributeError):
        own.name = "mls"


def test_no_other_band_is_called_the_mls():
    region = mls.MaximumLikelihoodSet([3, 1], band="sqrt")
    for text in (repr(region), region._repr_html_()):
        assert "sqrt band" in text and "Likelihood" not in text
