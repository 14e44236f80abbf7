"""The edges that define a set. They stand here and nowhere else."""

from collections.abc import Callable
from inspect import isfunction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import real_number
from .._base.errors import InputError, choose
from .._base.stored import public
from .._base.types import Floats

Edge: TypeAlias = Callable[[Any], ArrayLike]  # of an array of counts, or else of one count
_Recipe: TypeAlias = tuple[Callable[..., "Band"], tuple[object, ...]]
_DEFAULT_WIDTHS = (0.85, 0.45)


@public
class Band:
    """The pmfs with lower(n) t <= p <= upper(n) t for every symbol's count n, and some t > 0.

    Each edge is a function of one count, or works item by item on an array of them. At every
    count that occurs they must have 0 <= lower(n) < upper(n), and lower(0) = 0. `name` is what
    results call the set.

    >>> Band(lower=lambda n: n, upper=lambda n: n + 2).edges([0, 3])
    (array([0., 3.]), array([2., 5.]))
    """

    def __init__(self, lower: Edge, upper: Edge, name: str = "custom") -> None:
        if not (callable(lower) and callable(upper)):
            raise InputError("a band's edges must be functions of the count, as in lambda n: n + 2")
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a band's name must be text, not {name!r}")
        if name.strip().lower() in ("mls", "sqrt"):
            raise InputError(f"{name!r} names a built-in band; give your own another name")
        self._lower, self._upper, self._name = lower, upper, name
        self.edges(np.zeros(1))
        _check_elementwise(lower)
        _check_elementwise(upper)

    @classmethod
    def mls(cls, alpha: float = 1.0) -> "Band":
        """The Maximum Likelihood Set, n to n + 1. An alpha below 1 divides the upper edge."""
        wanted = "above 0 and at most 1 (1 is the plain set)"
        return _Widened(real_number("alpha", alpha, lambda a: 1e-100 <= a <= 1, wanted))

    @classmethod
    def sqrt(cls, below: float = 0.85, above: float = 0.45) -> "Band":
        """From max(0, n - below sqrt(n)) to n + above sqrt(n + 1)."""
        below = real_number("below", below, lambda x: x >= 0, "at least 0")
        above = real_number("above", above, lambda x: x > 0, "positive")
        return _SquareRoot(below, above)

    @property
    def lower(self) -> Edge:
        return self._lower

    @property
    def upper(self) -> Edge:
        return self._upper

    @property
    def name(self) -> str:
        """What results call the set. It is "mls" for `Band.mls` alone."""
        return self._name

    @property
    def alpha(self) -> float:
        """The alpha of `Band.mls`; 1 for any other band."""
        return 1.0

    @property
    def sqrt_widths(self) -> tuple[float, float] | None:
        """The (below, above) of `Band.sqrt`; None for any other band."""
        return None

    def edges(self, counts: ArrayLike) -> tuple[Floats, Floats]:
        """The lower and upper edge at each count, checked."""
        n = np.asarray(counts, dtype=float)
        lower, upper = _evaluate(self.lower, n), _evaluate(self.upper, n)
        for wrong, rule in (
            (~(np.isfinite(lower) & np.isfinite(upper)), "both must be finite"),
            (lower < 0, "the lower edge cannot be negative"),
            (lower >= upper, "the lower edge must be below the upper one"),
            ((n == 0) & (lower != 0), "the lower edge must be 0 at count 0"),
        ):
            if wrong.any():
                first = int(wrong.argmax())
                raise InputError(
                    f"the band's edges make no set: at count {n.flat[first]:g} they are "
                    f"{lower.flat[first]:g} and {upper.flat[first]:g}, but {rule}"
                )
        return lower, upper

    def __eq__(self, other: object) -> bool:
        """Built-in bands are equal by their numbers; others by their functions and name."""
        if not isinstance(other, Band):
            return NotImplemented
        return self._recipe() == other._recipe()

    def __hash__(self) -> int:
        return hash((self.name, self.alpha))

    def __repr__(self) -> str:
        return f"<Band: {self.name}" + (f", alpha={self.alpha:g}>" if self.alpha < 1 else ">")

    def __reduce__(self) -> tuple[object, ...]:
        make, arguments = self._recipe()
        return make, tuple(map(_picklable, arguments))

    def __deepcopy__(self, memo: object) -> "Band":
        return self  # it cannot change, and a copy of its functions would not equal them

    def _recipe(self) -> _Recipe:
        """The public call that makes this band."""
        return Band, (self.lower, self.upper, self.name)


