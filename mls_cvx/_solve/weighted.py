"""A solve method for cvxpy that weights the objective, and leaves the process's state alone.

cvxpy's own would warn of inaccuracy, which refinement makes moot, and which only a filter for the
whole process could silence. It also takes Ctrl-C for a solver's failure.
"""

import signal
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext
from threading import Lock, Thread, current_thread, main_thread
from typing import Any

import numpy as np

from .._base.errors import SolverError
from .._base.lazy import cp
from .._calculus.trees import without_approximation

METHOD = "mls_cvx"
_TAKE_WEIGHTS = ("CLARABEL", "ECOS", "SCS", "OSQP", "HIGHS")  # their data are known to us
_CATCH_CTRL_C = ("ECOS", "SCS", "OSQP")
_LONG_SOLVE = 2000  # variables
_START_UP = 0.5  # seconds, within which a solver has installed its signal handler
# Those solvers swap the process's signal handler, and two at once could leave theirs in place.
_SIGNAL_HANDLER = Lock()


def solve_weighted(problem: "cp.Problem", solver: str, weight: float = 1.0, **options: Any) -> None:
    """As `problem.solve`, with the objective times `weight` while the solver sees it."""
    verbose, warm_start = options.pop("verbose", False), options.pop("warm_start", False)
    solver_verbose = options.pop("solver_verbose", verbose)
    compiling = {
        name: options.pop(name)
        for name in ("ignore_dpp", "enforce_dpp", "canon_backend")
        if name in options
    }
    if problem.parameters() and not compiling.get("enforce_dpp"):
        compiling.setdefault("ignore_dpp", not problem.is_dpp())
    data, chain, inverse = as_compiled(problem, solver).get_problem_data(
        solver, verbose=verbose, solver_opts=options, **compiling
    )
    weight = weight if solver in _TAKE_WEIGHTS else 1.0
    if weight != 1:
        data = data | {key: data[key] * weight for key in ("c", "q", "P") if key in data}

    def solve() -> Any:
        return chain.solve_via_data(problem, data, warm_start, solver_verbose, options)

    is_long = sum(variable.size for variable in problem.variables()) > _LONG_SOLVE
    with _SIGNAL_HANDLER if solver in _CATCH_CTRL_C else nullcontext():
        in_thread = is_long and solver != "ECOS" and current_thread() is main_thread()
        result = _interruptibly(solve) if in_thread else solve()
    if _was_interrupted(solver, result):
        raise KeyboardInterrupt
    if solver == "ECOS" and result["info"]["exitFlag"] in (-2, -3):
        result["info"]["exitFlag"] = 10  # it stalled, but returns its best point
    _unpack(problem, chain.invert(result, inverse), solver, weight)


def as_compiled(problem: "cp.Problem", solver: str) -> "cp.Problem":
    """The problem, or a copy with power cones if the solver has them and cvxpy would urge them."""
    conic = cp.reductions.solvers.defines.SOLVER_MAP_CONIC.get(solver)
    if conic is None or cp.PowCone3D not in conic.SUPPORTED_CONSTRAINTS:
        return problem
    trees = [problem.objective.expr, *problem.constraints]
    cost, *constraints = exact = [without_approximation(tree) for tree in trees]
    if all(new is old for new, old in zip(exact, trees, strict=True)):
        return problem
    return cp.Problem(cp.Minimize(cost), constraints)


def _unpack(problem: "cp.Problem", solution: Any, solver: str, weight: float) -> None:
    if solution.status in cp.settings.ERROR:
        raise SolverError("it failed")
    duals = (solution.dual_vars or {}).items()
    solution.dual_vars = {key: None if dual is None else dual / weight for key, dual in duals}
    with np.errstate(all="ignore"):
        problem.unpack(solution)
    solution.opt_val = problem.value
    stats = cp.problems.problem.SolverStats.from_dict(solution.attr, solver)
    problem._solver_stats = stats  # noqa: SLF001 - cvxpy sets them only where it also warns


def _was_interrupted(solver: str, result: Any) -> bool:
    if solver == "ECOS":
        return bool(result["info"]["exitFlag"] == -4)
    if solver == "SCS":
        return bool(result["info"]["status_val"] == -5)
    return solver == "OSQP" and result.info.status == "interrupted"


def _interruptibly(function: Callable[[], Any]) -> Any:
    """Call it in a thread, as Python handles a signal only between calls to compiled code."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    thread = Thread(target=work, daemon=True)
    thread.start()
    handler, until = signal.getsignal(signal.SIGINT), time.monotonic() + _START_UP
    while thread.is_alive():
        thread.join(0.02)
        # SCS takes the signal while it sets up, and then forgets it; its iterations do stop.
        if callable(handler) and time.monotonic() < until:
            signal.signal(signal.SIGINT, handler)
    return future.result()
