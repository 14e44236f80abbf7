"""The edges that define a set. They stand here and nowhere else."""

from collections.abc import Callable
from inspect import isfunction
from typing import Any, TypeAlias

import numpy as np

from .._base.arguments import real_number
from .._base.errors import InputError, choose
from .._base.stored import public
from .._base.types import Floats

Edge: TypeAlias = Callable[[Any], Any]  # of an array of counts, or else of one count


@public
class Band:
    """The pmfs with lower(n) t <= p <= upper(n) t for every symbol's count n, and some t > 0.

    The edges must have 0 <= lower(n) < upper(n), and lower(0) = 0.

    >>> Band(lower=lambda n: n, upper=lambda n: n + 2).edges([0, 3])
    (array([0., 3.]), array([2., 5.]))
    """

    def __init__(self, lower: Edge, upper: Edge, name: str = "custom") -> None:
        if not (callable(lower) and callable(upper)):
            raise InputError("a band's edges must be functions of the count, as in lambda n: n + 2")
        self.lower, self.upper, self.name = lower, upper, name
        self.alpha = 1.0
        self._recipe: tuple[Callable[..., Band], tuple[float, ...]] | None = None
        self.edges(np.zeros(1))

    @classmethod
    def mls(cls, alpha: float = 1.0) -> "Band":
        """The Maximum Likelihood Set, n to n + 1. An alpha below 1 divides the upper edge."""
        wanted = "above 0 and at most 1 (1 is the plain set)"
        alpha = real_number("alpha", alpha, lambda a: 1e-100 <= a <= 1, wanted)
        band = Band(lambda n: n, lambda n: (n + 1) / alpha, "mls")
        band.alpha, band._recipe = alpha, (Band.mls, (alpha,))
        return band

    @classmethod
    def sqrt(cls, below: float = 0.85, above: float = 0.45) -> "Band":
        """From max(0, n - below sqrt(n)) to n + above sqrt(n + 1)."""
        below = real_number("below", below, lambda x: x >= 0, "at least 0")
        above = real_number("above", above, lambda x: x > 0, "positive")
        band = Band(
            lambda n: np.maximum(0, n - below * np.sqrt(n)),
            lambda n: n + above * np.sqrt(n + 1),
            "sqrt" if (below, above) == (0.85, 0.45) else f"sqrt({below:.3g}, {above:.3g})",
        )
        band._recipe = (Band.sqrt, (below, above))
        return band

    def edges(self, counts: Any) -> tuple[Floats, Floats]:
        """The lower and upper edge at each count, checked."""
        counts = np.asarray(counts, dtype=float)
        if self._recipe is not None and self.name == "mls":
            return counts, self.upper(counts)
        lower, upper = _evaluate(self.lower, counts), _evaluate(self.upper, counts)
        for wrong, rule in (
            (~(np.isfinite(lower) & np.isfinite(upper)), "both must be finite"),
            (lower < 0, "the lower edge cannot be negative"),
            (lower >= upper, "the lower edge must be below the upper one"),
            ((counts == 0) & (lower != 0), "the lower edge must be 0 at count 0"),
        ):
            if wrong.any():
                first = int(wrong.argmax())
                raise InputError(
                    f"the band's edges make no set: at count {counts.flat[first]:g} they are "
                    f"{lower.flat[first]:g} and {upper.flat[first]:g}, but {rule}"
                )
        return lower, upper

    def __repr__(self) -> str:
        return f"<Band: {self.name}" + (f", alpha={self.alpha:g}>" if self.alpha < 1 else ">")

    def __reduce__(self) -> tuple[Any, ...]:
        if self._recipe is not None:
            return self._recipe
        from joblib import wrap_non_picklable_objects

        edges = [
            wrap_non_picklable_objects(edge, keep_wrapper=False) if isfunction(edge) else edge
            for edge in (self.lower, self.upper)
        ]
        return Band, (*edges, self.name)


def _evaluate(edge: Edge, counts: Floats) -> Floats:
    with np.errstate(all="ignore"):
        try:
            return np.broadcast_to(np.asarray(edge(counts.copy()), dtype=float), counts.shape)
        except (TypeError, ValueError):  # written for one count, with max() or math.sqrt
            pass
        distinct, place = np.unique(counts, return_inverse=True)
        try:
            return np.array([float(edge(n)) for n in distinct.tolist()])[place]
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"a band's edge must give a number for each count: {error}") from error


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
    if band.name != "mls" or band.alpha < 1:
        raise InputError("alpha widens only the plain MLS; give either alpha or another band")
    return widened


def unseen_upper(band: Band) -> float:
    """The upper edge at count 0."""
    return float(band.edges(np.zeros(1))[1][0])


def band_suffix(band: Band) -> str:
    """What a one-line summary adds to say that the set is not the plain MLS."""
    if band.name != "mls":
        return f", {band.name} band"
    return f", alpha={band.alpha:g}" if band.alpha < 1 else ""
