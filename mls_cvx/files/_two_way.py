"""Two-way tables, as a grid or in long form."""

import re
from dataclasses import replace
from itertools import pairwise

from .._text import headings
from .._text.streams import Source
from ._columns import named, numeric_share, without
from ._grid import Grid, Row, check_size, shown
from ._layout import (
    check_widths,
    drop_footnotes,
    follows_gap,
    is_failed_number,
    names_total,
    separate_header,
)
from ._load import load_grid
from ._numbers import has_number, is_number, to_counts

Entry = tuple[Row, str, str, str]  # where, row label, column label, count as written
TwoWay = dict[str, dict[str, int]]

_LONG_COUNT = set().union(*headings.COUNT)


def read_two_way(
    source: Source,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> dict[str, dict[str, int]]:
    """Read row -> column -> count, in file order and with zeros kept.

    Takes a grid with or without labels, long form (row, column, count) or nested JSON, from the
    sources and with the options of `read_counts`. Missing labels become "0", "1", ...
    """
    grid = load_grid(source, encoding, decimal, sheet, two_way=True)
    entries = _long_entries(grid) if _is_long(grid) else _grid_entries(grid)
    counts = to_counts(grid, [(row, cell) for row, _, _, cell in entries], decimal)
    result: TwoWay = {}
    repeats = []
    for (row, row_label, column_label, _), count in zip(entries, counts, strict=True):
        cells = result.setdefault(row_label, {})
        if column_label in cells:
            repeats.append((row, (row_label, column_label)))
        cells[column_label] = cells.get(column_label, 0) + count
    if repeats:
        grid.warn(repeats[0][0], f"repeated pairs are summed, the first being {repeats[0][1]}")
    if entries and not grid.structured:
        _drop_margins(grid, result, entries[-1][0])
    return result


def _is_long(grid: Grid) -> bool:
    """Long form shows in a column headed as counts, in repeated row labels, or in two of text."""
    if grid.structured:
        return True
    body = replace(grid, rows=[row for row in grid.rows[:1000] if has_number(row.cells)])
    if not body.rows:
        raise grid.error(grid.rows[0], f"{grid.rows[0].shown()} starts a table without counts")
    above = [row for row in grid.rows[:30] if row.line < body.rows[0].line]
    for row in above:
        names = [headings.normal(cell) for cell in row.filled()]
        names = [name for name in names if name not in headings.ASIDE - {"id", "year", "date"}]
        if len(names) == 3 and (names[2] in _LONG_COUNT or headings.COUNT[0] & set(names)):
            return True
        if len(names) == 3 and names[0] in headings.ROW and names[1] in headings.COLUMN:
            return True
    shares = [numeric_share(body, i) for i in body.used_columns()]
    says_n = bool(above) and headings.normal(above[-1].cells[-1]) == "n"  # a count, or "no"
    if (says_n or shares[0] < 0.5) and _lists_pairs(body.rows):
        return True
    has_index = (
        bool(above) and headings.normal(above[-1].cells[0]) in headings.ASIDE and shares[0] == 1
    )
    return (
        sum(share < 0.5 for share in shares) >= 2
        and sum(share >= 0.5 for share in shares) <= 1 + has_index
    )


def _lists_pairs(rows: list[Row]) -> bool:
    """Whether rows of three cells repeat their first cell, but never their first two."""
    filled = [row.filled() for row in rows]
    if any(len(cells) != 3 for cells in filled):
        return False
    firsts, pairs = {cells[0] for cells in filled}, {tuple(cells[:2]) for cells in filled}
    return len(firsts) < len(pairs) == len(rows)


def _long_entries(grid: Grid) -> list[Entry]:
    separate_header(grid)
    columns = grid.used_columns()
    if grid.structured and grid.header and len(grid.header.cells) == 3:
        columns = [0, 1, 2]  # "" is a label here
    elif len(columns) > 3:
        columns = without(grid, columns, (headings.ASIDE - {"year", "date"}) | headings.SHARE)
    if len(columns) != 3:
        first = grid.rows[0]
        raise grid.error(first, f"expected a row, a column and a count, not {first.shown()}")
    count_at = named(grid, columns, headings.COUNT)
    if count_at is None:
        count_at = max(reversed(columns), key=lambda i: numeric_share(grid, i) >= 0.5)
    row_at, column_at = (i for i in columns if i != count_at)
    if headings.normal(grid.heading(column_at)) in headings.ROW:
        row_at, column_at = column_at, row_at
    last = grid.rows[-1]
    if names_total(last.cell(row_at)) and not last.cell(column_at) and not grid.structured:
        grid.warn(last, f"{last.shown()} is left out as a total")
        grid.rows.pop()
    return [
        (row, grid.label(row, row_at), grid.label(row, column_at), row.cell(count_at))
        for row in grid.rows
    ]


def _grid_entries(grid: Grid) -> list[Entry]:
    drop_footnotes(grid)
    titles = _take_titles(grid)
    if len(grid.rows) > 1 and _starts_with_header(grid):
        grid.header = header = grid.rows.pop(0)
        if all(len(row.cells) == len(header.cells) + 1 for row in grid.rows) and all(header.cells):
            if grid.delimiter == "," and numeric_share(grid, 0) == 1:
                raise grid.error(header, "the header is one cell short; start it with a comma")
            header.cells.insert(0, "")
    elif titles:
        grid.warn(titles[-1], f"{titles[-1].shown()} is skipped as a title")
    check_widths(grid)
    headed = [i for i, cell in enumerate(grid.header.cells) if cell] if grid.header else []
    columns = sorted({*grid.used_columns(), *headed})
    check_size(grid.name, cells=len(columns) * len(grid.rows))
    columns = [i for i in columns if i == columns[0] or not _holds_remarks(grid, i)]
    label_at = _label_column(grid, columns)
    columns = [i for i in columns if i != label_at]
    if len(columns) < 2 and not (columns and grid.header and not grid.heading(label_at or 0)):
        raise grid.error(
            grid.rows[0],
            "a two-way table needs two columns of counts, or a row, a column and a count to a "
            "line; read a plain list of counts without --two-way (in Python, read_counts)",
        )
    names = [grid.label(grid.header, i) if grid.header else str(n) for n, i in enumerate(columns)]
    entries = []
    for index, row in enumerate(grid.rows):
        if len(row.cells) <= columns[-1]:
            raise grid.error(row, f"{row.shown()} has fewer cells than the other rows")
        label = str(index) if label_at is None else grid.label(row, label_at)
        entries += [
            (row, label, name, row.cells[i]) for i, name in zip(columns, names, strict=True)
        ]
    if gap := next((row for row, _, _, cell in entries if not cell), None):
        grid.warn(gap, "empty cells are read as 0")  # as in a pivot table
    return [(row, label, name, cell or "0") for row, label, name, cell in entries]


def _take_titles(grid: Grid) -> list[Row]:
    rows = grid.rows
    at = 0
    while at < len(rows) - 1:
        row, below = rows[at], rows[at + 1]
        is_alone = (
            len(row.filled()) == 1
            and (row.cells[0] or len(row.cells) > 2)
            and not has_number(row.cells)
        )
        is_above_header = not any(map(is_failed_number, below.filled()[1:] or [""])) and (
            len(row.filled()) < len(below.filled())
            or len(row.cells) != len(below.cells)
            or follows_gap(rows, at + 1)
        )
        if not (is_alone or is_above_header):
            break
        at += 1
    grid.rows = rows[at:]
    return rows[:at]


def _starts_with_header(grid: Grid) -> bool:
    first, second = grid.rows[:2]
    left = grid.used_columns()[0]
    corner, names = first.cell(left), [cell for cell in first.cells[left + 1 :] if cell]
    labelled = numeric_share(replace(grid, rows=grid.rows[1:]), left) < 1
    if not has_number(first.cells) or _names_axes(corner):
        return True
    if is_number(corner):
        return labelled and len(first.cells) == len(second.cells) - 1
    if not corner and (labelled or _increases(names)):
        return True
    if corner and (not has_number(names) or all(re.fullmatch(r"(19|20)\d\d", n) for n in names)):
        return True
    if corner and not labelled and _increases(names):
        return True
    if corner and labelled and all(map(is_number, names)) and not _increases(names):
        grid.warn(first, f"{first.shown()} is read as counts; if it is a header, empty its corner")
        return False
    raise grid.error(
        first,
        f"{first.shown()} could be column labels or counts; put a header above the counts, "
        "with its first cell empty",
    )


def _holds_remarks(grid: Grid, column: int) -> bool:
    is_named_so = headings.normal(grid.heading(column)) in headings.REMARK
    return is_named_so and numeric_share(grid, column) == 0  # "note" may be a word in the grid


def _label_column(grid: Grid, columns: list[int]) -> int | None:
    """The row labels come first, unless they are the only text under a full header."""
    textual = [i for i in columns if numeric_share(grid, i) < 1]
    if len(textual) == 1 and grid.heading(columns[0]):
        cells = [row.cell(textual[0]) for row in grid.rows]
        if not any(map(is_failed_number, cells)) and len(set(cells)) == len(cells):
            return textual[0]
    return columns[0] if _has_row_labels(grid, columns[0]) else None


def _has_row_labels(grid: Grid, column: int) -> bool:
    corner = grid.heading(column)
    share = numeric_share(grid, column)
    if not grid.header:
        if share == 1 and len(grid.rows) > 3 and _lists_pairs(grid.rows):
            grid.warn(grid.rows[0], "read as a grid; for long form, head it row,column,count")
        return share <= 0.5  # a stray word among numbers is a bad count
    if share < 1 or not corner or _names_axes(corner):
        return True
    cells = [row.cell(column) for row in grid.rows]
    if not is_number(corner) and has_number(grid.header.cells):
        return True
    is_labels = _increases(cells) and len(grid.used_columns()) > 2
    grid.warn(
        grid.header,
        f"the numbers under {shown(corner)} are read as "
        + ("row labels" if is_labels else "counts; if they are row labels, empty that heading"),
    )
    return is_labels


def _names_axes(corner: str) -> bool:
    return headings.is_label_heading(corner) or bool(re.search(r"\w\w ?[/\\] ?\w\w|\\", corner))


def _increases(cells: list[str]) -> bool:
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    return all(a < b for a, b in pairwise(map(int, cells)))


def _drop_margins(grid: Grid, result: TwoWay, where: Row) -> None:
    """Remove a last row or column that is called a total and is the sum of the others."""
    *body, last_row = result
    last_column = next(reversed(result[last_row]))
    for axis, label in [("row", last_row), ("column", last_column)]:
        if not names_total(label) or (label.islower() and label != "total"):
            continue
        if axis == "row" and body and _row_adds_up(result, label):
            del result[label]
        elif axis == "column" and all(
            len(cells) > 1 and 2 * cells.get(label, -1) == sum(cells.values())
            for cells in result.values()
        ):
            for cells in result.values():
                del cells[label]
        else:
            if not label.islower():
                grid.warn(where, f"the {axis} {label!r} is not the sum of the others, so it stays")
            continue
        grid.warn(where, f"the {axis} {label!r} is the sum of the others, and is left out")


def _row_adds_up(result: TwoWay, label: str) -> bool:
    sums: dict[str, int] = {}
    for cells in result.values():
        for column, count in cells.items():
            sums[column] = sums.get(column, 0) + count
    return all(2 * result[label].get(column, 0) == total for column, total in sums.items())
