"""Tables with one number to a symbol: counts and priors."""

import re
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from .._base.errors import some
from .._text.headings import is_label_heading
from .._text.output import guard_cell, unguard_cell
from .._text.streams import Source
from ._columns import Column, choose_columns
from ._grid import TWO_WAY_HINT, Grid, Row, Spaces, shown
from ._layout import is_sum, names_total, separate_header
from ._load import load_grid
from ._numbers import to_counts, to_weights

Number = TypeVar("Number", int, float)
_LONG_TOTAL = re.compile(r"(Grand )?(Total|TOTAL)\b")
_SUBTOTAL = re.compile(r"S(?i:ub[- ]?totals?)\b")


def read_counts(
    source: Source,
    *,
    symbol_column: str | int | None = None,
    count_column: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> dict[str, int]:
    """Read symbol -> count, in file order, from CSV, TSV, `uniq -c` output, JSON or xlsx.

    `source` is a path, "-" for standard input, or an open file, and may be gzip. Columns and the
    sheet go by name or by number from 1; `decimal` is "." or ",". The options are needed only
    when an error asks for them. Counts without symbols get "0", "1", ...; repeated symbols are
    summed, with an `MLSWarning`.
    """
    grid = load_grid(source, encoding, decimal, sheet)
    return _read(grid, symbol_column, count_column, decimal, "count", to_counts)


def read_prior(
    source: Source,
    *,
    symbol_column: str | int | None = None,
    weight_column: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> dict[str, float]:
    """Read symbol -> non-negative weight, as written and not normalised.

    Takes the forms and options of `read_counts`, percentages, and the output of
    `mls-cvx estimate`, with or without `--json`.
    """
    grid = load_grid(source, encoding, decimal, sheet)
    return _read(grid, symbol_column, weight_column, decimal, "weight", to_weights)


def _read(
    grid: Grid,
    symbol_column: Column,
    value_column: Column,
    decimal: str | None,
    noun: str,
    convert: Callable[[Grid, list[tuple[Row, str]], str | None], list[Number]],
) -> dict[str, Number]:
    names = [name for name in (symbol_column, value_column) if isinstance(name, str)]
    # "2" is a column number, but "2024" is a heading.
    separate_header(grid, [name for name in names if not (name.isdecimal() and len(name) < 3)])
    symbol_at, value_at = choose_columns(grid, symbol_column, value_column, noun)
    values = convert(grid, [(row, row.cell(value_at)) for row in grid.rows], decimal)
    if symbol_at is None:
        return {str(index): value for index, value in enumerate(values)}
    _drop_total(grid, symbol_at, values)
    if row := next((row for row in grid.rows if _SUBTOTAL.match(row.cell(symbol_at))), None):
        grid.warn(row, f"{row.shown()} is read as a symbol; if it is a subtotal, remove it")
    symbols = [grid.label(row, symbol_at) for row in grid.rows]
    if _may_be_ours(grid, symbol_at):
        symbols = list(map(unguard_cell, symbols))
    if not grid.header and is_label_heading(symbols[0]):
        first = grid.rows[0]
        advice = "if it is a header, name the column by its heading (--count-column)"
        grid.warn(first, f"{first.shown()} is read as data; {advice}")
    return _sum_repeats(grid, symbols, values)


def _may_be_ours(grid: Grid, symbol_at: int) -> bool:
    """Only a file with the heading that we write is taken to use our escapes."""
    return grid.heading(symbol_at) == "symbol" and not grid.structured


def _drop_total(grid: Grid, symbol_at: int, values: list[Number]) -> None:
    """Remove a last or first row that is called a total, or nothing, and is the sum of the rest."""
    for at in (len(values) - 1, 0) if len(values) > 1 else ():
        row = grid.rows[at]
        label = row.cell(symbol_at)
        is_blank = not label and not isinstance(label, Spaces) and not grid.structured
        adds_up = is_sum(values[at], values[:at] + values[at + 1 :])
        if not (names_total(label) or is_blank or (adds_up and _LONG_TOTAL.match(label))):
            continue
        # "all", "sum" and "total" are words too.
        is_word = label.islower() and (label != "total" or len(values) < 3)
        is_our_symbol = _may_be_ours(grid, symbol_at) and guard_cell(label) == label
        if adds_up and not (is_word or is_our_symbol or grid.structured):
            grid.warn(row, f"{row.shown()} is the sum of the other rows, and is left out")
            del grid.rows[at], values[at]
            return
        if label and not is_word and (adds_up or (at and not label.islower())):
            grid.warn(row, f"{shown(label)} is read as a symbol; if it is a total, remove it")


def _sum_repeats(grid: Grid, symbols: list[str], values: list[Number]) -> dict[str, Number]:
    result: dict[str, Number] = {}
    first_repeat = None
    for row, symbol, value in zip(grid.rows, symbols, values, strict=True):
        if symbol in result:
            first_repeat = first_repeat or row
            value += result[symbol]
        result[symbol] = value
    if first_repeat:
        repeated = (symbol for symbol, times in Counter(symbols).items() if times > 1)
        hint = f"; {TWO_WAY_HINT}" if len(first_repeat.filled()) > 2 else ""
        grid.warn(first_repeat, f"repeated symbols are summed: {some(repeated)}{hint}")
    return result
