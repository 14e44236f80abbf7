"""The estimate is the right one."""

import cvxpy as cp
import numpy as np
import pytest

import mls_cvx as mls

from ..definitions import (
    SMOOTH,
    SOLVERS,
    in_set,
    most_likely,
    random_case,
    relative_error,
    solve_plainly,
    types,
)

ALL_SOLVERS = ["auto", "exact", *SOLVERS]


@pytest.mark.parametrize("solver", ALL_SOLVERS)
@pytest.mark.parametrize(
    ("n", "q", "expected"),
    [
        ([3, 2, 1, 0], "uniform", [0.3666474381, 0.2667051238, 0.2444316254, 0.1222158127]),
        ([3, 2, 1, 0], [1, 2, 3, 4], [0.3570632019, 0.2858735963, 0.2380421346, 0.1190210673]),
        ([5, 0, 0, 0], [1, 6, 2, 1], [5 / 8, 1 / 8, 1 / 8, 1 / 8]),
    ],
)
def test_known_values(n, q, expected, solver):
    tolerance = 1e-10 if solver == "exact" else 1e-7
    assert mls.estimate(n, q, solver=solver).pmf == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("n", types(4, 3))
def test_no_member_by_the_definition_is_closer(n):
    q = np.array([0.7, 0.05, 0.25])
    result = mls.estimate(n, q)
    grid = (np.array(point) + 0.3 for point in types(24, 3))
    members = [p for p in (x / x.sum() for x in grid) if most_likely(n, p)]
    assert most_likely(n, result.pmf)
    assert result.objective <= min(p @ np.log(p / q) for p in members) + 1e-10


@pytest.mark.parametrize("name", [*SMOOTH, "entropy", "euclidean", "tv"])
@pytest.mark.parametrize("seed", range(6))
def test_every_route_solves_the_papers_problem(name, seed):
    n, q = random_case(seed)
    alpha = 0.5 if seed % 3 == 2 else 1
    p, value = solve_plainly(n, q, name, alpha)
    routes = [{"solver": "exact"}, {"collapse": False}, {"solver": SOLVERS[seed % 3]}]
    routes += [{"formulation": f, "solver": "CLARABEL"} for f in ("pairwise", "unscaled-band")]
    routes += [{"formulation": "seen-only", "solver": "ECOS"}] * (name != "euclidean")
    for route in routes:
        result = mls.estimate(n, q, name, alpha=alpha, **route)
        assert in_set(n, result.pmf, alpha)
        assert result.objective == pytest.approx(value, abs=1e-7)
        assert 0 <= result.gap < 1e-6
        assert name == "tv" or result.pmf == pytest.approx(p, abs=2e-6)


@pytest.mark.parametrize("seed", range(30))
def test_propositions_3_and_4(seed):
    n, q = random_case(seed, k=9)
    p = mls.estimate(n, q, collapse=False).pmf
    tied = n[:, None] == n
    assert (p[:, None] >= p - 1e-7)[tied & (q[:, None] >= q)].all()
    # Csiszar's inequality holds for the projection alone, which is therefore unique.
    for v in mls.MaximumLikelihoodSet(n).vertices()[::7]:
        assert v @ np.log(p / q) >= p @ np.log(p / q) - 1e-6


@pytest.mark.parametrize(("total", "k"), [(1, 4), (3, 10), (50, 3), (10**12, 5)])
def test_equation_25(total, k):
    expected = np.array([total] + [1] * (k - 1)) / (total + k - 1)
    assert relative_error(mls.estimate([total] + [0] * (k - 1)).pmf, expected) < 1e-7


@pytest.mark.parametrize("prior", ["uniform", "zipf", "good-turing"])
def test_every_symbol_of_the_corpus_is_right(words, prior):
    region = mls.MaximumLikelihoodSet(words, unseen="singletons")
    runs = [("kl", solver) for solver in SOLVERS] + [(name, "auto") for name in SMOOTH[1:]]
    for name, solver in runs:
        problem = mls.Problem(words, prior, name, unseen="singletons")
        result, exact = problem.solve(solver), problem.solve("exact")
        assert problem.n_classes == 766
        assert result.solver in SOLVERS
        assert relative_error(result.pmf, exact.pmf) <= 1e-4
        assert result.unseen_probability == pytest.approx(exact.unseen_probability, rel=1e-4, abs=0)
        assert result.objective - exact.objective <= result.gap
        assert region.contains(result, tolerance=1e-12)


DEGENERATE = {
    "no observations": ([0, 0, 0], [1, 2, 5], [1, 2, 5]),
    "one symbol": ([7], [1], [1]),
    "one unseen symbol": ([0], [1], [1]),
    "nothing unseen": ([9, 1], [1, 1], [9, 2]),
    "all singletons": ([1, 1, 1], [1, 1, 1], [1, 1, 1]),
    "huge counts": ([10**12, 3, 1, 0], [1, 1, 1, 1], [10**12, 4, 2, 1]),
    "prior in the set": ([3, 2, 0], [3.9, 2.1, 0.4], [3.9, 2.1, 0.4]),
    "tiny unseen prior": ([1, 1, 0], [1, 1, 1e-300], [1, 1, 1e-300]),
    "tiny seen prior": ([3, 2, 0], [1, 1e-300, 1], [4, 2, 1]),
    "zero unseen prior": ([9, 1, 0], [1, 1, 0], [9, 2, 0]),
    "huge weights": ([9, 1], [1e308, 1e308], [9, 2]),
}


