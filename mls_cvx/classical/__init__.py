"""Classical estimators. Each returns a `Distribution`, and serves as a prior or in `compare`.

>>> add_beta({"R": 3, "B": 2, "G": 1, "Y": 0}, 1).to_dict()
{'R': 0.4, 'B': 0.3, 'G': 0.2, 'Y': 0.1}
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np

from .._base.arguments import real_number, whole_number
from .._base.errors import InputError, MLSWarning, choose
from .._base.roots import rising_root
from .._base.types import Floats, Ints, UnseenCount
from .._sample.counts import Counts, as_counts
from .._sample.distribution import Distribution, as_test_counts

__all__ = [
    "add_beta",
    "add_lambda",
    "fit_lambda",
    "good_turing",
    "maximum_likelihood",
    "simple_good_turing",
    "witten_bell",
]

_LAMBDA_RANGE = (1e-12, 1e12)


def maximum_likelihood(counts: Any, *, unseen: UnseenCount = 0) -> Distribution:
    """The observed frequencies n / N."""
    data = as_counts(counts, unseen)
    if not data.total:
        raise InputError("maximum likelihood needs at least one observation")
    return _normalised(data, data.n, "maximum likelihood")


def add_beta(counts: Any, beta: float | str = 1.0, *, unseen: UnseenCount = 0) -> Distribution:
    """(n + beta) / (N + beta k). beta is a number, "1/k", or "minimax" for sqrt(N) / k."""
    data = as_counts(counts, unseen)
    if isinstance(beta, str):
        rules = {"laplace": 1.0, "1/2": 0.5, "1/k": 1 / data.k, "minimax": data.total**0.5 / data.k}
        beta = choose("beta", beta, rules)
    beta = real_number("beta", beta, lambda b: b >= 0, "a number, at least 0")
    weights = data.n + beta if data.total else np.ones(len(data.n))
    return _normalised(data, weights, f"add-{beta:.4g}")


def add_lambda(
    counts: Any,
    held_out: Any = None,
    *,
    method: Literal["likelihood", "unseen-rate"] = "likelihood",
    unseen: UnseenCount = 0,
) -> Distribution:
    """Add-beta with the amount that `fit_lambda` finds."""
    amount = fit_lambda(counts, held_out, method=method, unseen=unseen)
    return add_beta(counts, amount, unseen=unseen)


def fit_lambda(
    counts: Any,
    held_out: Any = None,
    *,
    method: Literal["likelihood", "unseen-rate"] = "likelihood",
    unseen: UnseenCount = 0,
) -> float:
    """The amount to add that suits held-out counts or, without any, each one left out in turn.

    "likelihood" maximises their probability, within 1e-12 to 1e12. "unseen-rate" gives the
    symbols of count 0 the share that they have of the held-out observations.
    """
    fit = choose("method", method, {"likelihood": _most_likely, "unseen-rate": _matching_rate})
    data = as_counts(counts, unseen)
    if not data.total:
        raise InputError("without training observations every lambda gives the uniform pmf")
    if held_out is None:
        seen = data.n[data.n > 0]
        return fit(data, data.total - 1, seen - 1, seen / data.total)
    test = as_test_counts(held_out, data)
    entries = np.array([data.index.get(symbol, -1) for symbol in test.symbols])
    unknown = (entries < 0) & (test.named > 0)
    if unknown.any() and not data.unseen:
        raise InputError(
            f"the held-out data have new symbols ({test.list_some(unknown)}); "
            "unseen= leaves room for them"
        )
    return fit(data, data.total, data.n[entries], test.named / test.total)


def _most_likely(data: Counts, total: float, n: Floats, share: Floats) -> float:
    def falling_likelihood(log_amount: float) -> float:
        # The pmf is a mixture of n/N and 1/k, and the likelihood is concave in its weight.
        return float(share @ ((n * data.k - total) / (n + np.exp(log_amount))))

    return float(np.exp(rising_root(falling_likelihood, *np.log(_LAMBDA_RANGE))))


def _matching_rate(data: Counts, total: float, n: Floats, share: Floats) -> float:
    rate, zeros = share[n == 0].sum(), data.sizes[data.n == 0].sum()
    if not 0 < rate < zeros / data.k:
        raise InputError(
            f"no positive lambda gives the unseen symbols the held-out rate {rate:.4g}: it must "
            f"lie strictly between 0 and {zeros / data.k:.4g}; try method='likelihood'"
        )
    return float(rate * total / (zeros - rate * data.k))


def witten_bell(counts: Any, *, unseen: UnseenCount = 0) -> Distribution:
    """With T seen symbols, each has n / (N + T) and the others share T / (N + T)."""
    data = as_counts(counts, unseen)
    zeros = data.sizes[data.n == 0].sum()
    each_zero = max(data.k - zeros, 1) / max(zeros, 1)
    return _normalised(data, np.where(data.n > 0, data.n, each_zero), "Witten-Bell")


def good_turing(counts: Any, threshold: int = 5, *, unseen: UnseenCount = 0) -> Distribution:
    """Equations (16) and (17) of Jedynak and Khudanpur (2005).

    A count n up to `threshold` becomes (n + 1) r[n + 1] / r[n], where r[n] symbols have count n;
    larger counts share the rest in proportion. The threshold is lowered until every probability
    is positive. If none will do, the result is Witten-Bell's, with a warning.
    """
    return _announced(_good_turing(counts, threshold, unseen=unseen))


def simple_good_turing(counts: Any, *, unseen: UnseenCount = 0) -> Distribution:
    """Gale and Sampson (1995): Good-Turing with the counts of counts smoothed by a power law.

    Where the fit is unusable the result is `good_turing`'s, with a warning.
    """
    return _announced(_simple_good_turing(counts, unseen=unseen))


def _good_turing(counts: Any, threshold: int = 5, *, unseen: UnseenCount = 0) -> Distribution:
    threshold = whole_number("threshold", threshold)
    data = as_counts(counts, unseen)
    values, r, group = _counts_of_counts(data)
    seen_values = values[values > 0]
    gapless = int((seen_values == np.arange(1, len(seen_values) + 1)).sum())
    # Count n borrows the mass of count n + 1, and some must be left for the counts above.
    usable = min(threshold, gapless - 1, len(seen_values) - 1 - int(values[0] == 0))
    if usable < 0:
        cause = (
            "no observations"
            if not data.total
            else "all singletons"
            if gapless
            else "no singletons"
        )
        return _instead(
            witten_bell(data, unseen=data.unseen), f"Good-Turing is undefined ({cause})"
        )
    mass = values * r / data.total
    low = np.flatnonzero(values <= usable)
    smoothed = mass.copy()
    smoothed[low] = mass[low + 1]
    left_over = mass[len(low) + 1 :].sum() + (mass[0] if len(low) else 0.0)
    smoothed[len(low) :] *= (left_over if len(low) else 1.0) / mass[len(low) :].sum()
    note = f"threshold lowered from {threshold} to {usable}: the counts of counts have a gap"
    return _normalised(data, (smoothed / r)[group], "Good-Turing", [note] * (usable < threshold))


def _simple_good_turing(counts: Any, *, unseen: UnseenCount = 0) -> Distribution:
    data = as_counts(counts, unseen)
    values, sizes, group = _counts_of_counts(data)
    n, r = values[values > 0], sizes[values > 0]
    if len(n) < 2 or n[0] != 1:
        return _good_turing(data, unseen=data.unseen)  # which names the cause
    before = np.append(0, n[:-1])
    after = np.append(n[1:], 2 * n[-1] - before[-1])
    slope = np.polyfit(np.log(n), np.log(2 * r / (after - before)), 1)[0]
    if slope >= -1:
        cause = f"Simple Good-Turing's fitted slope is {slope:.3g}, and must be below -1"
        return _instead(_good_turing(data, unseen=data.unseen), cause)
    fitted = n * (1 + 1 / n) ** (slope + 1)
    ratio = np.append(r[1:] * (np.diff(n) == 1), 0) / r
    turing = (n + 1) * ratio
    deviation = (n + 1) * np.sqrt(ratio * (1 + ratio) / r)
    distinct = (ratio > 0) & (np.abs(turing - fitted) > 1.96 * deviation)
    adjusted = np.where(np.logical_and.accumulate(distinct), turing, fitted)
    missing = r[0] / data.total
    weights = (1 - missing) * adjusted / (r @ adjusted)
    if values[0] == 0:
        weights = np.append(missing / sizes[0], weights)
    return _normalised(data, weights[group], "Simple Good-Turing")


def _counts_of_counts(data: Counts) -> tuple[Floats, Floats, Ints]:
    values, group = np.unique(data.n, return_inverse=True)
    return values, np.bincount(group, data.sizes).astype(float), group


def _normalised(data: Counts, weights: Floats, name: str, notes: Any = ()) -> Distribution:
    return Distribution(data, weights / (data.sizes @ weights), name, notes)


class _Fallback(Distribution):
    """Another estimator's result, standing in for one that is undefined on these counts."""


def _instead(other: Distribution, cause: str) -> Distribution:
    notes = [f"{cause}; used {other.name} instead", *other.notes]
    return _Fallback(other._counts, other._p, other.name, notes)


def _announced(result: Distribution) -> Distribution:
    if isinstance(result, _Fallback):
        warnings.warn(result.notes[0], MLSWarning, stacklevel=3)
    return Distribution(result._counts, result._p, result.name, result.notes)


# By name they keep quiet: a prior or a comparison reports their notes instead.
_BY_NAME: dict[str, Callable[..., Distribution]] = {
    "maximum-likelihood": maximum_likelihood,
    "laplace": add_beta,
    "add-1": add_beta,
    "add-1/2": partial(add_beta, beta="1/2"),
    "add-1/k": partial(add_beta, beta="1/k"),
    "add-lambda": add_lambda,
    "minimax": partial(add_beta, beta="minimax"),
    "witten-bell": witten_bell,
    "good-turing": _good_turing,
    "simple-good-turing": _simple_good_turing,
}
