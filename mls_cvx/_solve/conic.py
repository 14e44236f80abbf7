"""cvxpy's solvers, with settings tight enough for rare symbols."""

import io
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import cache
from threading import current_thread, main_thread
from typing import Any, Protocol, runtime_checkable

import numpy as np

from .._base.errors import SolverError, choose
from .._base.lazy import cp
from .._base.stored import State, opened, stamped
from .._base.types import Floats
from .._model.formulations import Model


@runtime_checkable
class Solver(Protocol):
    """What a solver of one's own needs. Its answer is repaired and certified like any other."""

    name: str

    def solve(self, model: Model) -> Floats | None:
        """Return one probability per class, or solve `model.cvxpy` in place and return None."""


def _tuned(name: str, slack: float) -> dict[str, Any]:
    if name == "ECOS":
        return dict.fromkeys(("abstol", "reltol", "feastol"), 1e-10 * slack) | {"max_iters": 300}
    if name == "CLARABEL":
        return dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-12 * slack) | {
            "max_step_fraction": 0.8,  # long steps stall in the exponential cone
            "min_switch_step_length": 0.01,
            "accept_unknown": True,  # a stalled point is often good, and is certified anyway
        }
    if name == "SCS":
        return dict.fromkeys(("eps_abs", "eps_rel"), 1e-9 * slack) | {"max_iters": 5000}
    if name == "OSQP":
        tolerances = dict.fromkeys(("eps_abs", "eps_rel"), 1e-10 * slack)
        return tolerances | {"max_iter": 100_000, "polishing": False}
    return {}


class Conic:
    """A solver that cvxpy has installed. `options` override the tuned settings.

    With `tuned=False` the solver starts from its own defaults instead.
    """

    __module__ = "mls_cvx.solvers"  # as pickles name it

    def __init__(self, name: str, *, tuned: bool = True, **options: Any) -> None:
        self.name: str = choose("solver", name, {known: known for known in installed()})
        self.options, self._tuned = options, tuned

    def solve(self, model: Model) -> None:
        self._attempt(model, 1.0, 1.0)

    def _attempt(self, model: Model, weight: float, slack: float) -> None:
        """Solve with the objective times `weight` and the tolerances times `slack`."""
        options = {"warm_start": False, "ignore_dpp": True}
        options |= (_tuned(self.name, slack) if self._tuned else {}) | self.options
        if self._tuned:  # solvers do best when each class's term, not the sum, is near 1
            per_row = len(model.sizes) / len(model._reduced.classes.starts)
            weight *= per_row * (10 if self.name == "ECOS" else 1) / model._magnitude
        model._weight.value = weight
        for variable in model.cvxpy.variables():
            variable.value = None  # so that a failure cannot pass off an earlier answer
        try:
            with _hushed(options.get("verbose", False)):
                model.cvxpy.solve(solver=self.name, **options)
        except Exception as error:  # each solver has error types of its own
            raise SolverError(str(error).partition(" Try another")[0]) from error
        finally:
            model._weight.value = 1.0
        solution = model.cvxpy.solution
        if weight != 1 and solution.primal_vars:  # restate the value and the duals without it
            duals = solution.dual_vars.items()
            solution.dual_vars = {key: None if y is None else y / weight for key, y in duals}
            solution.opt_val /= weight
            with np.errstate(all="ignore"):
                model.cvxpy.unpack(solution)

    def __getstate__(self) -> State:
        own = {name: value for name, value in vars(self).items() if name != "_tuned"}
        return stamped(**own, tuned=self._tuned)

    def __setstate__(self, state: State) -> None:
        own = dict(opened(state, "Conic"))
        own.pop("format", None)
        self._tuned = own.pop("tuned")
        vars(self).update(own)

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in self.options.items())
        return f"Conic({self.name!r}{options})"


@contextmanager
def _hushed(verbose: bool) -> Iterator[None]:
    """The certificate judges accuracy, so the solvers' own doubts are noise."""
    with warnings.catch_warnings(), np.errstate(all="ignore"), ExitStack() as stack:
        warnings.filterwarnings("ignore", "Solution may be inaccurate|.* is being approximated")
        if not verbose and current_thread() is main_thread():  # all threads share sys.stdout
            stack.enter_context(redirect_stdout(io.StringIO()))
        yield


@cache
def installed() -> tuple[str, ...]:
    return tuple(cp.installed_solvers())
