"""The Maximum Likelihood Set as an object to ask questions of."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._base.errors import InputError, LimitError
from .._base.lazy import cp
from .._base.stored import State, opened, public, stamped
from .._base.types import Floats, UnseenCount
from .._sample.counts import UNSEEN, Counts, as_counts
from .._sample.distribution import Distribution, describe, entry_table
from .._sample.quantities import as_quantity
from . import geometry
from .band import Band
from .classes import Classes

MAX_VERTEX_SYMBOLS = 18


@public
class MaximumLikelihoodSet:
    """The pmfs under which `counts` are at least as likely as any other counts of that total.

    >>> region = MaximumLikelihoodSet({"R": 3, "B": 2, "G": 1, "Y": 0})
    >>> region.bounds({"R", "B"})
    (0.625, 0.875)
    >>> region.violated_pair([0.25, 0.25, 0.25, 0.25])
    ('Y', 'R')
    """

    def __init__(self, counts: Any, *, unseen: UnseenCount = 0, alpha: float = 1.0) -> None:
        self._counts = entries = as_counts(counts, unseen)
        uniform = np.full(len(entries.n), 1 / entries.k)
        self._classes = Classes.of(entries.n, entries.sizes, uniform, Band.mls(alpha))

    @property
    def symbols(self) -> Sequence[Any]:
        return self._counts.symbols

    @property
    def counts(self) -> Floats:
        return self._counts.named

    @property
    def unseen(self) -> int:
        return self._counts.unseen

    @property
    def alpha(self) -> float:
        return self._classes.band.alpha

    def contains(self, p: Any, tolerance: float = 1e-9) -> bool:
        """Whether p is a pmf in the set, to a relative tolerance.

        p is an estimate, a mapping or an array. Nameless symbols share what it leaves over.
        """
        values = self._aligned(p)
        if not self._is_pmf(values, tolerance):
            return False
        return geometry.violation(self._classes, values) <= tolerance

    def __contains__(self, p: Any) -> bool:
        return self.contains(p)

    def violated_pair(self, p: Any, tolerance: float = 1e-9) -> tuple[Hashable, Hashable] | None:
        """The symbols (i, j) for which alpha n_j p_i <= (n_i + 1) p_j fails worst, or None.

        Under p, moving one observation from j to i would make the sample more likely.
        """
        values = self._aligned(p)
        if not self._is_pmf(values, tolerance):
            raise InputError("p is not a pmf: it must be non-negative and sum to 1")
        if geometry.violation(self._classes, values) <= tolerance:
            return None
        needed, allowed = geometry.scale_limits(self._classes, values)
        return self._counts.label(int(needed.argmax())), self._counts.label(int(allowed.argmin()))

    def bounds(self, quantity: Any = None) -> tuple[Any, Any]:
        """The least and greatest value over the set; some member attains each.

        `quantity` is an event (as for `Probability`), a mapping of feature values, or an
        `Expectation`. Without one, the result is two arrays with the bounds of each symbol.
        """
        if quantity is None:
            low, high = self._entry_bounds()
            return low[: len(self.symbols)], high[: len(self.symbols)]
        return geometry.expectation_range(
            self._classes, as_quantity(quantity)._values(self._counts)
        )

    def envelope(self) -> tuple[Floats, Floats]:
        """The looser per-symbol bounds (28) of Jedynak and Khudanpur (2005)."""
        total, named = self._counts.total, len(self.symbols)
        low = self.alpha * self.counts / (total + self._counts.k)
        return low, self._classes.upper[:named] / total if total else np.ones(named)

    def vertices(self) -> Floats:
        """The corners of the set, one a row; nameless symbols take the last columns."""
        k = self._counts.k
        if k > MAX_VERTEX_SYMBOLS:
            raise LimitError(
                f"{k:,} symbols give up to 2^{k} vertices, and the limit is {MAX_VERTEX_SYMBOLS} "
                "symbols; bounds() optimises over the set at any size"
            )
        each = self._classes.take(np.minimum(np.arange(k), len(self.symbols)))
        lifted = (np.arange(2**k)[:, None] >> np.arange(k)) & 1 == 1
        x = np.where(lifted, each.upper, each.counts)
        # A corner of the box is a vertex if a floor and a ceiling pin t, or if it is a point mass.
        pinned = lifted.any(axis=1) & (~lifted & (x > 0)).any(axis=1)
        x = x[pinned | (((x > 0).sum(axis=1) == 1) & lifted.any(axis=1))]
        return x / x.sum(axis=1, keepdims=True)

    def constraints(self, p: "cp.Expression") -> "list[cp.Constraint]":
        """cvxpy constraints that hold iff the vector p is a pmf in the set.

        With nameless symbols, p has one more item, the probability of each of them, or else
        they share what p leaves over. On large counts, pass a variable times the frequencies:
        solvers need variables near 1 to get rare symbols right.
        """
        classes, named = self._classes, len(self.symbols)
        if getattr(p, "shape", None) not in ((named,), (len(classes),)):
            raise InputError(f"p must be a cvxpy expression of shape ({named},)")
        if p.size < len(classes):
            p = cp.hstack([p, (1 - cp.sum(p)) / self.unseen])
        # Dividing by the band's middle gives every constraint the same scale.
        middle = (classes.counts + classes.upper) / 2
        ratio, t = cp.multiply(p, (classes.sizes @ middle) / middle), cp.Variable()
        return [
            classes.sizes @ p == 1,
            ratio >= classes.counts / middle * t,
            ratio <= classes.upper / middle * t,
        ]

    def __getstate__(self) -> State:
        return stamped(**self._counts.state(), alpha=self.alpha)

    def __setstate__(self, state: State) -> None:
        state = opened(state, "MaximumLikelihoodSet")
        counts = Counts.from_state(state)
        MaximumLikelihoodSet.__init__(self, counts, unseen=counts.unseen, alpha=state["alpha"])

    def __repr__(self) -> str:
        return f"<MaximumLikelihoodSet: {self._summary()}>"

    def _repr_html_(self) -> str:
        low, high = self._entry_bounds()
        columns = {"count": self._counts.n.astype(np.int64), "least": low, "most": high}
        title = f"Maximum Likelihood Set: {self._summary()}"
        return entry_table(self._counts, columns, title, high)._repr_html_()

    def _summary(self) -> str:
        return describe(self._counts) + (f", alpha={self.alpha:g}" if self.alpha < 1 else "")

    def _entry_bounds(self) -> tuple[Floats, Floats]:
        n, upper = self._classes.counts, self._classes.upper
        others_lifted = (self._counts.total - n + self._counts.k - 1) / self.alpha
        low = n / (n + others_lifted) if self._counts.k > 1 else np.ones(1)
        return low, upper / (upper + (self._counts.total - n))

    def _aligned(self, p: Any) -> Floats:
        if isinstance(p, Distribution) and self.unseen:
            p = p.to_dict() | {UNSEEN: p.unseen_probability}
        return self._counts.align_pmf(p, "p")

    def _is_pmf(self, values: Floats, tolerance: float) -> bool:
        error = abs(self._counts.sizes @ values - 1)
        return bool(values.min() >= -tolerance and error <= max(tolerance, 1e-14))
