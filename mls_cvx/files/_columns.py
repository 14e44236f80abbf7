"""Choose the column of symbols and the column of numbers."""

import re
from collections.abc import Sequence

from .._base.errors import InputError, some
from .._text import headings
from ._grid import TWO_WAY_HINT, Grid
from ._numbers import has_number

Column = str | int | None


def choose_columns(
    grid: Grid, symbol_column: Column, value_column: Column, noun: str
) -> tuple[int | None, int]:
    """The indices of the symbols (None if there are none) and of the counts or weights."""
    used = grid.used_columns()
    symbol, value = _look_up(grid, symbol_column), _look_up(grid, value_column)
    if symbol is not None and symbol == value:
        raise InputError(f"{grid.name}: one column cannot hold both the symbols and the {noun}s")
    headed = [i for i in range(len(grid.header.cells)) if grid.heading(i)] if grid.header else []
    columns = sorted({*used, *headed})
    if value is None:
        names = headings.COUNT if noun == "count" else headings.WEIGHT
        value = named(grid, [i for i in columns if i != symbol], names)
    if symbol is None:
        symbol = named(grid, [i for i in columns if i != value], headings.SYMBOL)
        if value is None and columns == [symbol]:
            symbol = None
    if value is None:
        value = _value_column(grid, [i for i in columns if i != symbol], symbol is None, noun)
        if headings.normal(grid.heading(value)) in headings.ASIDE - {"", "#"}:
            raise grid.error(
                grid.rows[0],
                f"the only numbers are headed {grid.heading(value)!r}, which suggests no {noun}s; "
                f"if they are, head the column {noun!r}",
            )
    if symbol is None:
        symbol = _symbol_column(grid, [i for i in used if i != value])
    return symbol, value


def _look_up(grid: Grid, column: Column) -> int | None:
    """A name wins over a number, so that a column headed 2024 can be chosen."""
    if column is None:
        return None
    names = grid.header.cells if grid.header else []
    if isinstance(column, str):
        matches = [i for i, name in enumerate(names) if name == column] or [
            i for i, name in enumerate(names) if headings.normal(name) == headings.normal(column)
        ]
        if len(matches) > 1:
            raise InputError(f"{grid.name}: several columns are named {column!r}; give its number")
        if matches:
            return matches[0]
    width = max(len(row.cells) for row in grid.rows)
    if re.fullmatch("[0-9]{1,9}", str(column)) and 1 <= int(column) <= width:
        return int(column) - 1
    known = f"are {some(names, 12)}" if names else "have no header"
    raise InputError(
        f"{grid.name} has no column {column!r}; its columns {known} and are numbered 1 to {width}"
    )


def named(grid: Grid, columns: Sequence[int], groups: Sequence[set[str]]) -> int | None:
    """The one column whose heading is in the first group that has any."""
    for group in groups:
        matches = [i for i in columns if headings.normal(grid.heading(i)) in group]
        if matches:
            return matches[0] if len(matches) == 1 else None
    return None


def numeric_share(grid: Grid, column: int) -> float:
    """How much of a column is numbers; a code such as 007 is not one."""
    sample = grid.rows[:: len(grid.rows) // 1000 + 1]  # a sorted list has its numerals in front
    cells = [cell for row in sample if (cell := row.cell(column))]
    numbers = sum(has_number([cell]) and not re.match(r"0\d", cell) for cell in cells)
    return numbers / max(len(cells), 1)


def without(grid: Grid, columns: list[int], names: set[str]) -> list[int]:
    """The columns not headed by one of `names`, unless that leaves none."""
    kept = [i for i in columns if headings.normal(grid.heading(i)) not in names]
    return kept or columns


def _value_column(grid: Grid, columns: list[int], symbol_open: bool, noun: str) -> int:
    first = grid.rows[0]
    if not columns:
        raise grid.error(first, f"there is no column of {noun}s beside the symbols")
    share = {i: numeric_share(grid, i) for i in columns}
    numeric = [i for i in columns if share[i] >= 0.5] or [i for i in columns if share[i] > 0]
    numeric = without(grid, numeric or columns[-1:], headings.ASIDE)
    if noun == "count":
        numeric = without(grid, numeric, headings.SHARE)
    # With such a column, 1,050 and 2,100 could just as well be two numbers as two rows.
    could_be_thousands = (
        grid.delimiter == ","
        and not grid.header
        and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", ",".join(row.cells)) for row in grid.rows)
    )
    if len(numeric) == 1 and not could_be_thousands:
        return numeric[0]
    if symbol_open and len(columns) == 2 and not could_be_thousands:
        left, right = columns
        if share[left] < 1 == share[right] or _counts_up(grid, left):
            return right
    if not symbol_open and len(columns) == 1:
        return columns[0]
    option = "--count-column" if noun == "count" else "weight_column (or head it 'weight')"
    message = (
        f"in {first.shown()}, the {noun}s could be in column "
        f"{_listed(grid, columns if could_be_thousands else numeric)}; choose with {option}"
    )
    if len(columns) == 2 and grid.delimiter in (",", " ") and not grid.header:
        message += "; if each line is one number, name its decimal mark with --decimal"
    raise grid.error(first, f"{message}; {TWO_WAY_HINT}" if noun == "count" else message)


def _counts_up(grid: Grid, column: int) -> bool:
    """Whether the column runs 0, 1, 2, ... or 1, 2, 3, ..., as the faces of a die do."""
    cells = [row.cell(column) for row in grid.rows]
    start = 0 if cells[0] == "0" else 1
    return len(cells) > 2 and all(cell == str(i) for i, cell in enumerate(cells, start))


def _symbol_column(grid: Grid, columns: list[int]) -> int | None:
    if len(columns) > 1:
        columns = [i for i in columns if numeric_share(grid, i) < 1] or columns
        columns = without(grid, columns, headings.ASIDE - {"", "id"})
    if len(columns) > 1:
        raise grid.error(
            grid.rows[0],
            f"in {grid.rows[0].shown()}, the symbols could be in column "
            f"{_listed(grid, columns)}; choose with --symbol-column; {TWO_WAY_HINT}",
        )
    return columns[0] if columns else None


def _listed(grid: Grid, columns: list[int]) -> str:
    names = [
        f"{i + 1} ({grid.heading(i)[:30]!r})" if grid.heading(i) else f"{i + 1}" for i in columns
    ]
    return " or ".join(names[:6]) + (" or a later one" if len(names) > 6 else "")
