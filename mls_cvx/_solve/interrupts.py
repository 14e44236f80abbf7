"""Calling a compiled solver so that Ctrl-C ends it.

Python handles a signal only between calls to compiled code, and some solvers take it for their own.
"""

import ctypes
import signal
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import nullcontext
from functools import cache
from threading import Event, Lock, Thread, current_thread, main_thread
from typing import Any

from .._base.lazy import cp

_CATCH_CTRL_C = ("ECOS", "SCS", "OSQP")
_LONG_SOLVE = 2000  # variables
_START_UP = 0.5  # seconds, within which a solver has installed its signal handler
# Those solvers swap the process's signal handler, and two at once could leave theirs in place.
_SIGNAL_HANDLER = Lock()


def solve_interruptibly(
    problem: "cp.Problem",
    chain: "cp.reductions.Chain",
    data: dict[str, Any],
    warm_start: bool,
    verbose: bool,
    options: dict[str, Any],
) -> Any:
    """What `chain.solve_via_data` returns, or `KeyboardInterrupt`."""
    solver, stop = chain.solver.name(), Event()

    def by_cvxpy() -> Any:
        return chain.solve_via_data(problem, data, warm_start, verbose, options)

    is_long = sum(variable.size for variable in problem.variables()) > _LONG_SOLVE
    with _SIGNAL_HANDLER if solver in _CATCH_CTRL_C else nullcontext():
        if not is_long or solver == "ECOS" or current_thread() is not main_thread():
            result = by_cvxpy()
        elif solver == "CLARABEL":
            try:
                # Python must wait for it at exit, or its return would abort the process.
                result = _in_thread(lambda: _clarabel(data, verbose, options, stop), daemon=False)
            finally:
                stop.set()
        else:
            result = _in_thread(by_cvxpy, daemon=True)
    if _was_interrupted(solver, result):
        raise KeyboardInterrupt
    return result


def _clarabel(data: dict[str, Any], verbose: bool, options: dict[str, Any], stop: Event) -> Any:
    """cvxpy keeps Clarabel's solver object to itself, and only that can be told to stop."""
    import clarabel
    from cvxpy.reductions.solvers.conic_solvers import clarabel_conif as interface
    from scipy import sparse

    size = len(data["c"])
    quadratic = sparse.triu(data.get("P", sparse.csc_array((size, size))), format="csc")
    cones = interface.dims_to_solver_cones(data["dims"])
    settings = interface.CLARABEL.parse_solver_opts(verbose, options)
    solver = clarabel.DefaultSolver(quadratic, data["c"], data["A"], data["b"], cones, settings)
    solver.set_termination_callback(lambda _: stop.is_set())
    return solver.solve()


def _was_interrupted(solver: str, result: Any) -> bool:
    if solver == "ECOS":
        return bool(result["info"]["exitFlag"] == -4 or _ecos_signal_flag()())
    if solver == "SCS":
        return bool(result["info"]["status_val"] == -5)
    return solver == "OSQP" and result.info.status == "interrupted"


@cache
def _ecos_signal_flag() -> Callable[[], int]:
    """Near an optimum, ECOS stops on Ctrl-C with another status. Its own flag still shows it."""
    import _ecos

    return getattr(ctypes.CDLL(_ecos.__file__), "check_ctrlc", lambda: 0)  # Windows hides it


def _in_thread(function: Callable[[], Any], daemon: bool) -> Any:
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=work, daemon=daemon).start()
    handler, until = signal.getsignal(signal.SIGINT), time.monotonic() + _START_UP
    # SCS takes the signal while it sets up, and then forgets it; its iterations do stop.
    while callable(handler) and time.monotonic() < until and not wait([future], 0.001).done:
        signal.signal(signal.SIGINT, handler)
    while not future.done():
        wait([future], 0.02)  # not `Thread.join`, where Ctrl-C would mark the thread as ended
    return future.result()
