"""Reading ARPA text, as this package and other toolkits write it."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Any

import numpy as np

from .._base.errors import InputError, LimitError, MLSWarning
from .._base.types import Floats, Ints
from .._text.streams import Source, read_blocks, source_name, split_lines
from .trie import LOG_ZERO, MAX_ORDER, Level, Trie
from .vocabulary import EOS, UNK, Vocabulary

_MISSING_UNK = -100.0  # KenLM's value
_ROUNDED_ABOVE_ONE = 1e-3  # some toolkits write a certain event as a slightly positive log
_RUN_LINES = 1000
_COUNT = re.compile(r"ngram([0-9]{1,9})=([0-9]{1,18})")

Lines = list[tuple[int, list[str]]]


@dataclass
class _Section:
    order: int
    parts: list[tuple[Ints, Ints, Floats, Floats]] = field(default_factory=list)

    def arrays(self) -> Any:
        """Line numbers, n-grams, log probabilities and back-off weights."""
        empty = np.zeros(0, np.int64), np.zeros((0, self.order), np.int64), np.zeros(0), np.zeros(0)
        return map(np.concatenate, zip(empty, *self.parts, strict=True))


def read_arpa(source: Source, encoding: str | None) -> tuple[Trie, Vocabulary]:
    return _Reader(source_name(source)).read(_runs(source, encoding))


def _runs(source: Source, encoding: str | None) -> Iterator[tuple[bool, Lines]]:
    """Non-blank lines as numbered fields: each heading alone, and the lines between in bulk."""
    for first, block in read_blocks(source, encoding):
        # Short runs die young, which spares the garbage collector from scanning them.
        for start in range(0, len(block), _RUN_LINES):
            numbered = enumerate(split_lines(block[start : start + _RUN_LINES]), first + start)
            lines = [line for line in numbered if line[1]]
            headings = [i for i, (_, fields) in enumerate(lines) if fields[0][0] == "\\"]
            cuts = sorted({0, len(lines), *headings, *(i + 1 for i in headings)})
            yield from ((low in headings, lines[low:high]) for low, high in pairwise(cuts))


class _Reader:
    def __init__(self, name: str) -> None:
        self._name = name
        self._vocabulary = Vocabulary()
        self._sizes: list[int] = []
        self._levels: list[Level] = []

    def read(self, runs: Iterator[tuple[bool, Lines]]) -> tuple[Trie, Vocabulary]:
        self._skip_preamble(runs)
        section, number = None, 0
        for is_heading, lines in runs:
            number, fields = lines[-1]
            if not is_heading:
                if section is None:
                    self._header(lines)
                else:
                    section.parts.append(self._entries(section.order, lines))
                continue
            if section is not None:
                self._close(section, number)
            order = len(self._levels) + 1
            expected = f"\\{order}-grams:" if order <= max(len(self._sizes), 1) else "\\end\\"
            if fields != [expected] or not self._sizes:
                wanted = expected if self._sizes else "'ngram 1=COUNT'"
                raise self._error(number, f"expected {wanted}, found {' '.join(fields)[:40]}")
            if order > len(self._sizes):
                return self._finish(runs)
            section = _Section(order)
        raise self._error(number, "the file ends before \\end\\, so it is truncated")

    def _skip_preamble(self, runs: Iterator[tuple[bool, Lines]]) -> None:
        for _, lines in runs:
            number, fields = lines[0]
            if fields == ["\\data\\"]:
                return
            if fields[0] in ("iARPA", "qARPA"):
                raise self._error(
                    number, f"{fields[0]} is not ARPA; convert it with compile-lm --text=yes"
                )
        raise InputError(f"{self._name}: no \\data\\ line, so this is not an ARPA file")

    def _header(self, lines: Lines) -> None:
        for number, fields in lines:
            match = _COUNT.fullmatch("".join(fields))
            if not match or int(match[1]) != len(self._sizes) + 1:
                raise self._error(number, f"expected 'ngram {len(self._sizes) + 1}=COUNT'")
            if int(match[1]) > MAX_ORDER:
                raise LimitError(
                    f"{self._name}, line {number}: the highest order is {MAX_ORDER}; lower the "
                    "model's order with the toolkit that made it"
                )
            self._sizes.append(int(match[2]))

    def _entries(self, order: int, lines: Lines) -> tuple[Ints, Ints, Floats, Floats]:
        numbers = np.array([number for number, _ in lines])
        rows = [fields for _, fields in lines]
        extra = np.fromiter(map(len, rows), dtype=np.int64) - order
        self._require(
            (extra == 1) | (extra == 2),
            numbers,
            f"expected a log probability, {order} word(s) and at most a back-off weight; "
            "is the file truncated?",
        )
        log_p = self._numbers([row[0] for row in rows], numbers)
        self._require(log_p <= _ROUNDED_ABOVE_ONE, numbers, "a log probability cannot be positive")
        log_backoff = np.zeros(len(rows))
        weights = [row[-1] for row in rows if len(row) == order + 2]
        log_backoff[extra == 2] = self._numbers(weights, numbers[extra == 2])
        words = list(chain.from_iterable(row[1 : order + 1] for row in rows))
        if order == 1:
            self._vocabulary.extend(words)
        ngrams = self._vocabulary.numbers(words, unknown=-1).reshape(-1, order)
        self._require((ngrams >= 0).all(axis=1), numbers, "a word here is not among the 1-grams")
        return numbers, ngrams, np.minimum(log_p, 0), log_backoff

    def _numbers(self, texts: list[str], numbers: Ints) -> Floats:
        try:
            values = np.fromiter(map(float, texts), dtype=float)
        except ValueError:
            values = np.array([_float_or_nan(text) for text in texts])
        values[np.isneginf(values)] = LOG_ZERO
        self._require(np.abs(values) < 1e4, numbers, "expected a number (a log10 value) here")
        return values

    def _close(self, section: _Section, end: int) -> None:
        order, (numbers, ngrams, log_p, log_backoff) = section.order, section.arrays()
        if len(numbers) != self._sizes[order - 1]:
            raise self._error(
                end,
                f"the header's count of {order}-grams is {self._sizes[order - 1]}, "
                f"but {len(numbers)} are listed",
            )
        keys, width = ngrams[:, -1], len(self._vocabulary)
        if order > 1:  # pruning may have removed the parts of an n-gram
            Trie(self._levels).ensure(ngrams[:, 1:])
            keys = Trie(self._levels).ensure(ngrams[:, :-1]) * width + keys
        by_key = np.argsort(keys, kind="stable")
        self._require(
            np.diff(keys[by_key], prepend=-1) > 0, numbers[by_key], "this n-gram is listed twice"
        )
        if order > 1:
            self._levels.append(Level(keys[by_key], log_p[by_key], log_backoff[by_key]))
            return
        level = Level(np.arange(width), np.full(width, LOG_ZERO), np.zeros(width))
        level.log_p[UNK] = _MISSING_UNK
        level.log_p[keys], level.log_backoff[keys] = log_p, log_backoff
        self._levels.append(level)
        if EOS not in keys:
            message = (
                f"{self._name} has no </s>, so the end of a sentence gets log10 p = {LOG_ZERO:g}"
            )
            warnings.warn(message, MLSWarning, stacklevel=5)

    def _finish(self, runs: Iterator[tuple[bool, Lines]]) -> tuple[Trie, Vocabulary]:
        for _, lines in runs:
            raise self._error(lines[0][0], "there is text after \\end\\")
        if self._sizes[1:] == [0] and not self._levels[0].log_backoff.any():
            self._levels.pop()  # the empty section that lets KenLM read a unigram model
        return Trie(self._levels), self._vocabulary

    def _require(self, holds: Any, numbers: Ints, message: str) -> None:
        if not holds.all():
            raise self._error(int(numbers[holds.argmin()]), message)

    def _error(self, number: int, message: str) -> InputError:
        return InputError(f"{self._name}, line {number}: {message}")


def _float_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
