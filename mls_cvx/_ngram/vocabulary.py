"""Words to numbers, and sentences to one flat stream."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice, repeat
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats, Ints
from .._text.streams import split_tokens

MARKERS = ("<unk>", "<s>", "</s>")
UNK, BOS, EOS = range(3)
UNK_ALIAS = "<UNK>"  # KenLM reads it as <unk>, so it cannot be a word of its own
_CHUNK_SENTENCES = 20_000

Sentences = Iterable[Sequence[str] | str]


class Stream(NamedTuple):
    """Sentences end to end, each from <s> to </s>."""

    tokens: Ints
    depth: Ints  # how many tokens of its sentence come before each one
    weights: Floats | None = None  # how many times each token counts; None for once

    @classmethod
    def joined(cls, parts: Sequence["Stream"]) -> "Stream":
        """Either all of the parts have weights, or none."""
        weights = [part.weights for part in parts if part.weights is not None]
        return cls(
            np.concatenate([part.tokens for part in parts]),
            np.concatenate([part.depth for part in parts]),
            np.concatenate(weights) if weights else None,
        )

    @classmethod
    def of_rows(cls, ngrams: Ints) -> "Stream":
        return cls(ngrams.ravel(), np.tile(np.arange(ngrams.shape[1]), len(ngrams)))


class Vocabulary:
    def __init__(self, words: Iterable[str] = ()) -> None:
        self.index: dict[str, int] = dict(zip(MARKERS, count())) | {UNK_ALIAS: UNK}
        self.words = list(MARKERS)
        self.extend(words)

    def __len__(self) -> int:
        return len(self.words)

    def extend(self, words: Iterable[str]) -> None:
        if isinstance(words, str):
            raise InputError("a vocabulary must be a collection of words, not one string")
        for word in words:
            if not isinstance(word, str):
                raise InputError(f"tokens must be strings, not {word!r}")
            if self.index.setdefault(word, len(self.words)) == len(self.words):
                self.words.append(word)

    def numbers(self, words: Iterable[str], unknown: int = UNK) -> Ints:
        return np.fromiter(map(self.index.get, words, repeat(unknown)), dtype=np.int64)

    def encode(self, sentences: Sentences, grow: bool = False) -> Iterator[Stream]:
        """Streams of a few thousand sentences. New words are added if `grow`, else <unk>."""
        if isinstance(sentences, str | bytes) or not isinstance(sentences, Iterable):
            raise InputError(
                "sentences must be an iterable of token lists; files.read_sentences() reads a file"
            )
        remaining = iter(sentences)
        while chunk := list(islice(remaining, _CHUNK_SENTENCES)):
            try:
                yield self._stream([as_tokens(sentence) for sentence in chunk], grow)
            except TypeError as error:
                raise InputError(f"each sentence must be a list of strings: {error}") from None

    def _stream(self, chunk: list[Sequence[str]], grow: bool) -> Stream:
        words = chain.from_iterable(chunk)
        if grow:
            growing = defaultdict(count(len(self)).__next__, self.index)
            numbers = np.fromiter(map(growing.__getitem__, words), dtype=np.int64)
            self.extend(islice(growing, len(self.index), None))
        else:
            numbers = self.numbers(words)
        if ((numbers == BOS) | (numbers == EOS)).any():
            return self._stream(list(map(_without_markers, chunk)), grow=False)
        lengths = np.fromiter(map(len, chunk), dtype=np.int64) + 2
        ends = np.cumsum(lengths)
        tokens, is_word = np.empty(ends[-1], dtype=np.int64), np.ones(ends[-1], dtype=bool)
        for place, marker in ((ends - lengths, BOS), (ends - 1, EOS)):
            tokens[place], is_word[place] = marker, False
        tokens[is_word] = numbers
        return Stream(tokens, np.arange(ends[-1]) - np.repeat(ends - lengths, lengths))


def as_tokens(sentence: Any) -> Sequence[str]:
    if isinstance(sentence, list | tuple):
        return sentence
    if not isinstance(sentence, Iterable):
        raise InputError(f"a sentence or history must be a list of strings, not {sentence!r}")
    return split_tokens(sentence) if isinstance(sentence, str) else list(sentence)


def _without_markers(sentence: Sequence[str]) -> Sequence[str]:
    start, stop = 0, len(sentence)
    while start < stop and sentence[start] == MARKERS[BOS]:
        start += 1
    while start < stop and sentence[stop - 1] == MARKERS[EOS]:
        stop -= 1
    words = sentence[start:stop]
    if MARKERS[BOS] in words or MARKERS[EOS] in words:
        raise InputError(
            f"<s> and </s> may only stand at the ends of a sentence: {' '.join(sentence[:30])!r}"
        )
    return words
