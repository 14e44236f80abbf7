"""Users' own objectives and solvers, and what happens when a solver does badly."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

import mls_cvx as mls

from ..definitions import SMOOTH, SOLVERS, in_set, random_case, relative_error, solve_plainly

N, Q = [7, 3, 1, 1, 0, 0], np.array([1, 2, 3, 3, 9, 0.2]) / 18.2


@pytest.mark.parametrize("formulation", ["band", "seen-only"])
@pytest.mark.parametrize(
    ("name", "term"),
    [("kl", cp.kl_div), ("kl", cp.rel_entr), ("reverse-kl", lambda p, q: cp.kl_div(q, p))],
)
def test_an_own_f_divergence_on_the_corpus(words, name, term, formulation):
    options = {"prior": "zipf", "unseen": "singletons", "formulation": formulation}
    problem = mls.Problem(words, divergence=mls.FDivergence(term), **options)
    result, exact = problem.solve(), mls.estimate(words, divergence=name, solver="exact", **options)
    assert problem.n_classes == 766
    assert relative_error(result.pmf, exact.pmf) < 1e-4
    # rel_entr and kl_div differ by the rounding in the prior's sum, so the term must be the same.
    assert result.objective - problem.solve("exact").objective <= result.gap < 1e-6
    assert result.objective == pytest.approx(exact.objective, abs=result.gap + 1e-12)


@pytest.mark.parametrize(
    "term", [lambda p, q: cp.huber(p - q, 0.05), lambda p, q: cp.abs(p - q) + p**2]
)
def test_an_own_separable_objective(term):
    _, value = solve_plainly(N, Q, lambda p, q: cp.sum(term(p, q)))
    result = mls.estimate(N, Q, mls.Separable(term))
    assert result.objective == pytest.approx(value, abs=1e-7)
    assert result.objective - value <= result.gap + 1e-9


@pytest.mark.parametrize(
    "whole", [lambda p, q: cp.sum_squares(cp.cumsum(p - q)), lambda p, q: cp.norm_inf(p - q)]
)
def test_a_non_separable_objective(whole):
    class Own(mls.Divergence):
        def __init__(self):
            self.name = "mine"

        def expression(self, p, q, sizes):
            return whole(p, q)

    result = mls.estimate(N, Q, Own())
    assert result.divergence == "mine"
    assert result.objective == pytest.approx(solve_plainly(N, Q, whole)[1], abs=1e-7)
    assert in_set(N, result.pmf)


@pytest.mark.parametrize(
    ("divergence", "message"),
    [
        (mls.Separable(lambda p, q: cp.sqrt(p)), "not convex"),
        (mls.FDivergence(lambda p, q: cp.multiply(p, cp.log(p / q))), "not convex"),
        (mls.FDivergence(lambda p, q: cp.square(p - q)), "use Separable"),
        (mls.Separable(lambda p, q: cp.sum_squares(p - q)), "elementwise"),
        (mls.Separable(lambda p, q: cp.square(cp.cumsum(p[::-1]))), "not elementwise"),
        (mls.Separable(lambda p, q: cp.square(cp.cumsum(p - q))), "not elementwise"),
        (mls.FDivergence(lambda p, q: cp.cummax(p - q)), "not elementwise"),
        (mls.Separable(lambda p, q: cp.multiply(np.arange(6), p)), "subclass Divergence"),
        (mls.Separable(lambda p, q: np.log(p)), "cvxpy's atoms"),
        (mls.Divergence(), "must define expression"),
    ],
)
def test_an_unusable_objective_is_explained(divergence, message):
    with pytest.raises(mls.InputError, match=message):
        mls.estimate(N, Q, divergence)


def test_exact_refuses_what_is_no_sum_over_symbols():
    class Whole(mls.Divergence):
        def expression(self, p, q, sizes):
            return cp.norm(p - q)

    with pytest.raises(mls.InputError, match="neither a Separable"):
        mls.estimate(N, Q, Whole(), "exact")


class Returns:
    name = "mine"

    def __init__(self, function):
        self.solve = function


def test_an_own_solver():
    def in_place(model):
        model.cvxpy.solve(solver="CLARABEL")

    def frank_wolfe_step(model):  # the answer for (5, 0, 0, 0) is a corner
        slope = model.gradient(model.prior + model.lower) / model.sizes
        x = np.where(slope < slope.max(), model.upper, model.lower)
        return x / (model.sizes @ x)

    result = mls.estimate(N, Q, solver=Returns(in_place))
    assert result.solver == "mine"
    assert result.pmf == pytest.approx(solve_plainly(N, Q)[0], abs=1e-6)
    assert mls.estimate([5, 0, 0, 0], solver=Returns(frank_wolfe_step))[0] == pytest.approx(5 / 8)


@pytest.mark.parametrize(
    "function",
    [
        lambda model: model.prior,
        lambda model: (model.lower + 0.5) / (model.sizes @ (model.lower + 0.5)),
        lambda model: model.prior * np.nan,
        lambda model: [1.0],
        lambda model: None,
        lambda model: 1 / 0,
    ],
)
def test_a_wrong_answer_is_never_returned(function):
    with pytest.raises(mls.SolverError, match=r"mine: .*try solver='exact'"):
        mls.estimate(N, Q, solver=Returns(function))


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("ECOS", {"max_iters": 2}),
        ("SCS", {"max_iters": 2}),
        ("CLARABEL", {"max_iter": 1}),
        ("OSQP", {}),
        ("SCS", {"no_such": 1}),
    ],
)
def test_a_starved_or_unsuitable_solver_raises(solver, options):
    with pytest.raises(mls.SolverError, match=solver):
        mls.estimate(N, Q, solver=solver, **options)


def test_symbols_that_a_solver_cannot_see_are_refined():
    def blind_to_rare_symbols(model):
        x = np.where(model.lower > 10, model.lower, model.lower + 0.5)
        return x / (model.sizes @ x)

    class Whole(mls.Divergence):
        def expression(self, p, q, sizes):
            return cp.sum(cp.rel_entr(p, q))

    for divergence in ("kl", Whole()):
        result = mls.estimate([10**8, 1, 0], "uniform", divergence, Returns(blind_to_rare_symbols))
        assert result.polished and result.smoothed_counts == pytest.approx([10**8, 2, 1])


def test_auto_goes_on_without_the_solver_that_fails(monkeypatch):
    solve, broken = cp.Problem.solve, ["CLARABEL"]

    def failing(problem, solver, **options):
        if solver in broken:
            raise cp.SolverError("broken")
        return solve(problem, solver, **options)

    monkeypatch.setattr(cp.Problem, "solve", failing)
    assert mls.estimate(N, Q).solver == "exact"
    constrained = mls.estimate(N, Q, constraints=[mls.Probability(4) <= 0.03])
    assert (constrained.solver, constrained.attempts) == ("newton", 2)
    assert constrained[4] == pytest.approx(0.03, rel=1e-12)
    with pytest.raises(mls.SolverError):
        mls.estimate(N, Q, solver="CLARABEL")


@pytest.mark.parametrize("solver", [*SOLVERS, "OSQP", "HIGHS"])
def test_a_good_solve_is_silent(solver, capfd, recwarn):
    result = mls.estimate(N, Q, "euclidean", solver)
    assert result.pmf == pytest.approx(solve_plainly(N, Q, "euclidean")[0], abs=1e-6)
    assert capfd.readouterr() == ("", "") and not recwarn.list


@pytest.mark.parametrize("name", [*SMOOTH, "tv", "euclidean"])
def test_the_certificate_bounds_any_point(name):
    for seed in range(25):
        n, q = random_case(seed)
        best = mls.estimate(n, q, name, "exact")
        noise = np.random.default_rng(seed).normal(size=len(n)) * 10.0 ** -(seed % 8 + 4)
        noisy = Returns(lambda model, p=best.pmf * (1 + noise): p)
        result = mls.estimate(n, q, name, noisy, collapse=False)
        assert in_set(n, result.pmf)
        assert result.objective - best.objective <= result.gap
        assert name not in SMOOTH or relative_error(result.pmf, best.pmf) <= 4 * result.error


@pytest.mark.parametrize("solver", ["exact", "ECOS"])
def test_kinks_on_the_edge_of_the_band_are_certified(solver):
    rng = np.random.default_rng(0)
    cases = [([3, 3, 1, 1, 0], [7, 1, 2, 9, 2])]
    cases += [
        (rng.integers(0, 4, 5), rng.integers(1, 10, 5))
        for _ in range(500 if solver == "exact" else 40)
    ]
    assert max(mls.estimate(n, q, "tv", solver).gap for n, q in cases) < 1e-6


def test_an_objective_with_a_dead_zone():
    def term(p, q):
        return cp.pos(cp.abs(p - q) - 0.02)

    n, q = [0, 5, 3, 2, 2], [3, 3, 6, 6, 3]
    _, value = solve_plainly(n, q, lambda p, q: cp.sum(term(p, q)))
    assert mls.estimate(n, q, mls.Separable(term)).objective == pytest.approx(value, abs=1e-8)


def test_a_tiny_or_infinite_objective():
    class Tiny(mls.Divergence):
        def expression(self, p, q, sizes):
            return 1e-10 * cp.sum_squares(p - q)

    class Infinite(mls.Divergence):
        def expression(self, p, q, sizes):
            return sizes @ cp.kl_div(p, q)

    expected = mls.estimate(N, Q, "euclidean", "exact").pmf
    assert mls.estimate(N, Q, Tiny()).pmf == pytest.approx(expected, abs=1e-6)
    with pytest.raises(mls.SolverError):
        mls.estimate([3, 2], [1, 0], Infinite())


@pytest.mark.parametrize(("order", "limit"), [(0.9999, "kl"), (0.0001, "reverse-kl")])
def test_alpha_orders_next_to_their_limits(order, limit):
    side = {"constraints": [mls.Probability(4) <= 0.03]}
    near = mls.estimate(N, Q, mls.AlphaDivergence(order), **side)
    assert near.pmf == pytest.approx(mls.estimate(N, Q, limit, **side).pmf, abs=1e-4)


def test_solved_problems_and_results_can_be_pickled():
    own = mls.FDivergence(lambda p, q: cp.kl_div(q, p))
    problem = mls.Problem(N, Q, own)
    result, table = problem.solve(), mls.estimate_conditional([N], Q, own)
    copies = pickle.loads(pickle.dumps((problem, result, table, mls.Problem(N, Q, "reverse-kl"))))
    for p in (
        copies[0].solve().pmf,
        copies[1].pmf,
        copies[2].estimate(0).pmf,
        copies[3].solve().pmf,
    ):
        assert p == pytest.approx(result.pmf)
