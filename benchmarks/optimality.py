"""The minimiser over the MLS from its optimality conditions. It uses nothing from the package.

For a sum over symbols, each p is where its slope meets a common level, clipped to
[n t, (n + 1) t]. The level makes the mass 1, and t is where the clipped symbols' pulls cancel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Slopes(NamedTuple):
    """Of one symbol's term, by p. The inverse is asked only for levels that the slope reaches."""

    at: Callable  # (p, q) -> level
    inverse: Callable  # (level, q) -> p


class Optimum(NamedTuple):
    p: np.ndarray
    t: float  # the probability of one count

    def error(self, p):
        """The largest relative error; where the optimum is exactly 0, the error in counts."""
        return float(np.max(np.abs(p - self.p) / np.where(self.p > 0, self.p, self.t)))


def minimise(slopes, counts, prior, sizes):
    """Item c stands for `sizes[c]` symbols.

    For an objective whose slopes depend on the whole pmf, `slopes` is a function of
    (p, q, sizes) that gives the `Slopes` there. They are renewed until the answer stands still.
    """
    pairs, group = np.unique(np.column_stack([counts, prior]), axis=0, return_inverse=True)
    group = group.ravel()  # NumPy 2.0.0 gives it two axes
    (n, q), m = pairs.T, np.bincount(group, sizes)
    if isinstance(slopes, Slopes):
        optimum = _minimise_sum(slopes, n, q, m)
    else:
        optimum = _fixed_point(slopes, n, q, m)
    return Optimum(optimum.p[group], optimum.t)


def error_of(estimate, slopes):
    """Against the optimum for the same counts and prior, nameless symbols included."""
    counts, sizes = estimate.counts, np.ones(len(estimate))
    if estimate.unseen:
        counts, sizes = np.append(counts, 0), np.append(sizes, estimate.unseen)
    optimum = minimise(slopes, counts, _with_nameless(estimate.prior), sizes)
    return optimum.error(_with_nameless(estimate))


def _with_nameless(distribution):
    if not distribution.unseen:
        return distribution.pmf
    return np.append(distribution.pmf, distribution.unseen_probability)


def _fixed_point(slopes_at, n, q, m):
    p = (n + 0.5) / (m @ (n + 0.5))
    for _ in range(100):
        optimum = _minimise_sum(slopes_at(p, q, m), n, q, m)
        if optimum.error(p) < 1e-11:
            return optimum
        p = optimum.p
    raise ArithmeticError("the slopes do not settle")


@np.errstate(all="ignore")
def _minimise_sum(slopes, n, q, m):
    def at_scale(t):
        """The best pmf for this t, and t times the derivative of its objective by t."""
        floor, ceiling = n * t, (n + 1) * t
        at_floor, at_ceiling = slopes.at(floor, q), slopes.at(ceiling, q)

        def pmf(level):
            p = np.where(level <= at_floor, floor, ceiling)
            free = (at_floor < level) & (level < at_ceiling)
            p[free] = np.clip(slopes.inverse(level, q[free]), floor[free], ceiling[free])
            return p

        level = _bisect(lambda level: m @ pmf(level) - 1, -1e300, 1e300)
        p, excess = pmf(level), np.clip(level, at_floor, at_ceiling) - level
        return p, m @ (p * excess)

    t = _bisect(lambda t: at_scale(t)[1], 1 / (m @ (n + 1)), 1 / (m @ n))
    p = at_scale(t)[0]
    if not abs(m @ p - 1) < 1e-12:
        raise ArithmeticError("no level gives mass 1: the minimiser is not unique")
    return Optimum(p, t)


def _bisect(rising, low, high):
    """Where a rising function changes sign, to the last bit, by halving the doubles between."""

    def rank(x):
        return int(np.sign(x)) * int(np.float64(abs(x)).view(np.int64))

    def double(rank):
        return np.sign(rank) * np.int64(abs(rank)).view(np.float64)

    below, above = rank(low), rank(high)
    while above - below > 1:
        middle = (below + above) // 2
        if rising(double(middle)) < 0:
            below = middle
        else:
            above = middle
    return float(double(above))
