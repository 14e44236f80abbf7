"""cvxpy's solvers, with settings tight enough for rare symbols."""

import warnings
from functools import cache
from typing import Any, Protocol, runtime_checkable

from .._counts import Floats
from .._errors import SolverError, choose
from .._formulations import Model
from .._lazy import cp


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
        return dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-12 * slack)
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

    def __init__(self, name: str, *, tuned: bool = True, **options: Any) -> None:
        self.name: str = choose("solver", name, {known: known for known in installed()})
        self.options, self._tuned = options, tuned

    def solve(self, model: Model) -> None:
        self._attempt(model, 1.0, 1.0)

    def _attempt(self, model: Model, weight: float, slack: float) -> None:
        """Solve with the objective times `weight` and the tolerances times `slack`."""
        options = {"warm_start": False, "ignore_dpp": True}
        options |= (_tuned(self.name, slack) if self._tuned else {}) | self.options
        if self._tuned and self.name == "SCS":  # first-order steps want each class's term near 1
            weight *= len(model.sizes) / len(model._task.classes.starts)
        model._weight.value = weight
        for variable in model.cvxpy.variables():
            variable.value = None  # so that a failure cannot pass off an earlier answer
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the certificate judges accuracy, not the status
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
            model.cvxpy.unpack(solution)

    def __repr__(self) -> str:
        return f"Conic({', '.join([repr(self.name), *(f'{k}={v!r}' for k, v in self.options.items())])})"


@cache
def installed() -> tuple[str, ...]:
    return tuple(cp.installed_solvers())
