"""The mass of the symbols seen k times, with the guarantees of McAllester and Schapire (2000).

k = 0 is the missing mass. The bounds hold for independent draws from any distribution.

>>> estimate({"R": 3, "B": 2, "G": 1, "Y": 1, "P": 1})
0.375
"""

from dataclasses import dataclass
from math import log, sqrt

from ._base.arguments import real_number, whole_number
from ._base.errors import InputError
from ._base.types import CountsLike, Floats
from ._sample.intake import as_counts

__all__ = ["Interval", "bias_bound", "bias_corrected", "estimate", "interval", "upper_bound"]


@dataclass(frozen=True)
class Interval:
    """Holds the true mass with probability at least 1 - delta. Its ends are cut to [0, 1].

    `margin` is the theorem's distance from the estimate, before that cut.
    """

    estimate: float
    low: float
    high: float
    margin: float
    delta: float

    @property
    def vacuous(self) -> bool:
        """Whether it says no more than that a mass lies between 0 and 1."""
        return self.low <= 0 and self.high >= 1

    def __contains__(self, mass: float) -> bool:
        return self.low <= mass <= self.high

    def __repr__(self) -> str:
        return (
            f"<Interval: estimate {self.estimate:.4g}, in [{self.low:.4g}, {self.high:.4g}] with "
            f"probability {1 - self.delta:g}{', vacuous' if self.vacuous else ''}>"
        )


def estimate(counts: CountsLike, k: int = 0) -> float:
    """G_k = (k + 1) r[k + 1] / (N - k), where r[n] symbols were seen n times."""
    n = _whole(counts)
    return bias_bound(n, k) * int((n == k + 1).sum())


def bias_bound(counts: CountsLike, k: int = 0) -> float:
    """Corollary 2: the bias of G_k is at most (k + 1) / (N - k)."""
    total = _total(counts, k)
    return (k + 1) / (total - k)


def bias_corrected(counts: CountsLike) -> float:
    """G_0 - G_1 / N, whose bias is at most 2 / (N (N - 1)). It can be slightly negative."""
    n = _whole(counts)
    return estimate(n) - estimate(n, 1) / _total(n, 1)


def interval(counts: CountsLike, k: int = 0, *, delta: float = 0.05) -> Interval:
    """Theorem 3: a two-sided interval around G_k."""
    n = _whole(counts)
    total, confidence = _total(n, k), _log_3_over(delta)
    union = confidence + log(total)
    influence = (k + 1) / (1 - k / total) + k + sqrt(2 * k * union) + 2 * union
    margin = (k + 2) / (total - k) + sqrt(2 * confidence / total) * influence
    mass = estimate(n, k)
    return Interval(mass, max(0.0, mass - margin), min(1.0, mass + margin), margin, delta)


def upper_bound(counts: CountsLike, *, delta: float = 0.05) -> Interval:
    """Theorem 9: a one-sided bound on the missing mass, much tighter than Theorem 3's."""
    n = _whole(counts)
    margin = (2 * sqrt(2) + sqrt(3)) * sqrt(_log_3_over(delta) / _total(n, 0))
    mass = estimate(n)
    return Interval(mass, 0.0, min(1.0, mass + margin), margin, delta)


def _whole(counts: CountsLike) -> Floats:
    return as_counts(counts, whole_for="the missing mass").named


def _total(counts: CountsLike, k: int) -> float:
    total = float(_whole(counts).sum())
    if whole_number("k", k) >= total:
        raise InputError(f"this needs more than {k} observations, and there are {total:.0f}")
    return total


def _log_3_over(delta: float) -> float:
    return log(3 / real_number("delta", delta, lambda d: 0 < d < 1, "between 0 and 1"))
