"""The built-in objectives: each has a cvxpy term, and its value and slope in closed form."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arguments import real_number
from .._base.errors import InputError, choose
from .._base.lazy import cp
from .._base.stored import State, opened, public, stamped
from .._base.types import Floats
from .._set.classes import Classes
from .._set.curve import unit_beta
from .base import Divergence, FDivergence, Separable, Slopes


class ClosedForm(FDivergence):
    """An f-divergence whose f' is known, which is all that the exact solver needs."""

    def __init__(self, name: str) -> None:
        super().__init__(self._term, name)

    def _term(self, p: Any, q: Floats) -> Any:
        raise NotImplementedError

    def _slope(self, log_ratio: Floats) -> Floats:
        """f'(p / q), given log(p / q)."""
        raise NotImplementedError

    def _pull(self, excess: Floats, log_beta: Callable[[], Floats]) -> Floats:
        """f'(beta e^excess) - f'(beta), up to a positive factor that depends on beta alone."""
        return self._slope(log_beta() + excess) - self._slope(log_beta())

    def _check(self, classes: Classes | None = None) -> None:
        pass

    def _slopes(self, classes: Classes) -> Slopes:
        return lambda p: self._slope(_log_ratio(p, classes.prior))


@public
class AlphaDivergence(ClosedForm):
    """sum (p^a q^(1-a) - a p + (a - 1) q) / (a (a - 1)), for an order a from -100 to 100.

    Order 1 is KL and 0 is reverse KL; 1/2 and 2 are multiples of "hellinger" and "chi2".
    """

    _factor = 1.0

    def __init__(self, order: float) -> None:
        self.order = real_number("the order", order, lambda a: abs(a) <= 100, "from -100 to 100")
        super().__init__(f"alpha:{self.order:g}")

    def __getstate__(self) -> State:
        own = {name: value for name, value in vars(self).items() if name != "term"}
        return stamped(**own)

    def __setstate__(self, state: State) -> None:
        vars(self).update(opened(state, "AlphaDivergence"), term=self._term)
        vars(self).pop("format", None)

    def _term(self, p: Any, q: Floats) -> Any:
        a = self.order
        if a in (0, 1):
            return cp.kl_div(p, q) if a else cp.kl_div(q, p)
        with np.errstate(over="ignore"):  # the solvers then fail, and say so
            coefficient = q ** (1 - a) / (a * (a - 1))
        curved = cp.multiply(coefficient, cp.power(p, a, max_denom=2**20))
        return self._factor * (curved - p / (a - 1) + q / a)

    def _scaled_term(self, p: Any, q: Floats, unit: Floats) -> Any:
        if self.order == 1:
            return cp.kl_div(p, unit) - cp.multiply(_log_ratio(q, unit), p) + (q - unit)
        if self.order == 0:
            return _kl_from(q, p, unit) + p - q
        return self._term(p, q)

    def _terms(self, p: Floats, q: Floats) -> Floats:
        a, z = self.order, _log_ratio(p, q)
        if a >= 0.5:  # each form is free of cancellation on its side
            return self._factor * (_times(p, _box_cox(z, a - 1)) - p + q) / a
        return self._factor * (p - q - _times(q, _box_cox(z, a))) / (1 - a)

    def _slope(self, log_ratio: Floats) -> Floats:
        return self._factor * _box_cox(log_ratio, self.order - 1)

    def _pull(self, excess: Floats, log_beta: Callable[[], Floats]) -> Floats:
        return _box_cox(excess, self.order - 1)


class _NamedAlpha(AlphaDivergence):
    def __init__(self, name: str, order: float, factor: float = 1.0) -> None:
        super().__init__(order)
        self.name, self._factor = name, factor


class Entropy(_NamedAlpha):
    """sum p log p: KL from the uniform prior, less log k. `Problem` makes the prior uniform."""

    def __init__(self) -> None:
        super().__init__("entropy", 1)

    def expression(self, p: Any, q: Floats, sizes: Floats) -> Any:
        return super().expression(p, q, sizes) + np.log(q[0])

    def _scaled(self, ratio: Any, centre: Floats, classes: Classes, unit: Floats) -> Any:
        return super()._scaled(ratio, centre, classes, unit) + np.log(classes.prior[0])

    def _value(self, p: Floats, classes: Classes) -> float:
        return super()._value(p, classes) + float(np.log(classes.prior[0]))


