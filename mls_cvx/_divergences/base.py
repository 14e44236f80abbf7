"""What an objective is, and the three ways to write one's own."""

from collections.abc import Callable
from functools import cached_property
from inspect import isfunction
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.lazy import cp
from .._base.stored import public
from .._base.types import Floats
from .._set.classes import Classes

Slopes = Callable[[Floats], Floats]
TINY = 1e-305  # stands in for 0, where cvxpy's atoms have no gradient


@public
class Divergence:
    """Subclass this for an objective that is not a sum over symbols, and define `expression`.

    Set `symmetric = True` if exchanging two symbols of equal prior leaves the objective as it
    is; equal symbols are then collapsed.
    """

    symmetric = False

    @cached_property  # unlike a property, lets a subclass assign its own
    def name(self) -> str:
        return type(self).__name__

    def expression(self, p: "cp.Expression", q: Floats, sizes: Floats) -> "cp.Expression":
        """A convex scalar. Item c of p and q is the probability of each of `sizes[c]` symbols.

        Unless symbols are collapsed, the items are the symbols in order, with size 1, and then
        one item for all nameless symbols, if there are any.
        """
        raise InputError(f"{self.name} must define expression(self, p, q, sizes)")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.name}>"

    def _check(self, classes: Classes) -> None:
        """Refuse an objective that cannot be minimised."""
        p = cp.Variable(len(classes))
        require_convex(self.expression(p, classes.prior, classes.sizes), (), f"{self.name!r}")

    def _scaled(self, ratio: Any, centre: Floats, classes: Classes, unit: Floats) -> Any:
        """The objective at p = centre * ratio."""
        return self.expression(cp.multiply(centre, ratio), classes.prior, classes.sizes)

    def _value(self, p: Floats, classes: Classes) -> float:
        variable = cp.Variable(len(p), value=p)
        expression = self.expression(variable, classes.prior, classes.sizes)
        return float(np.nan if expression.value is None else expression.value)

    def _slopes(self, classes: Classes) -> Slopes:
        """A function from p to the derivative by one symbol of each class; NaN if there is none."""
        p = cp.Variable(len(classes))
        total = self.expression(p, np.maximum(classes.prior, TINY), classes.sizes)

        def slopes(values: Floats) -> Floats:
            p.value = np.maximum(values, TINY)
            try:
                gradient = total.grad.get(p)
            except NotImplementedError:
                gradient = None
            if gradient is None:
                return np.full(len(values), np.nan)
            dense = gradient.toarray() if hasattr(gradient, "toarray") else gradient
            return np.ravel(dense) / classes.sizes

        return slopes


@public
class Separable(Divergence):
    """The sum over symbols of `term(p, q)`, an elementwise cvxpy expression convex in p.

    >>> import cvxpy as cp
    >>> Separable(lambda p, q: cp.huber(p - q, 0.01), name="huber")
    <Separable: huber>
    """

    symmetric = True

    def __init__(self, term: Callable[[Any, Any], Any], name: str | None = None) -> None:
        if not callable(term):
            raise InputError(f"term must be a function of (p, q), not {term!r}")
        self.term = term
        self.name = name or getattr(term, "__name__", "custom").replace("<lambda>", "custom")

    def expression(self, p: "cp.Expression", q: Floats, sizes: Floats) -> "cp.Expression":
        return sizes @ self.term(p, q)

    def _check(self, classes: Classes | None = None) -> None:
        for size in (2, 3):  # a term that holds per-symbol data fails at one of them
            try:
                terms = self.term(cp.Variable(size), np.full(size, 1 / size))
            except Exception as error:
                raise InputError(
                    f"the term of {self.name!r} fails on a cvxpy vector p and an array q: {error}. "
                    "It must use cvxpy's atoms and treat all symbols alike; for per-symbol data, "
                    "subclass Divergence"
                ) from error
            require_convex(terms, (size,), f"the term of {self.name!r}")
        p, q = np.array([0.1, 0.3, 0.6]), np.array([0.5, 0.2, 0.3])
        if not np.allclose(self._terms(p, q)[:2], self._terms(p[:2], q[:2]), equal_nan=True):
            raise InputError(f"the term of {self.name!r} is not elementwise; subclass Divergence")

    def __getstate__(self) -> dict[str, Any]:
        """Lets a lambda be pickled, and with it any model that was fitted with one."""
        from joblib import wrap_non_picklable_objects

        if not isfunction(self.term):
            return self.__dict__
        return self.__dict__ | {"term": wrap_non_picklable_objects(self.term, keep_wrapper=False)}

    def _terms(self, p: Floats, q: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.term(cp.Variable(len(p), value=p), q).value)

    def _value(self, p: Floats, classes: Classes) -> float:
        return float(classes.sizes @ self._terms(p, classes.prior))

    def _needs_prior(self) -> bool:
        """Whether mass on a symbol of prior 0 costs infinitely much."""
        return not np.isfinite(self._terms(np.full(2, 0.5), np.zeros(2))).all()


@public
class FDivergence(Separable):
    """A `Separable` whose term is q f(p / q), and so doubles when p and q both do.

    That lets the problem be scaled term by term, and gives unseen symbols the back-off form.
    """

    def _check(self, classes: Classes | None = None) -> None:
        super()._check()
        p, q = np.array([0.3, 0.2, 0.9, 0.01]), np.array([0.2, 0.3, 0.01, 0.9])
        if not all(
            np.allclose(self._terms(c * p, c * q), c * self._terms(p, q), atol=c * 1e-9, rtol=1e-6)
            for c in (1e-4, 1e3)
        ):
            raise InputError(
                f"{self.name!r} is not an f-divergence: its term is not homogeneous, "
                "term(c p, c q) != c term(p, q); use Separable"
            )

    def _scaled(self, ratio: Any, centre: Floats, classes: Classes, unit: Floats) -> Any:
        terms = self._scaled_term(cp.multiply(unit, ratio), unit * classes.prior / centre, unit)
        return (classes.sizes * centre / unit) @ terms

    def _scaled_term(self, p: Any, q: Floats, unit: Floats) -> Any:
        """The term again, for p near `unit`, with any extreme q kept out of the cones."""
        return self.term(p, q)


def require_convex(expression: Any, shape: tuple[int, ...], what: str) -> None:
    if not isinstance(expression, cp.Expression) or expression.shape != shape:
        wanted = "elementwise cvxpy: no sum, and for p * q use cp.multiply, cp.kl_div or the like"
        wanted = wanted if shape else "a cvxpy scalar"
        raise InputError(f"{what} must be {wanted}")
    if not expression.is_convex():
        raise InputError(
            f"{what} is not convex by cvxpy's rules (DCP): its curvature is "
            f"{expression.curvature.lower()}. Rewrite it with atoms such as kl_div or rel_entr"
        )
