from collections import Counter
from itertools import product

import numpy as np
import pytest
from nltk import FreqDist, SimpleGoodTuringProbDist, WittenBellProbDist

import mls_cvx as mls
from mls_cvx import classical, missing_mass

ABC = "ABCABBCCACBCAACBCCBC"
TRIGRAMS = mls.count((ABC[i : i + 3] for i in range(18)), map("".join, product("ABC", repeat=3)))


def test_add_beta_rules():
    n = np.array([6, 3, 0])
    for beta, amount in ((1, 1), ("1/2", 0.5), ("1/k", 1 / 5), ("minimax", 3 / 5), (0, 0)):
        result = classical.add_beta(n, beta, unseen=2)
        assert result.pmf == pytest.approx((n + amount) / (9 + 5 * amount))
        assert result in mls.MaximumLikelihoodSet(n, unseen=2)
    assert classical.maximum_likelihood(n).pmf == pytest.approx(n / 9)


def test_the_lecture_notes_examples():
    assert classical.add_beta([10, 30], unseen=8)[0] == pytest.approx(11 / 50)
    assert classical.add_beta([1, 3], unseen=8)[0] == pytest.approx(1 / 7)
    rows = {h: {w: TRIGRAMS[h + w] for w in "ABC"} for h in ("AA", "BA", "BC", "CA")}
    assert sum(rows["CA"].values()) == 3
    table = mls.estimate_conditional(rows, "add-lambda", add_lambda=0.5)
    assert table.row("AA") == pytest.approx([0.2, 0.2, 0.6])
    assert table.row("BA") == pytest.approx([1 / 3] * 3)
    assert table.row("BC") == pytest.approx([5 / 11, 1 / 11, 5 / 11])
    held_out = {"ABC": 10, "AAA": 2}
    assert classical.fit_lambda(TRIGRAMS, held_out, method="unseen-rate") == pytest.approx(18 / 57)


def test_the_fitted_lambda_beats_a_grid():
    held_out = {"CBC": 5, "BCA": 4, "ABC": 1, "AAA": 2}
    best = classical.add_lambda(TRIGRAMS, held_out).code_length(held_out)
    grid = [
        classical.add_beta(TRIGRAMS, x).code_length(held_out) for x in np.geomspace(1e-3, 10, 400)
    ]
    assert min(grid) - 1e-4 < best <= min(grid)
    with pytest.raises(mls.InputError, match="strictly between"):
        classical.fit_lambda(TRIGRAMS, {"AAA": 1}, method="unseen-rate")
    with pytest.raises(mls.InputError, match="unseen="):
        classical.fit_lambda(TRIGRAMS, {"new": 1})


def test_lambda_by_leaving_one_out():
    n = np.array([9, 4, 1, 1, 0, 0, 0])

    def bits(amount):
        left_out = np.eye(7)[:4]
        return sum(
            n[i] * classical.add_beta(n - one, amount).code_length(one)
            for i, one in enumerate(left_out)
        )

    assert bits(classical.fit_lambda(n)) <= min(map(bits, np.geomspace(0.01, 10, 100)))
    assert mls.estimate(n, "add-lambda").prior.pmf == pytest.approx(classical.add_lambda(n).pmf)


def test_good_turing_is_equations_16_and_17(words):
    result, r, total = (
        classical.good_turing(words, unseen=500),
        Counter(words.values()),
        words.total(),
    )
    assert result["no such word"] == pytest.approx(r[1] / total / 500)  # a share, not the whole
    for word, n in list(words.items())[::50]:
        expected = r[n + 1] / r[n] * (n + 1) / total if n <= 5 else result["the"] * n / words["the"]
        assert result[word] == pytest.approx(expected)
    assert result.pmf.sum() == pytest.approx(1 - r[1] / total)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (classical.simple_good_turing, SimpleGoodTuringProbDist),
        (classical.witten_bell, WittenBellProbDist),
    ],
)
def test_agreement_with_nltk(words, text, ours, theirs):
    for counts in (words, Counter(word for sentence in text for word in sentence)):
        peer, result = theirs(FreqDist(counts), bins=len(counts) + 100), ours(counts, unseen=100)
        sample = [*{n: word for word, n in counts.items()}.values(), "no such word"]
        assert [result[w] for w in sample] == pytest.approx(
            [peer.prob(w) for w in sample], rel=1e-9
        )


