"""Estimators side by side on held-out counts, and the choice of alpha."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from .. import classical
from .._base.arguments import as_list, is_labelled, real_number, whole_number
from .._base.errors import InfeasibleError, InputError, MLSError, MLSWarning, choose
from .._base.tuning import best_alpha
from .._base.types import UnseenCount
from .._divergences.names import resolve_divergence
from .._pmf.priors import PRIORS, run_estimator
from .._pmf.problem import estimate
from .._sample.counts import Counts, as_counts
from .._sample.distribution import Distribution, as_test_counts
from .._set.band import BandLike, is_mls, resolve_band
from .._set.region import MaximumLikelihoodSet
from .._solve.attempts import resolve_solver
from .._solve.conic import installed
from .._text.table import Table

ESTIMATORS = ("add-1", "add-1/2", "add-1/k", "witten-bell", "good-turing", "simple-good-turing")
DEFAULT_PRIORS = ("uniform", "zipf", "good-turing")
_FORMATS = {"bits": ".5f", "deviation": ".5f", "perplexity": ".2f", "seconds": ".3f"}

Method = Callable[[Counts], Distribution]


def compare(
    train: Any,
    test: Any = None,
    *,
    estimators: Any = ESTIMATORS,
    priors: Any = DEFAULT_PRIORS,
    divergences: Any = ("kl",),
    unseen: UnseenCount | None = None,
    alpha: float = 1.0,
    solver: Any = "auto",
    splits: int | None = None,
    held_out: float = 0.2,
    seed: int = 0,
    band: BandLike = "mls",
) -> Table:
    """Held-out bits of each classical estimator, and of the MLS for each prior and divergence.

    estimators: names, or functions `f(counts, unseen=)` that return a pmf.
    estimators, priors, divergences: each a list, or a mapping from a label to the item.
    unseen: by default 0, or the number of singletons if the test counts have new symbols.
    splits: pool the counts, hold out each observation with probability `held_out`, and report
        the mean and standard deviation of that many repeats. Without `test`, 10 by default.
    """
    data, band = as_counts(train), resolve_band(band, alpha)
    family = "MLS" if is_mls(band) else f"{band.name} band"
    if resolve_solver(solver, {}) != "exact" and _labelled(priors):
        installed()  # loads cvxpy, which is no estimator's time
    methods = [
        (label, partial(_classical, _estimator(each))) for label, each in _labelled(estimators)
    ]
    for divergence_label, divergence in _labelled(divergences):
        for prior_label, prior in _labelled(priors):
            if isinstance(prior, str):
                choose("prior", prior, PRIORS)
            options: dict[str, Any] = {"divergence": resolve_divergence(divergence), "band": band}
            method = partial(_member, prior=prior, solver=solver, **options)
            methods.append((f"{family} {divergence_label}, {prior_label}", method))
    if not methods:
        raise InputError("there is nothing to compare: give estimators, or priors and divergences")
    pairs = [] if test is None else [(data, as_test_counts(test, data))]
    if test is None or splits is not None:
        share = real_number("held_out", held_out, lambda x: 0 < x < 1, "between 0 and 1")
        repeats = whole_number("splits", 10 if splits is None else splits, 1)
        pooled = _pooled(*pairs[0]) if pairs else data
        pairs = list(_random_splits(pooled, repeats, share, seed, open_vocabulary=bool(unseen)))
    pairs = [(_with_unseen(each, other, unseen), other) for each, other in pairs]
    regions = [MaximumLikelihoodSet(each, unseen=each.unseen, band=band) for each, _ in pairs]
    rows = []
    for label, method in methods:
        runs = [_run(method, *pair, region) for pair, region in zip(pairs, regions, strict=True)]
        rows.append({"estimator": label} | _summary(runs))
    least, most = (f"{pick(each.unseen for each, _ in pairs):,}" for pick in (min, max))
    assumed = least if least == most else f"{least} to {most}"
    return Table(
        rows, f"Held-out bits per observation, with {assumed} nameless unseen symbols", _FORMATS
    )


def choose_alpha(train: Any, held_out: Any, **options: Any) -> float:
    """The alpha, from 1/128 to 1, whose estimate codes the `held_out` counts in the fewest bits.

    `options` are those of `estimate`.
    """
    if "alpha" in options:
        raise InputError("choose_alpha finds alpha, and does not take one")
    widest = estimate(train, alpha=1 / 128, **options)
    if not np.isfinite(widest.code_length(held_out)):
        raise InputError(f"no alpha helps: {_why_infinite(widest, held_out)}")

    def bits(alpha: float) -> float:
        try:
            return estimate(train, alpha=alpha, **options).code_length(held_out)
        except InfeasibleError:  # side constraints that only a wider set can meet
            return 1e300

    return best_alpha(bits)


def _labelled(items: Any) -> list[tuple[str, Any]]:
    if isinstance(items, Mapping) and not isinstance(items, Distribution):
        return [(str(label), item) for label, item in items.items()]
    return [(_label(item, number), item) for number, item in enumerate(as_list(items), 1)]


def _label(item: Any, number: int) -> str:
    item = getattr(item, "func", item)
    name = item if isinstance(item, str) else getattr(item, "name", getattr(item, "__name__", None))
    return name if isinstance(name, str) and name != "<lambda>" else f"number {number}"


def _estimator(estimator: Any) -> Callable[..., Any]:
    return estimator if callable(estimator) else choose("estimator", estimator, classical._BY_NAME)


def _classical(estimator: Callable[..., Any], counts: Counts) -> Distribution:
    result = run_estimator(estimator, counts)
    if isinstance(result, Distribution):
        return result
    counts = counts.including(result.keys()) if is_labelled(result) else counts
    p = counts.align_pmf(result, "the estimator's result")
    if p.min() < 0 or abs(counts.sizes @ p - 1) > 1e-9:
        raise InputError("the estimator's result is not a pmf")
    return Distribution(counts, p, "custom")


def _member(counts: Counts, **options: Any) -> Distribution:
    return estimate(counts, unseen=counts.unseen, **options)


def _pooled(train: Counts, test: Counts) -> Counts:
    both = train.including(test.symbols)
    total = both.named.copy()
    total[both.entries(test.symbols, "the test counts")] += test.named
    return Counts(both.symbols, total)


def _random_splits(
    data: Counts, repeats: int, share: float, seed: int, open_vocabulary: bool
) -> Iterator[tuple[Counts, Counts]]:
    generator = np.random.default_rng(whole_number("seed", seed))
    for _ in range(repeats):
        for _ in range(1000):
            test = generator.binomial(data.named.astype(np.int64), share).astype(float)
            if 0 < test.sum() < data.total:
                break
        else:
            raise InputError(
                f"{data.total:.0f} observation(s) are too few to hold out {share:g} of"
            )
        train = Counts(data.symbols, data.named - test)
        if open_vocabulary:  # a word met only in the held-out part must come as a surprise
            known = np.flatnonzero((train.named > 0) | (data.named == 0))
            train = Counts([data.symbols[entry] for entry in known.tolist()], train.named[known])
        yield train, Counts(data.symbols, test)


def _with_unseen(train: Counts, test: Counts, unseen: UnseenCount | None) -> Counts:
    if unseen is None:
        met = (test.symbols[entry] for entry in np.flatnonzero(test.named).tolist())
        new = any(symbol not in train.index for symbol in met)
        unseen = max(1, as_counts(train, "singletons").unseen) if new else 0
    return as_counts(train, unseen)


def _run(
    method: Method, train: Counts, test: Counts, region: MaximumLikelihoodSet
) -> dict[str, Any]:
    start = time.perf_counter()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MLSWarning)
            result = method(train)
    except MLSError as error:
        return {"bits": np.nan, "in set": False, "seconds": np.nan, "notes": [f"failed: {error}"]}
    seconds, bits = time.perf_counter() - start, result.code_length(test)
    notes = [*result.notes, *(str(w.message) for w in caught if w.category is MLSWarning)]
    notes += [] if np.isfinite(bits) else [_why_infinite(result, test)]
    if len(result) != len(train.symbols) or result.unseen != train.unseen:
        region = MaximumLikelihoodSet(result._counts, unseen=result.unseen, band=region.band)
    return {"bits": bits, "in set": region.contains(result), "seconds": seconds, "notes": notes}


def _why_infinite(result: Distribution, test_counts: Any) -> str:
    test, p = result._on_test(test_counts)
    lost = (p == 0) & (test.named > 0)
    advice = "" if test.symbols[int(lost.argmax())] in result or result.unseen else "; set unseen"
    return f"probability 0 for {lost.sum():,} test symbol(s): {test.list_some(lost)}{advice}"


def _summary(runs: list[dict[str, Any]]) -> dict[str, Any]:
    bits = np.array([run["bits"] for run in runs])
    row: dict[str, Any] = {"bits": float(bits.mean())}
    if len(runs) > 1:
        row["deviation"] = float(bits.std(ddof=1)) if np.isfinite(bits).all() else np.nan
    notes = list(dict.fromkeys(note for run in runs for note in run["notes"]))
    with np.errstate(over="ignore"):
        perplexity = float(2 ** bits.mean())
    return row | {
        "perplexity": perplexity,
        "in set": all(run["in set"] for run in runs),
        "seconds": float(np.mean([run["seconds"] for run in runs])),
        "note": "; ".join(notes[:2] + ["..."] * (len(notes) > 2)),
    }
