"""From a solver's name to a trusted answer: which attempts to make, and when to stop."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from .._base.errors import InputError, SolverError, choose
from .._base.types import Floats
from .._model.formulations import Formulation, Model, next_capped, seen_only
from .._model.reduced import ReducedProblem
from . import exact
from .certificate import Judge, Point
from .conic import Conic, Solver, installed
from .feasibility import check_feasible

AUTO_EXACT_ABOVE = 3000  # classes
AUTO_ORDER = ("CLARABEL", "ECOS", "SCS")
# A solver that stalls usually gets through with another weight, slack or scaling (see Attempt).
_RETRIES = (
    (1e2, 1),
    (1, 1, 0.0),
    (1e-3, 1),
    (1, 1e2, 0.75),
    (1e4, 10),
    (30, 10, 0.25),
    (3, 10),
    (3, 10, 1.0),
    (1e7, 1e2),
)
_MOST_ROUNDS = 50  # of seen-only solves; the certificate judges wherever they end

GOAL = 1e-7  # an answer with a larger error per symbol is polished
ACCEPTED = 1e-5  # ... then solved again
QUIET = 1e-4  # ... and, if it is still the best, comes with a warning
_LEAST_RESOLVED = 1e-8  # the objective alone cannot vouch for counts that weigh less
USABLE_GAP = 1e-6  # an answer with a larger relative gap is never returned


@dataclass(frozen=True, eq=False)
class Answer:
    point: Point
    solver: str
    model: Model | None = None
    attempts: int = 1
    claims_optimal: bool = False
    caveat: str = ""


@dataclass(frozen=True, eq=False)
class Attempt:
    """`weight` multiplies the objective and `slack` the tolerances."""

    solver: Solver
    weight: float = 1.0
    slack: float = 1.0
    unit_power: float = ReducedProblem.unit_power


def resolve_solver(solver: Any, options: dict[str, Any]) -> Solver | str:
    """A solver object, or "auto" or "exact"."""
    if isinstance(solver, str) and solver.lower() not in ("auto", "exact"):
        choose("solver", solver, dict.fromkeys(("auto", "exact", *installed())))
        return Conic(solver, **options)
    if not isinstance(solver, str | Solver) or isinstance(solver, type):
        raise InputError(f"solver must be a name, or an object with .name and .solve(): {solver!r}")
    if options:
        raise InputError(
            f"unexpected keywords {', '.join(options)}: check the spelling; only a cvxpy solver "
            "given by name, as in solver='ECOS', takes settings"
        )
    return solver.lower() if isinstance(solver, str) else solver


def solve(
    reduced: ReducedProblem,
    formulation: Formulation,
    solver: Solver | str,
    first_model: Model | None = None,
    goal: float = GOAL,
) -> Answer:
    """The first answer that passes the certificate. Failing that: the best, or an error."""
    large = len(reduced.classes) > AUTO_EXACT_ABOVE
    may_fall_back = solver == "auto" and exact.has_exact_method(reduced)
    if solver == "exact" or (may_fall_back and large):
        return _exact(reduced)
    answers: list[Answer] = []
    failures: list[str] = []
    runner = Runner(reduced, formulation, first_model)
    for tried, attempt in enumerate(_attempts(solver, once_each=may_fall_back), 1):
        if tried == 2 and not any(answer.point.feasible for answer in answers):
            check_feasible(reduced)  # before spending the retries on an empty set
        try:
            raw, model = runner.run(attempt), runner.model
        except SolverError as error:
            failures.append(f"{attempt.solver.name}: {error}")
            continue
        point = _certify(reduced, raw, model, goal)
        answer = Answer(point, attempt.solver.name, model, tried, model.cvxpy.status == "optimal")
        if _accepted(answer, answers):
            unresolved = answer.point.error is None and answer.point.t < _LEAST_RESOLVED
            return _with_caveat(reduced, answer) if unresolved else answer
        answers.append(answer)
        failures.append(f"{answer.solver}: {_shortfall(answer.point)}")
    if may_fall_back:
        return replace(_exact(reduced), attempts=len(failures) + 1)
    return _best_or_error(reduced, answers, failures)


class Runner:
    """Gets raw answers. For seen-only, a retry goes on from the capped symbols found so far."""

    def __init__(
        self, reduced: ReducedProblem, formulation: Formulation, model: Model | None = None
    ) -> None:
        self._formulation = formulation
        self.model = model or formulation(reduced)

    def run(self, attempt: Attempt) -> Floats:
        if attempt.unit_power != self.model._reduced.unit_power:
            reduced = replace(self.model._reduced, unit_power=attempt.unit_power)
            capped = self.model._capped
            self.model = (
                self._formulation(reduced) if capped is None else seen_only(reduced, capped)
            )
        tried = set()
        while True:
            raw, in_place = _call(attempt, self.model)
            reduced, capped = self.model._reduced, self.model._capped
            if capped is None or not in_place:
                return raw
            tried.add(capped.tobytes())
            capped = next_capped(reduced.classes, raw, capped)
            if capped.tobytes() in tried or len(tried) > _MOST_ROUNDS:
                return raw
            self.model = seen_only(reduced, capped)


def _call(attempt: Attempt, model: Model) -> tuple[Floats, bool]:
    if type(attempt.solver) is Conic:
        attempt.solver._attempt(model, attempt.weight, attempt.slack)
        returned = None
    else:
        try:
            returned = attempt.solver.solve(model)
        except InputError:
            raise
        except Exception as error:
            raise SolverError(f"{type(error).__name__}: {error}") from error
    with np.errstate(all="ignore"):
        raw = model.p.value if returned is None else np.asarray(returned, dtype=float)
    if raw is None:
        raise SolverError(f"no solution (status {model.cvxpy.status})")
    if raw.shape != model.sizes.shape:
        raise SolverError(f"expected {len(model.sizes)} probabilities, not shape {raw.shape}")
    if not (
        np.isfinite(raw).all()
        and 0.5 < model.sizes @ raw / (model._reduced.classes.row[-1] + 1) < 2
    ):
        raise SolverError("its answer is far from a pmf")
    return raw, returned is None


def _attempts(solver: Solver | str, once_each: bool) -> list[Attempt]:
    solvers = [solver]
    if isinstance(solver, str):
        solvers = [Conic(name) for name in AUTO_ORDER if name in installed()]
    retries = () if once_each else _RETRIES if type(solvers[0]) is Conic else [(1, 1, 0.0)]
    plan = [Attempt(cast(Solver, each), *how) for how in ((), *retries) for each in solvers]
    return sorted(plan, key=lambda attempt: attempt.solver.name == "SCS")  # slow when it is hard


def _exact(reduced: ReducedProblem) -> Answer:
    point = Judge(reduced).certify_exact(*exact.minimise(reduced))
    if point.gap is not None and point.relative_gap > USABLE_GAP:
        caveat = f"exact: rounding limits the certificate ({_shortfall(point)}); try a milder prior"
        return Answer(point, "exact", caveat=caveat)
    return Answer(point, "exact")


def _certify(reduced: ReducedProblem, raw: Floats, model: Model, goal: float) -> Point:
    point = Judge(reduced, model._multipliers()).certify(raw, goal)
    met, penalty = model._judge_raw_parts(point.p)
    return replace(point, objective=point.objective + penalty, feasible=point.feasible and met)


def certified(point: Point) -> bool:
    if point.error is None:
        return point.feasible and point.relative_gap <= 1e-9
    small_gap = point.gap is None or point.relative_gap <= USABLE_GAP
    return point.feasible and point.error <= ACCEPTED and small_gap


def _accepted(answer: Answer, earlier: list[Answer]) -> bool:
    point = answer.point
    if certified(point) or point.error is not None or not point.feasible:
        return certified(point)
    # With no certificate to go by, two differently made solves must agree.
    return answer.claims_optimal and any(
        other.point.feasible and abs(other.point.objective - point.objective) <= 1e-8 * point.size
        for other in earlier
    )


def _best_or_error(reduced: ReducedProblem, answers: list[Answer], failures: list[str]) -> Answer:
    usable = [
        answer
        for answer in answers
        if answer.point.feasible
        and (
            answer.point.relative_gap <= USABLE_GAP
            or (answer.point.error is None and answer.claims_optimal)
        )
    ]
    if not usable:
        raise SolverError(
            f"no answer could be trusted ({'; '.join(dict.fromkeys(failures))}); {_advice(reduced)}"
        )
    best = min(usable, key=lambda answer: (answer.point.error or np.inf, answer.point.objective))
    best = replace(best, attempts=len(failures))
    return _with_caveat(reduced, best) if (best.point.error or np.inf) > QUIET else best


def _with_caveat(reduced: ReducedProblem, answer: Answer) -> Answer:
    doubt = f"rare symbols may be inaccurate ({_shortfall(answer.point)})"
    return replace(answer, caveat=f"{answer.solver}: {doubt}; {_advice(reduced)}")


def _advice(reduced: ReducedProblem) -> str:
    solver = "exact" if exact.has_exact_method(reduced) else "auto"
    return f"try solver={solver!r}, another solver, formulation='band' or other settings"


def _shortfall(point: Point) -> str:
    if not point.feasible:
        return "a constraint is violated, or the objective is infinite"
    gap = "no bound on the gap" if point.gap is None else f"gap {point.gap:.1e}"
    if not point.error:
        return gap
    return (
        f"{gap}, relative error {'above 1e-02' if point.error > 1 else f'near {point.error:.0e}'}"
    )
