import cvxpy as cp
import numpy as np
import pytest

import mls_cvx as mls

from ..definitions import in_set, objective, random_case, relative_error, solve_plainly

COUNTS = {"R": 3, "B": 2, "G": 1, "Y": 0}
N = list(COUNTS.values())


@pytest.mark.parametrize("name", ["kl", "hellinger", "euclidean", "tv"])
@pytest.mark.parametrize("seed", range(8))
def test_side_constraints_match_the_plain_model(name, seed):
    (n, q), rng = random_case(seed, k=9), np.random.default_rng(seed)
    member = (x := n + rng.uniform(0.1, 0.9, 9)) / x.sum()
    event, up, down = np.arange(9) < 3, rng.integers(0, 3, 9), rng.integers(-1, 2, 9)
    constraints = [
        mls.Probability(event) == event @ member,
        mls.Expectation(up) >= up @ member,
        down @ member >= mls.Expectation(down),
    ]
    p, value = solve_plainly(
        n,
        q,
        name,
        more=lambda p: [
            event @ (p - member) == 0,
            up @ (p - member) >= 0,
            down @ (p - member) <= 0,
        ],
    )
    for collapse in (True, False):
        result = mls.estimate(n, q, name, constraints=constraints, collapse=collapse)
        assert in_set(n, result.pmf)
        assert event @ result.pmf == pytest.approx(event @ member, abs=1e-9)
        assert result.objective == pytest.approx(value, abs=1e-7)
        assert result.objective - value <= result.gap + 1e-9
        assert name == "tv" or result.pmf == pytest.approx(p, abs=1e-5)


def test_classes_split_only_as_far_as_needed(words):
    gerund = mls.Probability(lambda word: word.endswith("ing"))
    low, high = mls.MaximumLikelihoodSet(words, unseen=25_000).bounds(gerund)
    bound = low + (high - low) / 10
    problem = mls.Problem(words, "zipf", unseen=25_000, constraints=[gerund <= bound])
    result = problem.solve()
    assert problem.n_classes == 1 + len({(n, word.endswith("ing")) for word, n in words.items()})
    assert sum(p for word, p in result.items() if word.endswith("ing")) == pytest.approx(
        bound, rel=1e-8
    )
    assert mls.Problem(words, unseen=25_000, constraints=[gerund <= 0.9]).n_classes == 766


def test_constraints_at_the_edge_of_the_range():
    assert mls.estimate(COUNTS, constraints=[mls.Probability("Y") == 0])["Y"] == 0
    corner = mls.estimate(COUNTS, constraints=[mls.Probability({"R", "B"}) >= 7 / 8])
    assert corner.pmf == pytest.approx([4 / 8, 3 / 8, 1 / 8, 0], abs=1e-8)
    missing = mls.Probability(mls.UNSEEN).between(0.01, 0.02)
    assert mls.estimate(COUNTS, unseen=100, constraints=[missing])["new"] == pytest.approx(2e-4)


def test_a_constraint_can_lift_a_symbol_of_zero_prior_where_that_is_finite():
    lifted = {"prior": [1, 1, 1, 0], "constraints": [mls.Probability("Y") >= 0.05]}
    assert mls.estimate(COUNTS, divergence="hellinger", **lifted)["Y"] == pytest.approx(0.05)
    with pytest.raises(mls.InfeasibleError, match="must have probability 0"):
        mls.estimate(COUNTS, **lifted)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ([mls.Probability({"R", "B"}) <= 0.5], r"allows \[0.625, 0.875\]"),
        ([mls.Probability("Y") == 0.2], r"allows \[0, 0.142857"),
        ([mls.Probability("Y") <= 0.05, mls.Probability("Y") >= 0.1], r", 0.05\] together with"),
        ([lambda p: p[0] <= 0.1], "cannot hold"),
    ],
)
def test_an_impossible_constraint_gives_the_range(constraints, message):
    with pytest.raises(mls.InfeasibleError, match=message):
        mls.estimate(COUNTS, constraints=constraints)


def test_raw_constraints_and_penalties_can_tell_equal_symbols_apart():
    n, slack = [2, 1, 1, 0, 0], cp.Variable()

    def constraints(p):
        return [p[1] >= 1.3 * p[2], cp.abs(p[3]) <= slack]

    def penalty(p):
        return 3 * cp.square(p[4]) + slack

    problem = mls.Problem(n)
    problem.add_constraint(constraints)
    problem.add_penalty(penalty)
    result = problem.solve()
    assert slack.value == pytest.approx(result[3], abs=1e-7)
    p, value = solve_plainly(n, np.ones(5), more=constraints, penalty=penalty)
    assert relative_error(result.pmf, p) < 1e-5
    assert result.objective == pytest.approx(value, abs=1e-7)
    assert result.objective - value - 1e-10 <= result.gap < 1e-9