class _Widened(Band):
    def __init__(self, alpha: float) -> None:
        self._lower, self._upper = lambda n: n, lambda n: (n + 1) / alpha
        self._name, self._alpha = "mls", alpha

    @property
    def alpha(self) -> float:
        return self._alpha

    def edges(self, counts: ArrayLike) -> tuple[Floats, Floats]:
        n = np.asarray(counts, dtype=float)
        return n, np.asarray(self.upper(n))  # right at any count, so there is nothing to check

    def _recipe(self) -> _Recipe:
        return Band.mls, (self._alpha,)


class _SquareRoot(Band):
    def __init__(self, below: float, above: float) -> None:
        self._lower = lambda n: np.maximum(0, n - below * np.sqrt(n))
        self._upper = lambda n: n + above * np.sqrt(n + 1)
        self._widths = (below, above)
        is_default = self._widths == _DEFAULT_WIDTHS
        self._name = "sqrt" if is_default else f"sqrt({below:.3g}, {above:.3g})"

    @property
    def sqrt_widths(self) -> tuple[float, float]:
        return self._widths

    def _recipe(self) -> _Recipe:
        return Band.sqrt, self._widths


def _evaluate(edge: Edge, counts: Floats) -> Floats:
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(edge(counts.copy()), dtype=float)
        except Exception:  # written for one count, with max(), math.sqrt or a look-up
            return _one_by_one(edge, counts)
        return values if values.shape == counts.shape else _one_by_one(edge, counts)


def _one_by_one(edge: Edge, counts: Floats) -> Floats:
    distinct, place = np.unique(counts, return_inverse=True)
    values = np.empty(len(distinct))
    for position, n in enumerate(distinct.tolist()):
        try:
            values[position] = np.asarray(edge(int(n) if n.is_integer() else n)).item()
        except Exception as error:
            raise InputError(
                f"a band's edge must give a number for each count, but fails at {n:g}: {error!r}"
            ) from error
    return values[place].reshape(counts.shape)


def _check_elementwise(edge: Edge) -> None:
    """An edge such as n / n.sum() would change the set as symbols are collapsed or batched."""
    counts = np.array([1.0, 5.0, 2.0])
    try:
        together = _evaluate(edge, counts)
        alone = np.concatenate([_evaluate(edge, one) for one in counts[:, None]])
    except InputError:  # it need only work at the counts that occur
        return
    if not np.allclose(together, alone, rtol=1e-12, atol=0, equal_nan=True):
        raise InputError("a band's edge must depend on one count alone, not on the other counts")


def _picklable(argument: object) -> object:
    """Lets a lambda be pickled, and with it any result in its band."""
    if not isfunction(argument):
        return argument
    from joblib import wrap_non_picklable_objects

    return wrap_non_picklable_objects(argument, keep_wrapper=False)


MLS = Band.mls()
BANDS = {"mls": MLS, "sqrt": Band.sqrt()}
BandLike: TypeAlias = str | Band


def resolve_band(band: BandLike, alpha: float = 1.0) -> Band:
    """The set that the arguments `band` and `alpha` describe together."""
    if not isinstance(band, str | Band):
        raise InputError(f"band must be 'mls', 'sqrt' or a Band(lower, upper), not {band!r}")
    band = choose("band", band, BANDS) if isinstance(band, str) else band
    if isinstance(alpha, float) and alpha == 1:
        return band
    widened = Band.mls(alpha)
    if widened.alpha == 1:
        return band
    if band != MLS:
        raise InputError("alpha widens only the plain MLS; give either alpha or another band")
    return widened


def is_mls(band: Band) -> bool:
    """Whether the set may be called the MLS: it is that, or that widened by alpha."""
    return band.name == MLS.name


def unseen_upper(band: Band) -> float:
    """The upper edge at count 0."""
    return float(band.edges(np.zeros(1))[1][0])


def band_suffix(band: Band) -> str:
    """What a one-line summary adds to say that the set is not the plain MLS."""
    if not is_mls(band):
        return f", {band.name} band"
    return f", alpha={band.alpha:g}" if band.alpha < 1 else ""
