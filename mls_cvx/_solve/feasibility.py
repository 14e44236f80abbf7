"""Why a constrained problem has no answer, found out once a solver has failed."""

from dataclasses import replace
from typing import Any

from .._base.errors import InfeasibleError, SolverError
from .._base.lazy import cp
from .._model.formulations import band
from .._model.reduced import ReducedProblem, infeasible
from .conic import Conic


def check_feasible(reduced: ReducedProblem) -> None:
    """Raise for the first constraint that cannot hold together with those before it."""
    for index, side in enumerate(reduced.sides):
        earlier = [other for other in reduced.sides[:index] if other.source is not side.source]
        before = replace(reduced, sides=earlier, raw=(), penalties=())
        mass = reduced.classes.sizes * side.values
        least, most = _least(before, mass), -_least(before, -mass)
        slack = 1e-9 * max(abs(least), abs(most))
        if least > side.bound + slack or (side.equality and most < side.bound - slack):
            least, most = sorted(side.sign * limit + side.shift for limit in (least, most))
            raise infeasible(side.source, least, most, " together with the constraints before it")
    if reduced.raw and _least(replace(reduced, penalties=()), 0 * reduced.classes.sizes) == float(
        "inf"
    ):
        raise InfeasibleError(
            "the cvxpy constraints cannot hold in the set; MaximumLikelihoodSet.bounds() gives "
            "the range that it allows, and alpha < 1 widens it"
        )


def _least(reduced: ReducedProblem, mass: Any) -> float:
    model = band(reduced)
    model.cvxpy = cp.Problem(cp.Minimize(mass @ model.p), model.cvxpy.constraints)
    try:
        Conic("CLARABEL").solve(model)
    except SolverError:
        return float("nan")
    return float(model.cvxpy.value)
