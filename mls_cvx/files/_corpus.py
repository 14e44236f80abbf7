"""Running text, streamed a block at a time."""

import os
import string
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import cast

from .._text.streams import Source, read_running_text, split_lines


def read_sentences(
    sources: Source | Iterable[Source], *, encoding: str | None = None
) -> Iterator[list[str]]:
    """Yield the tokens of each line that has any, from one source or from several in turn.

    A source is a path, "-" for standard input, or an open file, and may be compressed. Only
    ASCII white space separates tokens.
    """
    for source in _each(sources):
        for lines in read_running_text(source, encoding):
            yield from filter(None, split_lines(lines))


def read_lines(
    sources: Source | Iterable[Source], encoding: str | None, keep_blank: bool = False
) -> Iterator[str]:
    """The sentences of `read_sentences` as strings, which a model splits faster by itself."""
    for source in _each(sources):
        for lines in read_running_text(source, encoding):
            yield from (line for line in lines if keep_blank or line.strip(string.whitespace))


def count_words(sources: Source | Iterable[Source], *, encoding: str | None = None) -> Counter[str]:
    """Count the tokens that `read_sentences` finds, in order of first appearance."""
    return Counter(chain.from_iterable(read_sentences(sources, encoding=encoding)))


def _each(sources: Source | Iterable[Source]) -> Iterable[Source]:
    # Strings and open files are iterable too, but each is one source.
    single = isinstance(sources, str | bytes | os.PathLike) or hasattr(sources, "read")
    if single or not isinstance(sources, Iterable):
        return [cast(Source, sources)]
    return cast(Iterable[Source], sources)
