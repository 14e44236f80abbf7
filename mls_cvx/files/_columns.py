"""Choose the column of symbols and the column of numbers."""

import re
from collections.abc import Sequence

from .._base.errors import InputError, some
from . import _headings as headings
from ._grid import TWO_WAY_HINT, Table
from ._numbers import has_number

Column = str | int | None


def choose_columns(
    table: Table, symbol_column: Column, value_column: Column, noun: str
) -> tuple[int | None, int]:
    """The indices of the symbols (None if there are none) and of the counts or weights."""
    used = table.used_columns()
    symbol, value = _look_up(table, symbol_column), _look_up(table, value_column)
    if symbol is not None and symbol == value:
        raise InputError(f"{table.name}: one column cannot hold both the symbols and the {noun}s")
    headed = [i for i in range(len(table.header.cells)) if table.heading(i)] if table.header else []
    columns = sorted({*used, *headed})
    if value is None:
        names = headings.COUNT if noun == "count" else headings.WEIGHT
        value = named(table, [i for i in columns if i != symbol], names)
    if symbol is None:
        symbol = named(table, [i for i in columns if i != value], headings.SYMBOL)
        if value is None and columns == [symbol]:
            symbol = None
    if value is None:
        value = _value_column(table, [i for i in columns if i != symbol], symbol is None, noun)
        if headings.normal(table.heading(value)) in headings.ASIDE - {"", "#"}:
            raise table.error(
                table.rows[0],
                f"the only numbers are headed {table.heading(value)!r}, which suggests no {noun}s; "
                f"if they are, head the column {noun!r}",
            )
    if symbol is None:
        symbol = _symbol_column(table, [i for i in used if i != value])
    return symbol, value


def _look_up(table: Table, column: Column) -> int | None:
    """A name wins over a number, so that a column headed 2024 can be chosen."""
    if column is None:
        return None
    names = table.header.cells if table.header else []
    if isinstance(column, str):
        matches = [i for i, name in enumerate(names) if name == column] or [
            i for i, name in enumerate(names) if headings.normal(name) == headings.normal(column)
        ]
        if len(matches) > 1:
            raise InputError(f"{table.name}: several columns are named {column!r}; give its number")
        if matches:
            return matches[0]
    width = max(len(row.cells) for row in table.rows)
    if re.fullmatch("[0-9]{1,9}", str(column)) and 1 <= int(column) <= width:
        return int(column) - 1
    known = f"are {some(names, 12)}" if names else "have no header"
    raise InputError(
        f"{table.name} has no column {column!r}; its columns {known} and are numbered 1 to {width}"
    )


def named(table: Table, columns: Sequence[int], groups: Sequence[set[str]]) -> int | None:
    """The one column whose heading is in the first group that has any."""
    for group in groups:
        matches = [i for i in columns if headings.normal(table.heading(i)) in group]
        if matches:
            return matches[0] if len(matches) == 1 else None
    return None


def numeric_share(table: Table, column: int) -> float:
    """How much of a column is numbers; a code such as 007 is not one."""
    sample = table.rows[:: len(table.rows) // 1000 + 1]  # a sorted list has its numerals in front
    cells = [cell for row in sample if (cell := row.cell(column))]
    numbers = sum(has_number([cell]) and not re.match(r"0\d", cell) for cell in cells)
    return numbers / max(len(cells), 1)


def without(table: Table, columns: list[int], names: set[str]) -> list[int]:
    """The columns not headed by one of `names`, unless that leaves none."""
    kept = [i for i in columns if headings.normal(table.heading(i)) not in names]
    return kept or columns


def _value_column(table: Table, columns: list[int], symbol_open: bool, noun: str) -> int:
    first = table.rows[0]
    if not columns:
        raise table.error(first, f"there is no column of {noun}s beside the symbols")
    share = {i: numeric_share(table, i) for i in columns}
    numeric = [i for i in columns if share[i] >= 0.5] or [i for i in columns if share[i] > 0]
    numeric = without(table, numeric or columns[-1:], headings.ASIDE)
    if noun == "count":
        numeric = without(table, numeric, headings.SHARE)
    # With such a column, 1,050 and 2,100 could just as well be two numbers as two rows.
    could_be_thousands = (
        table.delimiter == ","
        and not table.header
        and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", ",".join(row.cells)) for row in table.rows)
    )
    if len(numeric) == 1 and not could_be_thousands:
        return numeric[0]
    if symbol_open and len(columns) == 2 and not could_be_thousands:
        left, right = columns
        if share[left] < 1 == share[right] or _counts_up(table, left):
            return right
    if not symbol_open and len(columns) == 1:
        return columns[0]
    option = "--count-column" if noun == "count" else "weight_column (or head it 'weight')"
    message = (
        f"in {first.shown()}, the {noun}s could be in column "
        f"{_listed(table, columns if could_be_thousands else numeric)}; choose with {option}"
    )
    if len(columns) == 2 and table.delimiter in (",", " ") and not table.header:
        message += "; if each line is one number, name its decimal mark with --decimal"
    raise table.error(first, f"{message}; {TWO_WAY_HINT}" if noun == "count" else message)


def _counts_up(table: Table, column: int) -> bool:
    """Whether the column runs 0, 1, 2, ... or 1, 2, 3, ..., as the faces of a die do."""
    cells = [row.cell(column) for row in table.rows]
    start = 0 if cells[0] == "0" else 1
    return len(cells) > 2 and all(cell == str(i) for i, cell in enumerate(cells, start))


def _symbol_column(table: Table, columns: list[int]) -> int | None:
    if len(columns) > 1:
        columns = [i for i in columns if numeric_share(table, i) < 1] or columns
        columns = without(table, columns, headings.ASIDE - {"", "id"})
    if len(columns) > 1:
        raise table.error(
            table.rows[0],
            f"in {table.rows[0].shown()}, the symbols could be in column "
            f"{_listed(table, columns)}; choose with --symbol-column; {TWO_WAY_HINT}",
        )
    return columns[0] if columns else None


def _listed(table: Table, columns: list[int]) -> str:
    names = [
        f"{i + 1} ({table.heading(i)[:30]!r})" if table.heading(i) else f"{i + 1}" for i in columns
    ]
    return " or ".join(names[:6]) + (" or a later one" if len(names) > 6 else "")
