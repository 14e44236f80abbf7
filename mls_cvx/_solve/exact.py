"""The built-in divergences, solved from their optimality conditions without cvxpy."""

import numpy as np

from .._base.errors import InputError
from .._base.roots import rising_root
from .._base.types import Floats
from .._divergences.names import ClosedForm, Euclidean, is_kl
from .._model.reduced import ReducedProblem
from .._set.classes import Classes
from .._set.curve import balance, smoothed_counts
from .._set.geometry import normalise


def has_exact_method(reduced: ReducedProblem) -> bool:
    return reduced.is_plain and isinstance(reduced.divergence, ClosedForm | Euclidean)


def require_exact_method(reduced: ReducedProblem) -> None:
    if not has_exact_method(reduced):
        cause = repr(reduced.divergence.name) if reduced.is_plain else "constraints or penalties"
        raise InputError(
            f"solver='exact' knows only the built-in divergences on their own, not {cause}; "
            "use solver='auto' or a cvxpy solver"
        )


def minimise(reduced: ReducedProblem) -> tuple[Floats, float]:
    """The optimal p, and its t."""
    require_exact_method(reduced)
    classes = reduced.classes
    if isinstance(reduced.divergence, ClosedForm):
        return normalise(
            classes, smoothed_counts(classes, log_scale(classes, reduced.divergence)), 1
        )
    return _euclidean(classes)


def log_scale(classes: Classes, divergence: ClosedForm, rest: Floats | None = None) -> Floats:
    """Each row's log s, for which clip(s q, n, upper) is optimal."""
    return balance(classes, None if is_kl(divergence) else divergence._pull, rest)


def _euclidean(classes: Classes) -> tuple[Floats, float]:
    """p = clip(q + shift, n t, upper t): t balances the band's edges, and the shift the mass."""
    lower, upper, sizes = classes.lower, classes.upper, classes.sizes
    if not lower.any():
        return classes.prior, float((classes.prior / upper).max())

    def best(shift: float) -> tuple[Floats, float]:
        target = classes.prior + shift

        def slope(t: float) -> float:
            raised, cut = np.maximum(lower * t - target, 0), np.maximum(target - upper * t, 0)
            return float(sizes @ (lower * raised - upper * cut))

        t = rising_root(slope, 0.0, max(0.0, float((target / upper).max())))
        return np.clip(target, lower * t, upper * t), t

    shift = rising_root(lambda v: float(sizes @ best(v)[0]) - 1, -1.0, 1.0)
    return normalise(classes, *best(shift))
