"""Every way of giving a prior, turned into one probability per entry."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import classical
from .._base.arguments import is_labelled
from .._base.errors import InputError, choose, some
from .._base.types import Floats
from .._sample.counts import UNSEEN, Counts
from .._sample.distribution import Distribution


def uniform(counts: Counts, unseen: int) -> Distribution:
    return Distribution(counts, np.full(len(counts.n), 1 / counts.k), "uniform")


def zipf(counts: Counts, unseen: int) -> Distribution:
    """1 / rank, where symbols of equal count share the mean of their ranks."""
    _, sizes, group = classical._counts_of_counts(counts)
    ranked_above = np.cumsum(sizes[::-1])[::-1] - sizes
    return classical._normalised(counts, 1 / (ranked_above + (sizes + 1) / 2)[group], "Zipf")


PRIORS: dict[str, Callable[..., Distribution]] = {"uniform": uniform, "zipf": zipf}
PRIORS |= classical._BY_NAME


def resolve_prior(prior: Any, counts: Counts) -> Distribution:
    """The prior as a pmf over `counts`, extended by any symbols that the prior adds."""
    if isinstance(prior, str):
        return choose("prior", prior, PRIORS)(counts, unseen=counts.unseen)
    if callable(prior):
        prior = run_estimator(prior, counts) if _takes_unseen(prior) else _weights(prior, counts)
    name = "given"
    notes: tuple[str, ...] = ()
    if isinstance(prior, Distribution):
        name, notes = prior.name, prior.notes
        if not any(symbol in prior for symbol in counts.symbols):
            raise InputError(f"the prior is over other symbols ({some(prior)}) than the counts")
        nameless = {UNSEEN: prior.unseen_probability} if prior.unseen and counts.unseen else {}
        prior = {symbol: prior[symbol] for symbol in counts.symbols if prior.unseen} | (
            prior.to_dict() | nameless
        )
    if is_labelled(prior):
        counts = counts.including(prior.keys())
    weights = counts.align(prior, "the prior")
    if np.isnan(weights[-1]):
        raise InputError(
            "the prior has no weight for the nameless unseen symbols: give the weight of each "
            "under the key mls_cvx.UNSEEN, or as one more value at the end of an array"
        )
    return Distribution(counts, _normalised(weights, counts), name, notes)


def _weights(function: Callable[[Floats], Any], counts: Counts) -> Any:
    try:
        return function(counts.n.copy())
    except (AttributeError, IndexError, TypeError) as error:
        raise InputError(f"the prior function fails on a NumPy array of counts: {error}") from error


def _normalised(weights: Floats, counts: Counts) -> Floats:
    if weights.min() < 0:
        raise InputError(f"the prior is negative for {counts.list_some(weights < 0)}")
    if not weights.any():
        raise InputError("the prior is zero everywhere; some weight must be positive")
    weights = weights / weights.max()  # the plain sum could overflow
    return weights / (counts.sizes @ weights)


def run_estimator(estimator: Callable[..., Any], counts: Counts) -> Any:
    """Call a user's estimator with plain counts: a dict, or an array if they have no labels."""
    values = counts.named.astype(np.int64)
    labelled = not isinstance(counts.symbols, range)
    plain = dict(zip(counts.symbols, values.tolist(), strict=True)) if labelled else values
    return estimator(plain, unseen=counts.unseen) if _takes_unseen(estimator) else estimator(plain)


def _takes_unseen(function: Callable[..., Any]) -> bool:
    try:
        return "unseen" in inspect.signature(function).parameters
    except (TypeError, ValueError):  # ufuncs and built-ins have no signature
        return False