def test_misuse_is_explained_and_leaves_the_problem_as_it_was():
    problem = mls.Problem(COUNTS)
    for action, message in [
        (lambda: 0.1 <= mls.Probability("R") <= 0.5, "between"),
        (lambda: mls.Probability("R") < 0.5, "strict"),
        (lambda: problem.add_constraint(lambda p: p["Y"] <= 0.1), "by position"),
        (lambda: mls.Probability("R") <= np.nan, "finite"),
        (lambda: problem.add_constraint(mls.Probability("Z") <= 0.1), "'Z'"),
        (lambda: problem.add_constraint(mls.Expectation([1, 2]) <= 1), "length"),
        (lambda: problem.add_constraint(problem.p[0] <= 0.4), "lambda p"),
        (lambda: problem.add_constraint(lambda p: cp.square(p[0]) >= 0.1), "not convex"),
        (lambda: problem.add_penalty(lambda p: cp.sqrt(p[0])), "not convex"),
        (
            lambda: mls.estimate(N, constraints=[lambda p: p[3] <= 0.1], solver="exact"),
            "constraints",
        ),
        (
            lambda: mls.Problem(N, constraints=[lambda p: p[3] <= 0.1], formulation="seen-only"),
            "back-off",
        ),
    ]:
        with pytest.raises(mls.InputError, match=message):
            action()
    assert problem.solve("exact")["R"] == pytest.approx(0.3666474381)


@pytest.mark.parametrize("name", ["kl", "entropy", "hellinger", "chi2", "js", "tv", "euclidean"])
def test_a_structural_zero_still_counts_in_the_objective(name):
    problem = mls.Problem(COUNTS, divergence=name, constraints=[mls.Probability("Y") == 0])
    result = problem.solve()
    value = float(objective(name, cp.Constant(result.pmf), np.full(4, 0.25)).value)
    assert (result.objective, problem.cvxpy.value) == pytest.approx((value, value), abs=1e-8)


def test_a_structural_zero_with_other_objectives():
    class Second(mls.Divergence):
        def expression(self, p, q, sizes):
            return cp.square(p[1] - 0.55)

    zero = [mls.Probability(0) <= 0]
    assert mls.estimate([0, 3, 2, 1], divergence=Second(), constraints=zero)[1] == pytest.approx(
        0.55, abs=1e-4
    )
    with pytest.raises(mls.InputError, match="infinite"):
        mls.estimate([0, 3], divergence="reverse-kl", constraints=zero)


@pytest.mark.parametrize("total", [10**6, 10**7, 10**9])
@pytest.mark.parametrize("name", ["kl", "chi2"])
def test_a_side_constraint_on_a_rare_symbol(total, name):
    result = mls.estimate(
        [total, 1], divergence=name, constraints=[mls.Probability(1) <= 1.5 / total]
    )
    assert result[1] * total == pytest.approx(1.5)


def test_raw_constraints_on_rare_symbols():
    result = mls.estimate([10**9, 5, 1, 0], constraints=[lambda p: p[2] <= p[1] / 5])
    assert result.smoothed_counts == pytest.approx([10**9, 6, 1.2, 1], rel=1e-9)
    for impossible in (lambda p: p[3] >= 1.5e-9, lambda p: p[2] >= p[1]):
        with pytest.raises(mls.InfeasibleError):
            mls.estimate([10**9, 5, 1, 0], constraints=[impossible])


def test_a_feature_with_a_large_offset():
    plain, offset = (
        mls.estimate(N, constraints=[mls.Expectation(x + np.arange(1, 5)) <= x + 1.7])
        for x in (0, 1e9)
    )
    assert offset.pmf == pytest.approx(plain.pmf, abs=1e-6)


def test_functions_are_asked_about_nameless_symbols():
    region = mls.MaximumLikelihoodSet({"a": 3, "bb": 1}, unseen=5)
    assert region.bounds(lambda word: word != "a") == region.bounds({"bb", mls.UNSEEN})
    assert region.bounds(str.isalpha) == region.bounds({"a", "bb"})
    length = mls.Expectation(lambda word: 7 if word is mls.UNSEEN else len(word))
    assert region.bounds(length) == region.bounds(mls.Expectation([1, 2, 7]))
    with pytest.warns(mls.MLSWarning, match="count as 0"):
        assert region.bounds(mls.Expectation(len)) == region.bounds(mls.Expectation([1, 2, 0]))


def test_events_are_never_guessed_at():
    region = mls.MaximumLikelihoodSet(COUNTS)
    assert region.bounds(mls.Probability({"R": True, "B": False})) == region.bounds("R")
    assert region.bounds({"R", mls.UNSEEN}) == region.bounds("R")  # there are no nameless symbols
    for action in (
        lambda: region.bounds(ord),
        lambda: region.bounds(mls.Probability({"R": 3})),
        lambda: mls.MaximumLikelihoodSet(N).bounds(np.array([1, 0, 0, 1])),
    ):
        with pytest.raises(mls.InputError, match="Expectation"):
            action()
