"""Classical estimators. Each returns a `Distribution`, and serves as a prior or in `compare`.

`unseen` and `fractional` are as for `mls_cvx.estimate`. Good-Turing, and lambda without held-out
counts, need whole counts all the same.

>>> add_beta({"R": 3, "B": 2, "G": 1, "Y": 0}, 1).to_dict()
{'R': 0.4, 'B': 0.3, 'G': 0.2, 'Y': 0.1}
"""

from typing import Literal

from .._base.errors import warn
from .._base.types import CountsLike, UnseenCount
from .._sample.distribution import Distribution
from .._sample.intake import as_counts
from . import _additive, _good_turing

__all__ = [
    "add_beta",
    "add_lambda",
    "fit_lambda",
    "good_turing",
    "maximum_likelihood",
    "simple_good_turing",
    "witten_bell",
]


def maximum_likelihood(
    counts: CountsLike, *, unseen: UnseenCount = 0, fractional: bool = False
) -> Distribution:
    """The observed frequencies n / N."""
    return _additive.maximum_likelihood(as_counts(counts, unseen, fractional=fractional))


def add_beta(
    counts: CountsLike,
    beta: float | str = 1.0,
    *,
    unseen: UnseenCount = 0,
    fractional: bool = False,
) -> Distribution:
    """(n + beta) / (N + beta k). beta is a number, "1/k", or "minimax" for sqrt(N) / k."""
    return _additive.add_beta(as_counts(counts, unseen, fractional=fractional), beta)


def add_lambda(
    counts: CountsLike,
    held_out: CountsLike | None = None,
    *,
    method: Literal["likelihood", "unseen-rate"] = "likelihood",
    unseen: UnseenCount = 0,
    fractional: bool = False,
) -> Distribution:
    """Add-beta with the amount that `fit_lambda` finds."""
    data = as_counts(counts, unseen, fractional=fractional)
    return _additive.add_beta(data, _additive.fit_lambda(data, held_out, method))


def fit_lambda(
    counts: CountsLike,
    held_out: CountsLike | None = None,
    *,
    method: Literal["likelihood", "unseen-rate"] = "likelihood",
    unseen: UnseenCount = 0,
    fractional: bool = False,
) -> float:
    """The amount to add that suits held-out counts or, without any, each one left out in turn.

    "likelihood" maximises their probability, within 1e-12 to 1e12. "unseen-rate" gives the
    symbols of count 0 the share that they have of the held-out observations.
    """
    return _additive.fit_lambda(as_counts(counts, unseen, fractional=fractional), held_out, method)


def witten_bell(
    counts: CountsLike, *, unseen: UnseenCount = 0, fractional: bool = False
) -> Distribution:
    """With T seen symbols, each has n / (N + T) and the others share T / (N + T)."""
    return _additive.witten_bell(as_counts(counts, unseen, fractional=fractional))


def good_turing(
    counts: CountsLike, threshold: int = 5, *, unseen: UnseenCount = 0, fractional: bool = False
) -> Distribution:
    """Equations (16) and (17) of Jedynak and Khudanpur (2005).

    A count n up to `threshold` becomes (n + 1) r[n + 1] / r[n], where r[n] symbols have count n;
    larger counts share the rest in proportion. With nothing unseen, all symbols share the missing
    mass in proportion. The threshold is lowered until every probability is positive. If none
    will do, the result is Witten-Bell's, with a warning.
    """
    data = as_counts(counts, unseen, fractional=fractional, whole_for=_good_turing.GOOD_TURING)
    return _announced(_good_turing.good_turing(data, threshold), _good_turing.GOOD_TURING)


def simple_good_turing(
    counts: CountsLike, *, unseen: UnseenCount = 0, fractional: bool = False
) -> Distribution:
    """Gale and Sampson (1995): Good-Turing with the counts of counts smoothed by a power law.

    Where the fit is unusable the result is `good_turing`'s, with a warning.
    """
    name = _good_turing.SIMPLE_GOOD_TURING
    data = as_counts(counts, unseen, fractional=fractional, whole_for=name)
    return _announced(_good_turing.simple_good_turing(data), name)


def _announced(result: Distribution, asked_for: str) -> Distribution:
    if result.name != asked_for and result.notes:
        warn(result.notes[0])
    return result
