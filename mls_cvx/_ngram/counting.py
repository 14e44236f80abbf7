"""From a stream of tokens to the counts of each order, and on to the reference model."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Ints, Mask
from .._conditional.references import Interpolation
from .trie import Level, Trie, log10
from .vocabulary import BOS, Stream


@dataclass(frozen=True, eq=False)
class Counted:
    """The distinct n-grams of one order, keyed and sorted as in a `Level`."""

    keys: Ints
    counts: Floats
    suffix: Ints  # the n-gram without its first word, one order down
    full: Mask  # whether its history is all that the model will ever look at


def count_ngrams(stream: Stream, order: int, width: int) -> list[Counted]:
    counts = np.bincount(stream.tokens, minlength=width).astype(float)
    counts[BOS] = 0  # never predicted
    words = np.arange(width)
    levels = [Counted(words, counts, np.zeros_like(words), np.full(width, order == 1))]
    index = stream.tokens  # of the n-gram of the order before that ends at each position
    for n in range(2, order + 1):
        ends = np.flatnonzero(stream.depth >= n - 1)
        keys = index[ends - 1] * width + stream.tokens[ends]
        by_key = np.argsort(keys)
        ends, keys = ends[by_key], keys[by_key]
        is_first = np.diff(keys, prepend=-1) != 0
        first = np.flatnonzero(is_first)
        counts, example = np.diff(first, append=len(keys)).astype(float), ends[first]
        full = np.ones(len(first), bool) if n == order else stream.depth[example] == n - 1
        levels.append(Counted(keys[first], counts, index[example], full))
        if n < order:
            index = np.full(len(index), -1)
            index[ends] = np.cumsum(is_first) - 1
    return levels


def reference_model(counted: list[Counted], method: Interpolation) -> tuple[Trie, float]:
    """The interpolated model, and the weight that its unigrams give to the uniform pmf."""
    width = len(counted[0].keys)
    levels: list[Level] = []
    lower, uniform_weight = np.array([1 / (width - 1)]), 1.0
    for n, grams in enumerate(counted, 1):
        history, counts = grams.keys // width, grams.counts
        if method.name == "kneser-ney" and n < len(counted):
            continuations = np.bincount(counted[n].suffix, minlength=len(counts))
            counts = np.where(grams.full, counts, continuations)
        own, weight = method.split(counts, history, len(lower), f"{n}-grams")
        if method.name == "add-lambda":  # it has no lower orders: they stay uniform
            own = own * grams.full
            weight = np.where(np.bincount(history, grams.full, len(weight)) > 0, weight, 1.0)
        lower = own + weight[history] * lower[grams.suffix]
        if levels:
            levels[-1].log_backoff = log10(weight)
        else:
            lower[BOS], uniform_weight = 0, float(weight[0])
        levels.append(Level(grams.keys, log10(lower), np.zeros(len(lower))))
    return Trie(levels), uniform_weight
