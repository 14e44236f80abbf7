"""Nameless columns act as so many empty named ones."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

import mls_cvx as mls

COUNTS = np.array([[5, 0, 0, 1], [0, 0, 0, 0], [3, 2, 1, 0], [0, 1, 0, 40]])
VECTOR = np.array([1, 6, 2, 1, 0.7])
MATRIX = np.random.default_rng(0).pareto(0.7, (4, 5))
WEATHER = {"sun": {"sun": 6, "cloud": 2}, "cloud": {"sun": 1, "rain": 1}}


def widened(weights):
    """The last column, three times."""
    return np.asarray(weights)[..., [0, 1, 2, 3, 4, 4, 4]]


@pytest.mark.filterwarnings("ignore:Kneser-Ney discounts")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"divergence": "js", "band": "sqrt"},
        {"divergence": "euclidean"},
        {"divergence": mls.FDivergence(lambda p, q: cp.kl_div(q, p)), "solver": "CLARABEL"},
    ],
)
@pytest.mark.parametrize(
    "prior", ["uniform", "witten-bell", "kneser-ney", "add-lambda", VECTOR, MATRIX]
)
def test_nameless_columns_equal_empty_ones(prior, options):
    table = mls.estimate_conditional(COUNTS, prior, unseen=3, add_lambda=4, **options)
    prior = prior if isinstance(prior, str) else widened(prior)
    padded = np.pad(COUNTS, [(0, 0), (0, 3)])
    expected = mls.estimate_conditional(padded, prior, add_lambda=4, **options)
    found = widened(np.column_stack([table.to_dense(), table.unseen_probability]))
    assert found == pytest.approx(expected.to_dense(), rel=1e-4, abs=1e-12)
    assert found.sum(axis=1) == pytest.approx(1)
    assert table.row(3) == pytest.approx(found[3, :4])
    assert table.prior(3).unseen_probability == pytest.approx(expected.prior(3)[6])


def test_the_marginal_prior_leaves_room():
    table = mls.estimate_conditional([[3, 1, 0], [4, 0, 0], [0, 0, 0]], unseen=3)
    assert table.row(2) == pytest.approx([0.7, 0.1, 0.05])  # two kinds in eight observations
    assert table.unseen_probability[2] == pytest.approx(0.05)
    assert (table.unseen_probability > 0).all()


@pytest.mark.parametrize("prior", ["marginal", "uniform", "witten-bell"])
@pytest.mark.parametrize("unseen", [1, 10**12])
def test_any_number_of_nameless_columns_costs_nothing(prior, unseen):
    table = mls.estimate_conditional(COUNTS, prior, unseen=unseen)
    for row, n in enumerate(COUNTS):
        expected = mls.estimate(n, table.prior(row), solver="exact", unseen=unseen)
        assert table.row(row) == pytest.approx(expected.pmf, rel=1e-9, abs=0)
        assert table.unseen_probability[row] / expected.unseen_probability == pytest.approx(1)
    assert table.estimate(0).unseen == unseen


def test_new_columns_are_looked_up_and_scored():
    table = pickle.loads(pickle.dumps(mls.estimate_conditional(WEATHER, unseen="singletons")))
    assert table.unseen == 1 and "3 columns + 1 unseen" in repr(table)
    new, known = table.probability("snow", "sun"), table.probability("sun", "cloud")
    assert new == table.probability(mls.UNSEEN, "sun") == pytest.approx(1 - table.row("sun").sum())
    bits = -(2 * np.log2(new) + np.log2(known)) / 3
    test = {"sun": {"snow": 1, "hail": 1}, "cloud": {"sun": 1}}
    assert table.code_length(test) == pytest.approx(bits)
    assert table.code_length([[0, 0, 0, 2], [1, 0, 0, 0]]) == pytest.approx(bits)
    assert table.code_length({"sun": {"snow": 1}}) == pytest.approx(-np.log2(new))
    with pytest.raises(KeyError, match="no row 'snow'"):
        table.probability("sun", "snow")
    with pytest.raises(KeyError, match="unseen="):
        mls.estimate_conditional(WEATHER).probability("snow", "sun")


def test_labelled_priors_weigh_the_nameless_under_their_key():
    weights = {"rain": 2, mls.UNSEEN: 1, "fog": 1, "sun": 3, "cloud": 2}
    as_estimate = mls.classical.add_beta({"sun": 2, "cloud": 1, "rain": 1, "fog": 0}, 1, unseen=2)
    for prior in (weights, dict.fromkeys(WEATHER, weights), as_estimate):
        table = mls.estimate_conditional(WEATHER, prior, unseen=2)
        assert table.columns == ("sun", "cloud", "rain", "fog")
        assert table.prior("sun").pmf == pytest.approx([0.3, 0.2, 0.2, 0.1])
        assert table.prior("sun").unseen_probability == pytest.approx(0.1)
        without = mls.estimate_conditional(WEATHER, prior)
        assert without.prior("sun").pmf == pytest.approx(np.array([3, 2, 2, 1]) / 8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unseen": -1}, "unseen must be"),
        ({"unseen": 1, "prior": VECTOR[:4]}, "no weight for the nameless"),
        ({"unseen": 1, "prior": MATRIX[:, :4]}, "no weight for the nameless"),
        ({"unseen": 1, "prior": {row: {0: 1, 9: 1, mls.UNSEEN: 1} for row in range(4)}}, "names 9"),
        ({"prior": MATRIX}, "shape"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(mls.InputError, match=message):
        mls.estimate_conditional(COUNTS, **options)
