"""A constraint's bound: a number, or a cvxpy expression of parameters."""

import sys
from typing import TypeAlias

import numpy as np

from .._base.arguments import real_number
from .._base.errors import InputError
from .._base.lazy import cp

Bound: TypeAlias = "float | cp.Expression"


def is_cvxpy(value: object) -> bool:
    """Whether this is an expression or a constraint. It never loads cvxpy to find out."""
    if "cvxpy" not in sys.modules or isinstance(value, bool | int | float):
        return False
    return isinstance(value, cp.Expression | cp.Constraint)


def as_bound(value: object) -> Bound:
    """A float, unless the value depends on parameters."""
    if is_cvxpy(value) and isinstance(value, cp.Expression):
        return _parametric(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    wanted = "a finite number, a cp.Parameter or another quantity"
    return real_number("a constraint's bound", value, np.isfinite, wanted)


def current_value(bound: Bound) -> float:
    if isinstance(bound, float):
        return bound
    for parameter in bound.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value; set its .value")
    return real_number(f"the bound {bound}", np.asarray(bound.value).item(), np.isfinite, "finite")


def written(bound: Bound) -> str:
    return f"{bound:.10g}" if isinstance(bound, float) else str(bound)


def _parametric(expression: "cp.Expression") -> Bound:
    if expression.variables():
        raise InputError(
            "a bound may hold cvxpy parameters but no variables; for those, write a raw "
            "constraint such as lambda p: p[0] <= x"
        )
    if expression.size != 1:
        raise InputError(f"a bound must be a scalar, not of shape {expression.shape}")
    if not expression.parameters():
        return current_value(expression)
    return cp.sum(expression) if expression.shape else expression
