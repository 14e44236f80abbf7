"""The front door for one pmf."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

from .._base.errors import InputError, MLSWarning
from .._base.lazy import cp
from .._base.stored import State, opened, public, stamped
from .._base.types import UnseenCount
from .._divergences.base import Divergence
from .._divergences.names import Entropy, resolve_divergence, storable
from .._model.formulations import Model, resolve_formulation
from .._model.own_terms import RawParts
from .._model.reduced import reduce_problem
from .._sample.counts import as_counts
from .._sample.distribution import describe
from .._sample.quantities import SideConstraint
from .._set.band import Band, BandLike, resolve_band
from .._set.classes import Classes
from .._solve.attempts import resolve_solver, solve
from .._solve.conic import Conic, Solver
from .estimate import Estimate
from .priors import resolve_prior


@public
class Problem:
    """The choice of one member of the set, as a cvxpy problem. The options are `estimate`'s.

    >>> problem = Problem([3, 1, 1, 0], prior="zipf", divergence="hellinger")
    >>> problem.n_classes, problem.cvxpy.is_dcp()
    (3, True)
    >>> problem.solve(solver="ECOS").solver
    'ECOS'
    """

    def __init__(
        self,
        counts: Any,
        prior: Any = "uniform",
        divergence: str | Divergence = "kl",
        solver: str | Solver = "auto",
        *,
        unseen: UnseenCount = 0,
        alpha: float = 1.0,
        formulation: str = "band",
        constraints: Iterable[Any] = (),
        collapse: bool = True,
        band: BandLike = "mls",
        fractional: bool = False,
    ) -> None:
        self._divergence = resolve_divergence(divergence)
        self._prior = resolve_prior(prior, as_counts(counts, unseen, fractional=fractional))
        if isinstance(self._divergence, Entropy):
            self._prior = resolve_prior("uniform", self._prior._counts)
        self._solver = resolve_solver(solver, {})
        self._band, self._collapse = resolve_band(band, alpha), collapse
        self._formulation_name = formulation
        self._first: Model | None = None
        self._model: Model | None = None
        self._rebuild(list(constraints) if isinstance(constraints, Iterable) else [constraints], [])

    @property
    def cvxpy(self) -> "cp.Problem":
        """The problem that `solve` starts with; afterwards, the one that gave the answer."""
        return self._current_model().cvxpy

    @property
    def p(self) -> "cp.Expression":
        """The pmf over `symbols`, in terms of the variables of `cvxpy`."""
        return self._current_model()._named()

    @property
    def symbols(self) -> Any:
        return self._prior.symbols

    @property
    def n_classes(self) -> int:
        """The number of equivalence classes."""
        return len(self._reduced.classes)

    def add_constraint(self, constraint: SideConstraint | Callable[[Any], Any]) -> None:
        """Add a side constraint, or a function from the cvxpy vector p to cvxpy constraints.

        A function can tell any two symbols apart, so it turns collapsing off.
        """
        self._rebuild([*self._constraints, constraint], self._penalties)

    def add_penalty(self, penalty: Callable[[Any], Any]) -> None:
        """Add a convex function of the cvxpy vector p to the objective. Turns collapsing off."""
        if not callable(penalty):
            raise InputError("give a penalty as a function, such as lambda p: cp.tv(p)")
        self._rebuild(self._constraints, [*self._penalties, penalty])

    def solve(self, solver: str | Solver | None = None, **options: Any) -> Estimate:
        """Solve, repair and certify. Further keywords go to the cvxpy solver."""
        solver = self._solver if solver is None else solver
        if options and isinstance(solver, Conic):
            solver, options = (
                Conic(solver.name, tuned=solver._tuned, **solver.options | options),
                {},
            )
        answer = solve(
            self._reduced, self._formulation, resolve_solver(solver, options), self._first
        )
        self._model = answer.model
        if answer.caveat:
            warnings.warn(answer.caveat, MLSWarning, stacklevel=2)
        return Estimate(self._prior, self._reduced, answer)

    def __repr__(self) -> str:
        return (
            f"<Problem: {self._divergence.name} to the {self._prior.name} prior, "
            f"{describe(self._prior._counts)}, {self.n_classes:,} classes, "
            f"{self._formulation_name}>"
        )

    def __getstate__(self) -> State:
        return stamped(
            prior=self._prior,
            divergence=storable(self._divergence),
            solver=self._solver,
            band=self._band,
            collapse=self._collapse,
            formulation=self._formulation_name,
            constraints=self._constraints,
            penalties=self._penalties,
        )

    def __setstate__(self, state: State) -> None:
        state = opened(state, "Problem")
        self._prior, self._divergence = state["prior"], resolve_divergence(state["divergence"])
        self._solver, self._formulation_name = state["solver"], state["formulation"]
        self._band = state.get("band") or Band.mls(state["alpha"])
        self._collapse = state["collapse"]
        self._rebuild(state["constraints"], state["penalties"])

    def _current_model(self) -> Model:
        if self._model is None:
            self._model = self._first = self._first or self._formulation(self._reduced)
        return self._model

    def _rebuild(self, constraints: list[Any], penalties: list[Any]) -> None:
        """Nothing is stored until all has been checked, so a refused addition leaves no trace."""
        if not all(isinstance(c, SideConstraint) or callable(c) for c in constraints):
            raise InputError(
                "a constraint must compare a Probability or an Expectation with a number, or be "
                "a function of the cvxpy vector p, such as lambda p: p[0] <= 2 * p[1]"
            )
        counts = self._prior._counts
        entries = Classes.of(counts.n, counts.sizes, self._prior._p, self._band)
        reduced = reduce_problem(
            counts, entries, self._divergence, constraints, penalties, self._collapse
        )
        if reduced.has_raw_parts:
            RawParts(reduced, p := cp.Variable(reduced.named), p)
        self._formulation = resolve_formulation(self._formulation_name, reduced)
        self._reduced, self._constraints, self._penalties = reduced, constraints, penalties
        self._first = self._model = None


def estimate(
    counts: Any,
    prior: Any = "uniform",
    divergence: str | Divergence = "kl",
    solver: str | Solver = "auto",
    *,
    unseen: UnseenCount = 0,
    alpha: float = 1.0,
    formulation: str = "band",
    constraints: Iterable[Any] = (),
    collapse: bool = True,
    band: BandLike = "mls",
    fractional: bool = False,
    **solver_options: Any,
) -> Estimate:
    """The member of the Maximum Likelihood Set of `counts` that is closest to `prior`.

    counts: a sequence, array, mapping or Series of whole numbers.
    prior: "uniform", "zipf", a classical estimator's name such as "good-turing", weights as an
        array or mapping, another estimate, or a function of the array of counts.
    divergence: "kl", "entropy", "euclidean", "reverse-kl", "hellinger", "chi2", "js", "tv",
        "alpha:ORDER", or a `Divergence`.
    solver: "auto", "exact", the name of a cvxpy solver (further keywords go to it), or a `Solver`.
    unseen: the number of further, nameless symbols, or "singletons" for one per count of 1.
    band, alpha: the set: "mls", which an alpha below 1 widens, "sqrt", or a `Band`.
    fractional: whether counts may be any real numbers from 0 up.
    formulation: "band", "seen-only", "pairwise" or "unscaled-band".
    constraints: side constraints, or functions from the cvxpy vector p to cvxpy constraints.
    collapse: whether symbols that the problem cannot tell apart share a variable.

    >>> estimate({"R": 3, "B": 2, "G": 1, "Y": 0}).pmf.round(4)
    array([0.3666, 0.2667, 0.2444, 0.1222])
    """
    problem = Problem(
        counts,
        prior,
        divergence,
        unseen=unseen,
        alpha=alpha,
        formulation=formulation,
        constraints=constraints,
        collapse=collapse,
        band=band,
        fractional=fractional,
    )
    return problem.solve(solver, **solver_options)
