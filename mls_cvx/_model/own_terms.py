"""The user's own cvxpy constraints and penalties: written out, scaled and checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arguments import as_list
from .._base.errors import InputError
from .._base.lazy import cp
from .._base.types import Floats
from .._divergences.base import require_convex
from .reduced import ReducedProblem

_TOLERANCE = 1e-8


class RawParts:
    """`p` is the pmf over the named symbols, a linear function of `variable`."""

    def __init__(
        self, reduced: ReducedProblem, p: "cp.Expression", variable: "cp.Variable"
    ) -> None:
        self._variable = variable
        constraints: list[Any] = []
        for function in reduced.raw:
            constraints += as_list(_call(function, p))
        if not all(isinstance(constraint, cp.Constraint) for constraint in constraints):
            raise InputError("a constraint function must return cvxpy constraints")
        if not all(constraint.is_dcp() for constraint in constraints):
            raise InputError("a constraint is not convex by cvxpy's rules (DCP)")
        self.penalties = [_call(function, p) for function in reduced.penalties]
        for penalty in self.penalties:
            require_convex(penalty, (), "a penalty")
        variable.value = np.ones(variable.size)
        self.constraints = list(map(self._scaled, constraints))
        variable.value = None

    def evaluate(self, values: Floats) -> tuple[bool, float]:
        """Whether the constraints hold at these values of the variable, and the total penalty.

        The user's own variables keep the values that the solver gave them.
        """
        self._variable.value = values
        parts = [*self.constraints, *self.penalties]
        if any(own.value is None for part in parts for own in part.variables()):
            return False, np.nan
        with np.errstate(all="ignore"):
            met = all(np.max(each.violation()) <= _TOLERANCE for each in self.constraints)
            return met, sum(float(penalty.value) for penalty in self.penalties)

    def _scaled(self, constraint: Any) -> Any:
        """A constraint on rare symbols would vanish within the tolerances unless scaled up."""
        kinds = (cp.constraints.Inequality, cp.constraints.Equality)
        if not isinstance(constraint, kinds) or len(constraint.variables()) != 1:
            return constraint
        try:
            gradient = constraint.expr.grad.get(self._variable)
        except NotImplementedError:
            return constraint
        if gradient is None:
            return constraint
        size = np.ravel(abs(gradient).sum(axis=0) if np.ndim(gradient) else abs(gradient))
        size = np.where(size > 0, size, 1).reshape(constraint.shape, order="F")
        if size.min() > 1e-3:
            return constraint
        excess = cp.multiply(1 / size, constraint.expr)
        return excess <= 0 if isinstance(constraint, kinds[0]) else excess == 0


def _call(function: Callable[[Any], Any], p: "cp.Expression") -> Any:
    try:
        return function(p)
    except Exception as error:
        raise InputError(
            f"a constraint or penalty fails on p, a cvxpy vector of {p.size} probabilities that "
            f"is indexed by position: {error}"
        ) from error
