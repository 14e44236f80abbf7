"""Writing ARPA text: tab-separated, with log10 values to ten decimals."""

import os
import re
from functools import cache
from typing import Any

import numpy as np

from .._base.errors import InputError, some
from .._base.types import Floats
from .._text.output import write_atomically
from .trie import Trie

_CHUNK_LINES = 50_000
_UNWRITABLE = re.compile("[\0\t-\r \ud800-\udfff]|^$")


def write_arpa(trie: Trie, words: list[str], path: str | os.PathLike[str]) -> None:
    if unwritable := [word for word in words if _UNWRITABLE.search(word)]:
        raise InputError(
            f"ARPA cannot hold the token(s) {some(unwritable)}: a token must be non-empty text "
            "without ASCII white space or NUL. Rename them (a space to '_', say) and fit again"
        )
    first, later = (np.array([gap + word for word in words], dtype=object) for gap in "\t ")
    # KenLM refuses a file with unigrams alone, but accepts an empty section of bigrams.
    sizes = [len(level.keys) for level in trie.levels] + [0] * (len(trie.levels) == 1)
    with write_atomically(path) as file:
        file.write("\\data\\\n" + "".join(f"ngram {n}={size}\n" for n, size in enumerate(sizes, 1)))
        for order, size in enumerate(sizes, 1):
            file.write(f"\n\\{order}-grams:")
            for start in range(0, size, _CHUNK_LINES):
                level, index = (
                    trie.levels[order - 1],
                    np.arange(start, min(start + _CHUNK_LINES, size)),
                )
                head, *tail = trie.spell(order, index).T
                pieces = _number("\n", np.minimum(level.log_p[index], 0))
                pieces += [first[head], *(later[column] for column in tail)]
                if order < len(trie.levels):
                    pieces += _number("\t", level.log_backoff[index])
                file.write("".join(np.column_stack(pieces).ravel().tolist()))
            file.write("\n")
        file.write("\n\\end\\\n")


def _number(lead: str, values: Floats) -> list[Any]:
    """The values as three columns of ready-made strings, which is far faster than formatting."""
    digits = np.rint(np.abs(values) * 1e10).astype(np.int64)
    hundredths, fraction = np.divmod(digits, 10**8)
    signed = np.where((values < 0) & (digits > 0), -1 - hundredths, hundredths)
    low = int(signed.min())
    leading = [
        f"{lead}{'-' * (h < 0)}{(-1 - h if h < 0 else h) / 100:.2f}"
        for h in range(low, int(signed.max()) + 1)
    ]
    middle, last = np.divmod(fraction, 10**4)
    return [
        np.array(leading, dtype=object)[signed - low],
        _four_digits()[middle],
        _four_digits()[last],
    ]


@cache
def _four_digits() -> Any:
    return np.array([f"{n:04d}" for n in range(10**4)], dtype=object)
