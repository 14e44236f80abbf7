"""Entropy and samples, which count the nameless symbols."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare, entropy

import mls_cvx as mls
from mls_cvx.classical import add_beta, maximum_likelihood


def test_entropy_is_in_bits_and_counts_nameless_symbols():
    named = mls.estimate([3, 1, 0, 0, 0], solver="exact")
    nameless = mls.estimate([3, 1], unseen=3, solver="exact")
    assert nameless.entropy() == pytest.approx(entropy(named.pmf, base=2))
    assert add_beta([0], unseen=2**40 - 1).entropy() == pytest.approx(40)
    assert repr(maximum_likelihood([5, 0], unseen=3).entropy()) == "0.0"


def test_samples_follow_the_pmf():
    pmf = add_beta({"a": 5, ("b", 1): 1}, unseen=2)
    drawn = Counter(pmf.sample(10_000, seed=0))
    observed = [drawn[symbol] for symbol in ("a", ("b", 1), mls.UNSEEN)]
    assert chisquare(observed, [6000, 2000, 2000]).pvalue > 0.001
    assert set(maximum_likelihood([5, 0], unseen=3).sample(100)) == {0}


def test_samples_are_seeded():
    pmf = add_beta([3, 2, 1])
    assert pmf.sample(30, seed=1) == pmf.sample(30, np.random.default_rng(1)) != pmf.sample(30, 2)
    assert pmf.sample(0) == []
    for n, seed in ((-1, 0), (1.5, 0), (1, -1), (1, "x")):
        with pytest.raises(mls.InputError, match="whole number"):
            pmf.sample(n, seed)


def test_many_probabilities_sum_to_one_within_rounding():
    counts = np.random.default_rng(0).zipf(2.0, 300_000)
    prior = mls.estimate(counts, "zipf", solver="exact").prior
    assert abs(math.fsum(prior.pmf) - 1) < 1e-15


def test_own_draws_can_be_scored():
    est = mls.classical.witten_bell({"a": 3, "b": 1}, unseen=4)
    assert est.code_length({"a": 2, mls.UNSEEN: 1}) == est.code_length({"a": 2, "new": 1})