class JensenShannon(ClosedForm):
    """(KL(p, m) + KL(q, m)) / 2, with m = (p + q) / 2."""

    def _term(self, p: Any, q: Floats) -> Any:
        return (cp.rel_entr(p, (p + q) / 2) + cp.rel_entr(q, (p + q) / 2)) / 2

    def _scaled_term(self, p: Any, q: Floats, unit: Floats) -> Any:
        shrink = 2 * unit / (unit + q)
        mixture = cp.multiply(shrink / 2, p + q)  # near `unit`, whatever q is
        shrunk = cp.rel_entr(p, mixture) + _kl_from(q, mixture, unit)
        return (shrunk + cp.multiply(np.log(shrink), p + q)) / 2

    def _terms(self, p: Floats, q: Floats) -> Floats:
        z = _log_ratio(p, q)
        return _times(p, self._slope(z)) + _times(q, self._slope(-z))

    def _slope(self, log_ratio: Floats) -> Floats:
        return (np.log(2) - np.logaddexp(0, -log_ratio)) / 2

    def _pull(self, excess: Floats, log_beta: Callable[[], Floats]) -> Floats:
        start = log_beta()  # without the constant, which would swamp the difference at large beta
        return np.logaddexp(0, -start) - np.logaddexp(0, -start - excess)


class TotalVariation(ClosedForm):
    """sum |p - q| / 2. Its minimiser is not unique."""

    def _term(self, p: Any, q: Floats) -> Any:
        return cp.abs(p - q) / 2

    def _scaled_term(self, p: Any, q: Floats, unit: Floats) -> Any:
        return cp.multiply((1 + q / unit) / 2, cp.abs((p - q) / (1 + q / unit)))

    def _terms(self, p: Floats, q: Floats) -> Floats:
        return np.abs(p - q) / 2

    def _slope(self, log_ratio: Floats) -> Floats:
        return np.sign(log_ratio) / 2

    def _pull(self, excess: Floats, log_beta: Callable[[], Floats]) -> Floats:
        return unit_beta(excess, log_beta)  # the kink of f takes up any imbalance


class Euclidean(Separable):
    """sum (p - q)^2."""

    def __init__(self) -> None:
        super().__init__(self._term, "euclidean")

    def _term(self, p: Any, q: Floats) -> Any:
        return cp.square(p - q)

    def _check(self, classes: Classes | None = None) -> None:
        pass

    def _scaled(self, ratio: Any, centre: Floats, classes: Classes, unit: Floats) -> Any:
        sizes, q = classes.sizes, classes.prior
        squares = (sizes * centre**2) @ cp.square(ratio)
        return squares - (2 * sizes * centre * q) @ ratio + sizes @ q**2

    def _terms(self, p: Floats, q: Floats) -> Floats:
        return (p - q) ** 2

    def _slopes(self, classes: Classes) -> Slopes:
        return lambda p: 2 * (p - classes.prior)


DIVERGENCES: dict[str, Divergence] = {
    divergence.name: divergence
    for divergence in (
        _NamedAlpha("kl", 1),
        Entropy(),
        Euclidean(),
        _NamedAlpha("reverse-kl", 0),
        _NamedAlpha("hellinger", 0.5, 1 / 4),
        _NamedAlpha("chi2", 2, 2),
        JensenShannon("js"),
        TotalVariation("tv"),
    )
}


def resolve_divergence(divergence: Any) -> Divergence:
    if isinstance(divergence, Divergence):
        return divergence
    if callable(divergence):
        raise InputError(
            "divergence must be a name or a Divergence instance; wrap a function of (p, q) in "
            "FDivergence or Separable"
        )
    family, _, order = str(divergence).partition(":")
    if family.lower() == "alpha":
        try:
            return AlphaDivergence(float(order))
        except ValueError:
            raise InputError(
                "the alpha family needs an order from -100 to 100, as in 'alpha:0.3'"
            ) from None
    return choose("divergence", divergence, DIVERGENCES | {"alpha:ORDER": Divergence()})


def storable(divergence: str | Divergence) -> str | Divergence:
    """What a pickle holds: a built-in divergence goes by its name."""
    if isinstance(divergence, Divergence) and type(divergence).__module__.startswith("mls_cvx._"):
        return divergence.name
    return divergence


def is_kl(divergence: Divergence) -> bool:
    return isinstance(divergence, AlphaDivergence) and divergence.order == 1


def _kl_from(q: Floats, x: Any, unit: Floats) -> Any:
    """q log(q / x), with `unit` in the cone instead of q."""
    return cp.multiply(q / unit, cp.rel_entr(unit, x)) + _times(q, _log_ratio(q, unit))


def _log_ratio(p: Floats, q: Floats) -> Floats:
    """log(p / q) without overflow; 0 / 0 counts as infinite, as any mass on that symbol would."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.log(p) - np.log(q)
    z[np.isnan(z)] = np.inf
    return z


def _box_cox(log_x: Floats, power: float) -> Floats:
    """(x^power - 1) / power, which is log x at power 0."""
    with np.errstate(over="ignore"):
        return np.expm1(power * log_x) / power if power else log_x


def _times(weight: Floats, values: Floats) -> Floats:
    """The product, with 0 * inf = 0."""
    return np.multiply(weight, values, out=np.zeros(len(weight)), where=weight > 0)