@pytest.mark.parametrize("estimator", [classical.good_turing, classical.simple_good_turing])
@pytest.mark.parametrize(
    ("counts", "cause"),
    [([1, 1, 1], "all singletons"), ([4, 2, 9], "no singletons"), ([0, 0], "no observations")],
)
def test_good_turing_traps(estimator, counts, cause):
    with pytest.warns(mls.MLSWarning, match=cause):
        result = estimator(counts, unseen=2)
    assert result.pmf == pytest.approx(classical.witten_bell(counts, unseen=2).pmf)
    assert 0 < 2 * result.unseen_probability <= 0.5


def test_gaps_and_flat_slopes():
    gappy = classical.good_turing([1, 1, 1, 2, 4, 11], unseen=3)
    assert gappy.pmf == pytest.approx(np.array([2 / 3] * 3 + [30 / 17, 60 / 17, 165 / 17]) / 20)
    assert "lowered from 5 to 1" in gappy.notes[0]
    with pytest.warns(mls.MLSWarning, match="slope"):
        assert classical.simple_good_turing([1, 2, 2, 3, 3, 3], unseen=1).pmf.min() > 0


def test_with_nothing_unseen_all_symbols_share_the_missing_mass():
    assert classical.good_turing([1] * 8 + [2]).pmf == pytest.approx([0.1] * 8 + [0.2])
    assert classical.good_turing([1] * 4).pmf == pytest.approx([0.25] * 4)


@pytest.mark.filterwarnings("ignore::mls_cvx.MLSWarning")
@pytest.mark.parametrize("estimator", [classical.good_turing, classical.simple_good_turing])
@pytest.mark.parametrize("seed", range(20))
def test_with_nothing_unseen_good_turing_is_conditional_on_the_seen(estimator, seed):
    counts = np.random.default_rng(seed).zipf(2, 5 + 10 * seed)
    seen = estimator(counts, unseen=3).pmf
    assert estimator(counts).pmf == pytest.approx(seen / seen.sum())


def test_missing_mass_reads_its_counts_once():
    for function in (missing_mass.estimate, missing_mass.bias_corrected, missing_mass.interval):
        assert function(iter([3, 1, 1])) == function([3, 1, 1])


def test_missing_mass_formulas():
    counts, m = [1] * 400 + [2] * 300 + [9000], 10_000
    assert missing_mass.estimate(counts, 1) == pytest.approx(2 * 300 / (m - 1))
    assert missing_mass.bias_bound(counts, 3) == pytest.approx(4 / (m - 3))
    assert missing_mass.bias_corrected(counts) == pytest.approx(0.04 - 600 / (m - 1) / m)
    assert missing_mass.upper_bound(counts, delta=3 / np.e**4).high == pytest.approx(
        0.04 + 0.0912096
    )
    union = np.log(3 * m / 0.05)
    margin = 3 / (m - 1) + (2 * np.log(60) / m) ** 0.5 * (
        2 / (1 - 1 / m) + 1 + (2 * union) ** 0.5 + 2 * union
    )
    assert missing_mass.interval(counts, 1).margin == pytest.approx(margin)
    assert not missing_mass.interval(counts).vacuous
    assert "vacuous" in repr(missing_mass.interval([3, 2, 1]))
    with pytest.raises(mls.InputError, match="more than 6"):
        missing_mass.estimate([3, 2, 1], 6)


def test_bias_by_exact_enumeration():
    p, m = np.array([0.6, 0.3, 0.1]), 5
    bias = np.zeros(2)
    for sample in product(range(3), repeat=m):
        n = np.bincount(sample, minlength=3)
        estimates = np.array([missing_mass.estimate(n), missing_mass.bias_corrected(n)])
        bias += p[list(sample)].prod() * (estimates - p[n == 0].sum())
    assert 0 < bias[0] <= 1 / m
    assert abs(bias[1]) <= min(bias[0], 2 / (m * (m - 1)))


def test_coverage_in_a_simulation():
    rng, p = np.random.default_rng(0), np.full(100_000, 1e-5)
    covered = []
    for _ in range(40):
        n = rng.multinomial(100_000, p)
        intervals = [
            missing_mass.upper_bound(n),
            missing_mass.interval(n),
            missing_mass.interval(n, 1),
        ]
        assert all(each.high < 0.8 for each in intervals) and intervals[1].low > 0
        covered.append(
            [p[n == k].sum() in each for k, each in zip((0, 0, 1), intervals, strict=True)]
        )
    assert (np.mean(covered, axis=0) >= 0.95).all()
