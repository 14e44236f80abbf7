"""Counts that are not whole."""

import pickle
from functools import partial

import numpy as np
import pytest

import mls_cvx as mls
from mls_cvx import classical, missing_mass

COUNTS, TEST = {"a": 2.5, "b": 0.4, "c": 0}, {"a": 1.5, "c": 0.5}
N = np.array([2.5, 0.4, 0])
exact = partial(mls.estimate, solver="exact", fractional=True)


@pytest.mark.parametrize(
    "action",
    [
        mls.estimate,
        mls.MaximumLikelihoodSet,
        mls.compare,
        classical.add_beta,
        classical.witten_bell,
        classical.add_beta({"a": 1, "b": 1, "c": 1}).code_length,
    ],
)
def test_a_fraction_is_an_error_that_names_the_option(action):
    with pytest.raises(mls.InputError, match="fractional=True"):
        action(COUNTS)


def test_fractions_are_shown_and_kept():
    result, region = exact(COUNTS), mls.MaximumLikelihoodSet(COUNTS, fractional=True)
    for view in (result, region, *pickle.loads(pickle.dumps([result, region]))):
        assert "2.9 observations" in repr(view) and "<td>0.4</td>" in view._repr_html_()
    assert result.to_frame()["count"].tolist() == [2.5, 0.4, 0]
    assert exact([2, 1]).to_frame()["count"].dtype == np.int64


def test_estimators_that_take_fractions():
    expected = {
        "maximum-likelihood": N / 2.9,
        "add-1/2": (N + 0.5) / 4.4,
        "witten-bell": np.array([2.5, 0.4, 2]) / 4.9,
        "zipf": np.array([6, 3, 2]) / 11,
    }
    for name, pmf in expected.items():
        assert exact(COUNTS, name).prior.pmf == pytest.approx(pmf)
    assert exact(COUNTS, classical.add_beta).prior.pmf == pytest.approx((N + 1) / 5.9)
    assert exact(N, lambda n, unseen: n + 1).prior.pmf == pytest.approx((N + 1) / 5.9)
    fitted = classical.add_lambda(COUNTS, TEST, method="unseen-rate", fractional=True)
    assert fitted["c"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    "action",
    [
        classical.good_turing,
        classical.simple_good_turing,
        partial(classical.good_turing, fractional=True),
        partial(classical.add_lambda, fractional=True),
        partial(exact, prior="good-turing"),
        partial(exact, prior="simple-good-turing"),
        partial(exact, prior="add-lambda"),
        partial(exact, prior=classical.good_turing),
        partial(exact, unseen="singletons"),
        partial(mls.compare, fractional=True),
        partial(mls.compare, test={"new": 1}, fractional=True),
        missing_mass.estimate,
        missing_mass.upper_bound,
    ],
)
def test_what_needs_whole_counts_says_so(action):
    with pytest.raises(mls.InputError, match=r"needs whole counts, but 'a' has 2\.5") as caught:
        action(COUNTS)
    assert "fractional=True" not in str(caught.value)


def test_whole_counts_are_unchanged_by_the_option():
    options = {"prior": "good-turing", "unseen": "singletons"}
    assert exact([3, 2, 1, 1], **options) == exact([3, 2, 1, 1], fractional=False, **options)


def test_held_out_fractions():
    flat = dict.fromkeys("abc", 1)
    assert classical.add_beta(flat).code_length(TEST, fractional=True) == pytest.approx(np.log2(3))
    assert exact(flat).code_length(TEST) == pytest.approx(np.log2(3))
    table = mls.compare(COUNTS, TEST, priors="zipf", solver="exact", fractional=True)
    rows = {row["estimator"]: row for row in table}
    assert rows["add-1"]["bits"] == pytest.approx(-np.log2([3.5 / 5.9, 1 / 5.9]) @ [0.75, 0.25])
    assert rows["MLS kl, zipf"]["bits"] == exact(COUNTS, "zipf").code_length(TEST)
    assert "needs whole counts" in rows["good-turing"]["note"]
    alpha = mls.choose_alpha([30.5, 1], [0.5, 0.5], solver="exact", fractional=True)
    assert exact([30.5, 1], alpha=alpha).pmf == pytest.approx([0.5, 0.5], abs=0.01)
