"""Columns of values as aligned text or as CSV, a line at a time."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from numbers import Real
from typing import TypeAlias
from unicodedata import combining, east_asian_width

from .output import guard_cell

Columns: TypeAlias = Mapping[str, Sequence[object]]
"""Each heading with its values, from top to bottom."""

_SYMBOL_HEADINGS = ("symbol", "row", "column")  # under these, "" is a symbol and not a blank


def shown_columns(columns: Columns, formats: Mapping[str, str]) -> dict[str, list[str]]:
    """The columns that are not blank throughout, with their values as text."""
    shown = {}
    for heading, values in columns.items():
        float_format = formats.get(heading, ".6g")
        cells = [_as_text(value, float_format) for value in values]
        if any(cells):
            shown[heading] = cells
    return shown


def aligned_lines(columns: Columns, formats: Mapping[str, str]) -> Iterator[str]:
    """Lines without ends, with numbers to the right and text to the left."""
    padded = []
    for heading, cells in shown_columns(columns, formats).items():
        to_right = any(map(_is_number, columns[heading]))
        padded.append(_padded(list(map(printable, [heading, *cells])), to_right))
    for line in zip(*padded, strict=True):
        yield "  ".join(line).rstrip()


def csv_lines(columns: Columns) -> Iterator[str]:
    """Lines with their ends, at full precision, and safe to open in a spreadsheet."""
    writer = csv.writer(_Echo())
    guarded = [_guarded(heading, values) for heading, values in columns.items()]
    return map(writer.writerow, zip(*guarded, strict=True))


def printable(text: str) -> str:
    """Control characters spelt out, so that a symbol cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class _Echo:
    """A file that hands back what is written, so that `writerow` returns its line."""

    def write(self, line: str) -> str:
        return line


def _guarded(heading: str, values: Sequence[object]) -> Iterator[object]:
    for value in chain([heading], values):
        if isinstance(value, str) and (value or heading in _SYMBOL_HEADINGS):
            yield guard_cell(value)
        else:
            yield value


def _padded(cells: list[str], to_right: bool) -> Iterator[str]:
    width = max(map(_width, cells))
    for cell in cells:
        gap = " " * (width - _width(cell))
        yield gap + cell if to_right else cell + gap


def _as_text(value: object, float_format: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return format(value, float_format)
    return "" if value is None else str(value)


def _is_number(value: object) -> bool:
    return not isinstance(value, str | bool) and isinstance(value, Real)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if combining(c) else 1 + (east_asian_width(c) in "WF") for c in text)