@pytest.mark.parametrize("solver", ALL_SOLVERS)
@pytest.mark.parametrize("formulation", ["band", "seen-only"])
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_input(case, formulation, solver):
    n, q, x = DEGENERATE[case]
    result = mls.estimate(n, q, solver=solver, formulation=formulation)
    assert result.pmf == pytest.approx(np.array(x) / sum(x), rel=1e-6, abs=0)
    assert in_set(n, result.pmf)


@pytest.mark.parametrize("name", [*SMOOTH[1:5], "euclidean", "tv"])
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_input_with_other_objectives(case, name):
    n, q, _ = DEGENERATE[case]
    result, exact = mls.estimate(n, q, name), mls.estimate(n, q, name, "exact")
    assert in_set(n, result.pmf) and in_set(n, exact.pmf)
    assert result.objective == pytest.approx(exact.objective, rel=1e-6, abs=1e-9)
    if name in SMOOTH:
        assert result.pmf == pytest.approx(exact.pmf, rel=1e-4, abs=0)


@pytest.mark.parametrize("name", ["reverse-kl", "hellinger", "js", "tv", "euclidean"])
@pytest.mark.parametrize("q", [[1, 0, 2, 1], [0, 0, 1, 3]])
def test_a_zero_prior_on_a_seen_symbol_where_it_is_allowed(name, q):
    _, value = solve_plainly([3, 2, 0, 0], q, name)
    for solver in ("auto", "exact"):
        assert mls.estimate([3, 2, 0, 0], q, name, solver).objective == pytest.approx(
            value, abs=1e-6
        )


@pytest.mark.parametrize("prior", ["uniform", "zipf", "good-turing"])
@pytest.mark.parametrize("name", ["kl", "euclidean", "js"])
def test_nameless_symbols_are_like_named_ones(prior, name):
    counts = [5, 2, 1, 1, 1, 0]
    nameless = mls.estimate(counts, prior, name, "exact", unseen="singletons")
    named = mls.estimate([*counts, 0, 0, 0], prior, name, "exact")
    assert [*nameless.pmf, *[nameless["new"]] * 3] == pytest.approx(named.pmf, rel=1e-12)


def test_a_billion_unseen_symbols():
    result = mls.estimate([3, 2], unseen=10**9)
    assert [*result.pmf, result["new"]] == pytest.approx(
        np.array([3, 2, 1]) / (10**9 + 5), rel=1e-6, abs=0
    )


def test_auto_is_exact_beyond_a_few_thousand_classes():
    rng = np.random.default_rng(0)
    n, q = rng.poisson(0.7, 5000), rng.uniform(0.1, 1, 5000)
    result = mls.estimate(n, q)
    assert result.solver == "exact"
    assert relative_error(result.pmf, mls.estimate(n, q, solver="CLARABEL").pmf) < 1e-5


@pytest.mark.parametrize("solver", ["auto", "exact"])
def test_smoothed_counts_and_status(solver):
    result = mls.estimate({"R": 3, "B": 2, "G": 1, "Y": 0}, solver=solver)
    assert list(result.status) == ["floor", "prior", "ceiling", "ceiling"]
    assert result.smoothed_counts == pytest.approx([3, (3**3 * 2**2) ** (1 / 6), 2, 1])
    assert result.ceiling == pytest.approx(result["Y"])
    assert result.to_pandas().to_dict() == result.to_dict() == dict(result)
    assert list(result.to_frame()["count"]) == [3, 2, 1, 0]
    assert set(mls.estimate([1, 1, 0], solver=solver).status) == {"prior"}


def test_code_length():
    result = mls.estimate({"a": 5, "b": 0}, unseen=2)  # 5/8, 1/8, 1/8, 1/8
    assert result.code_length({"b": 1, "new": 2, "a": 0}) == pytest.approx(3)
    assert result.code_length([0, 4]) == pytest.approx(3)
    closed = mls.estimate({"a": 5, "b": 0})
    assert closed.code_length({"new": 1}) == np.inf
    with pytest.raises(KeyError, match="unseen="):
        closed["new"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_problem_cvxpy_is_what_gets_solved(solver):
    problem = mls.Problem([3, 1, 1, 0], "zipf")
    model = problem.cvxpy
    assert isinstance(model, cp.Problem) and model.status is None
    result = problem.solve(solver.lower())
    assert problem.cvxpy is model and model.solver_stats.solver_name == solver == result.solver
    assert model.value == pytest.approx(result.objective, abs=1e-8)
    duals = model.constraints[0].dual_value
    assert model.solve(solver="CLARABEL") == pytest.approx(result.objective, abs=1e-7)
    assert model.constraints[0].dual_value == pytest.approx(duals, abs=1e-4)
    assert problem.p.value == pytest.approx(result.pmf, abs=1e-4)


def test_seen_only_has_the_seen_classes_and_two_scalars():
    prior = 1 / np.arange(1, 2001)
    problem = mls.Problem([0] * 1996 + [9, 3, 1, 1], prior, formulation="seen-only")
    result = problem.solve("ECOS")
    assert sum(variable.size for variable in problem.cvxpy.variables()) == 4 + 2
    assert "ceiling" in result.status[:1996]
    assert problem.cvxpy.value == pytest.approx(result.objective, abs=1e-7)
    assert relative_error(result.pmf, problem.solve("exact").pmf) < 1e-6
