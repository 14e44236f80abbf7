"""The set as an object to ask questions of."""

from collections.abc import Hashable, Sequence
from typing import overload

import numpy as np

from .._base.errors import InputError, LimitError
from .._base.lazy import cp
from .._base.stored import State, opened, public, stamped
from .._base.types import CountsLike, Event, Floats, PerSymbol, Symbol, UnseenCount
from .._sample.counts import UNSEEN, Counts
from .._sample.distribution import Distribution, describe, entry_table
from .._sample.intake import as_counts
from .._sample.quantities import Quantity, as_quantity, feature_values
from . import geometry
from .band import Band, BandLike, band_suffix, is_mls, resolve_band
from .classes import Classes
from .losses import Losses, as_losses

MAX_VERTEX_SYMBOLS = 18


@public
class MaximumLikelihoodSet:
    """The pmfs under which `counts` are at least as likely as any other counts of that total.

    With `band`, it is that band's set instead; an `alpha` below 1 widens the MLS. `unseen` and
    `fractional` are as for `estimate`.

    >>> region = MaximumLikelihoodSet({"R": 3, "B": 2, "G": 1, "Y": 0})
    >>> region.bounds({"R", "B"})
    (0.625, 0.875)
    >>> region.violated_pair([0.25, 0.25, 0.25, 0.25])
    ('Y', 'R')
    """

    def __init__(
        self,
        counts: CountsLike | Counts,
        *,
        unseen: UnseenCount = 0,
        alpha: float = 1.0,
        band: BandLike = "mls",
        fractional: bool = False,
    ) -> None:
        self._define(as_counts(counts, unseen, fractional=fractional), resolve_band(band, alpha))

    @property
    def symbols(self) -> Sequence[Symbol]:
        return self._counts.symbols

    @property
    def counts(self) -> Floats:
        return self._counts.shaped(self._counts.named)

    @property
    def unseen(self) -> int:
        return self._counts.unseen

    @property
    def band(self) -> Band:
        return self._classes.band

    @property
    def alpha(self) -> float:
        return self.band.alpha

    def contains(self, p: PerSymbol, tolerance: float = 1e-9) -> bool:
        """Whether p is a pmf in the set, to a relative tolerance.

        p is an estimate, a mapping or an array. Nameless symbols share what it leaves over.
        """
        values = self._aligned(p)
        if not self._is_pmf(values, tolerance):
            return False
        return geometry.violation(self._classes, values) <= tolerance

    def __contains__(self, p: PerSymbol) -> bool:
        return self.contains(p)

    def violated_pair(
        self, p: PerSymbol, tolerance: float = 1e-9
    ) -> tuple[Hashable, Hashable] | None:
        """The symbols (i, j) for which lower(n_j) p_i <= upper(n_i) p_j fails worst, or None.

        So i is too likely beside j. In the MLS, moving one observation from j to i would make
        the sample more likely under p.
        """
        values = self._aligned(p)
        if not self._is_pmf(values, tolerance):
            raise InputError("p is not a pmf: it must be non-negative and sum to 1")
        if geometry.violation(self._classes, values) <= tolerance:
            return None
        needed, allowed = geometry.scale_limits(self._classes, values)
        return self._counts.label(int(needed.argmax())), self._counts.label(int(allowed.argmin()))

    @overload
    def bounds(self, quantity: None = None) -> tuple[Floats, Floats]: ...  # type: ignore[overload-overlap]

    @overload
    def bounds(self, quantity: Quantity | Event) -> tuple[float, float]: ...

    def bounds(
        self, quantity: Quantity | Event | None = None
    ) -> tuple[Floats, Floats] | tuple[float, float]:
        """The least and greatest value over the set; some member attains each.

        `quantity` is an event (as for `Probability`), a mapping of feature values, or any
        quantity. Without one, the result is two arrays with the bounds of each symbol.
        """
        if quantity is None:
            low, high = geometry.symbol_ranges(self._classes)
            return self._counts.shaped(low), self._counts.shaped(high)
        values = feature_values(as_quantity(quantity), self._counts)
        return geometry.expectation_range(self._classes, values)

    def envelope(self) -> tuple[Floats, Floats]:
        """Looser per-symbol bounds; for the MLS, (28) of Jedynak and Khudanpur (2005)."""
        low, high = geometry.envelope(self._classes)
        return self._counts.shaped(low), self._counts.shaped(high)

    def vertices(self) -> Floats:
        """The corners of the set, one a row; nameless symbols take the last columns."""
        k = self._counts.k
        if k > MAX_VERTEX_SYMBOLS:
            raise LimitError(
                f"{k:,} symbols give up to 2^{k} vertices, and the limit is {MAX_VERTEX_SYMBOLS} "
                "symbols; bounds() optimises over the set at any size"
            )
        each = self._classes.take(np.minimum(np.arange(k), len(self.symbols)))
        return geometry.vertices(each.lower, each.upper)

    def constraints(self, p: "cp.Expression") -> "list[cp.Constraint]":
        """cvxpy constraints that hold iff the vector p is a pmf in the set.

        With nameless symbols, p has one more item, the probability of each of them, or else
        they share what p leaves over. On large counts, pass a variable times the frequencies:
        solvers need variables near 1 to get rare symbols right.
        """
        classes, named = self._classes, len(self.symbols)
        if len(self._counts.shape) == 2 and getattr(p, "shape", None) == self._counts.shape:
            p = cp.vec(p, order="C")
        if getattr(p, "shape", None) not in ((named,), (len(classes),)):
            raise InputError(f"p must be a cvxpy expression of shape {self._counts.shape}")
        if p.size < len(classes):
            p = cp.hstack([p, (1 - cp.sum(p)) / self.unseen])
        # Dividing by the band's middle gives every constraint the same scale.
        middle = (classes.lower + classes.upper) / 2
        ratio, t = cp.multiply(p, (classes.sizes @ middle) / middle), cp.Variable()
        return [
            classes.sizes @ p == 1,
            ratio >= classes.lower / middle * t,
            ratio <= classes.upper / middle * t,
        ]

    def worst_case(self, losses: Losses) -> "cp.Expression":
        """The greatest expected loss over the set, as a convex cvxpy expression.

        `losses` has a number or a convex expression for each symbol: a vector, a list or a
        mapping. Nameless symbols need one too, as one more item or under the key `UNSEEN`.

        >>> float(MaximumLikelihoodSet([3, 2, 1, 0]).worst_case([1, 5, 2, 9]).value)
        3.625
        """
        from .worst_case import WorstCase  # loads cvxpy

        classes = self._classes
        floor, lift = classes.sizes * classes.lower, classes.sizes * (classes.upper - classes.lower)
        return WorstCase(as_losses(losses, self._counts), floor, lift)

    def __getstate__(self) -> State:
        return stamped(**self._counts.state(), band=self.band)

    def __setstate__(self, state: State) -> None:
        state = opened(state, "MaximumLikelihoodSet")
        self._define(Counts.from_state(state), state.get("band") or Band.mls(state["alpha"]))

    def __repr__(self) -> str:
        kind = "MaximumLikelihoodSet" if is_mls(self.band) else "Set"
        return f"<{kind}: {self._summary()}>"

    def _repr_html_(self) -> str:
        low, high = geometry.symbol_ranges(self._classes)
        columns = {"count": self._counts.as_given, "least": low, "most": high}
        kind = "Maximum Likelihood Set" if is_mls(self.band) else "Set"
        return entry_table(self._counts, columns, f"{kind}: {self._summary()}", high)._repr_html_()

    def _define(self, counts: Counts, band: Band) -> None:
        uniform = np.full(len(counts.n), 1 / counts.k)
        self._counts = counts
        self._classes = Classes.of(counts.n, counts.sizes, uniform, band)
        band.edges(counts.n)  # edges that make no set are refused now, not at the first question

    def _summary(self) -> str:
        return describe(self._counts) + band_suffix(self.band)

    def _aligned(self, p: PerSymbol) -> Floats:
        if isinstance(p, Distribution) and self.unseen:
            p = p.to_dict() | {UNSEEN: p.unseen_probability}
        return self._counts.align_pmf(p, "p")

    def _is_pmf(self, values: Floats, tolerance: float) -> bool:
        error = abs(self._counts.sizes @ values - 1)
        return bool(values.min() >= -tolerance and error <= max(tolerance, 1e-14))
