"""Power cones in one form: |z| is at most a weighted geometric mean of each column of a matrix."""

import numpy as np

from .._base.lazy import cp
from .._base.types import Floats


def is_power_cone(constraint: "cp.Constraint") -> bool:
    return isinstance(constraint, cp.PowCone3D | cp.PowConeND)


def power_cone_parts(constraint: "cp.Constraint") -> "tuple[cp.Expression, Floats, cp.Expression]":
    """The matrix, its weights, and z."""
    *bases, z = constraint.args
    weights = np.asarray(constraint.alpha.value, dtype=float)
    if len(bases) == 2:
        matrix = cp.vstack([cp.vec(base, order="F") for base in bases])
        weights = np.array([weights.ravel(order="F"), 1 - weights.ravel(order="F")])
    elif constraint.axis == 1:
        matrix, weights = bases[0].T, weights.T
    else:
        matrix = cp.reshape(bases[0], (-1, z.size), order="F")
    return matrix, weights.reshape(matrix.shape), cp.vec(z, order="F")


def residual(constraint: "cp.Constraint") -> float:
    """How far it is from holding. For a power cone, cvxpy would ask a solver, and get 8 digits."""
    if not is_power_cone(constraint):
        return float(np.max(constraint.residual))
    matrix, weights, z = power_cone_parts(constraint)
    means = np.prod(np.maximum(matrix.value, 0) ** weights, axis=0)
    return float(np.max([0.0, -matrix.value.min(), (np.abs(z.value) - means).max()]))
