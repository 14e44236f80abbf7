"""Tell the data from what surrounds it: titles, the header, footnotes and totals."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence

from .._text.headings import is_label_heading, is_value_heading, normal
from ._grid import TEXT_HINT, Grid, Row
from ._numbers import has_number, is_number

_MAX_TITLE_ROWS = 30
_FAILED_NUMBER = re.compile(  # what stands in for a count, and so cannot head a column
    r"\W*|\W*\d.*|[-+#]?(na|n/a|n\.a\.|nan|null|none|nil|inf|infinity|true|false|missing|unknown)"
    r"|#.*[!?]|[Ol]\d+|(about|approx|around|ca|circa|over|under|at least|at most)\W*\d.*",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand |row |column )?totals?|sum|all|overall|gesamt|summe|totale|totaal")


def separate_header(grid: Grid, wanted: Collection[str] = ()) -> None:
    """Leave only data in `table.rows`. Nothing that might be data is skipped without a warning.

    `wanted` holds the column names that the caller gave, which mark the header wherever it is.
    """
    if grid.structured:
        return
    rows = grid.rows
    # A lone number is data in a table of one column, and a title in any other.
    widths = [len(row.filled()) for row in rows[-200:] if has_number(row.cells)]
    cells_needed = 1 if 2 * widths.count(1) > len(widths) else 2
    is_data = [
        has_number(row.cells) and len(row.cells) >= cells_needed
        for row in rows[: 10 * _MAX_TITLE_ROWS]
    ]
    start = is_data.index(True) if any(is_data) else len(is_data)
    at = _named_header(rows, is_data, start, cells_needed, wanted)
    if at is None:
        _refuse_running_text(grid, is_data, start)
        at = _unnamed_header(grid, start)
        doubtful = rows[:start] if at is None else []
    else:
        doubtful = [row for row, data in zip(rows[:at], is_data, strict=False) if data]
    if doubtful:
        grid.warn(doubtful[0], f"{doubtful[0].shown()} is skipped as a title")
    if at is not None:
        grid.header = header = rows[at]
        start = at + 1
    grid.rows = rows[start:]
    if at is not None and not has_number(header.cells):  # files joined by `cat` repeat it
        grid.rows = [row for row in grid.rows if row.cells != header.cells]
    if not grid.rows:
        raise grid.error(rows[-1], "there is a header but no data")
    drop_footnotes(grid)
    check_widths(grid)


def _named_header(
    rows: list[Row], is_data: list[bool], start: int, cells_needed: int, wanted: Collection[str]
) -> int | None:
    """The row with the most familiar column names."""
    found: list[tuple[int, int]] = []
    for at, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        names = {normal(cell) for cell in row.filled()}
        asked = bool(names & {normal(name) for name in wanted})
        score = any(map(is_value_heading, names)) + any(map(is_label_heading, names)) + 2 * asked
        if not score or len(row.cells) < cells_needed or (is_data[at] and not asked):
            continue
        if len(names) < cells_needed and (row.cells[0] or not is_value_heading(row.filled()[0])):
            continue  # a title of one word; only the corner of a header may be empty
        if score == 1 and any(map(is_failed_number, row.filled()[1:2])):
            continue
        # Below a line such as "Year, 2024", only a clear header will do.
        is_clear = score > 1 and (sum(is_data[:at]) <= 1 or follows_gap(rows, at))
        if at <= start or (is_clear and not found):
            found.append((score, at if score > 1 else -at))
    return abs(max(found)[1]) if found else None


def _refuse_running_text(grid: Grid, is_data: list[bool], start: int) -> None:
    data = sum(is_data)
    too_much_title = start > _MAX_TITLE_ROWS or start >= max(
        data, 1 if grid.delimiter == " " else 4
    )
    if not data or too_much_title or 2 * data < len(is_data) - start:
        row = grid.rows[is_data.index(False)]
        raise grid.error(row, f"{row.shown()} is not a symbol with a number; {TEXT_HINT}")


def _unnamed_header(grid: Grid, start: int) -> int | None:
    """The row of unfamiliar names above the numbers, if there is one."""
    rows = grid.rows
    first = rows[start]
    if _is_pandas_default(first) and not (first.cells[0] and all(map(is_number, rows[-1].cells))):
        return start
    numeric = [i for i, cell in enumerate(first.cells) if has_number([cell])]
    top = start - 1
    while top > 0 and not follows_gap(rows, top):
        top -= 1
    for at in range(max(top, 0), start):
        row = rows[at]
        over_numbers = [row.cell(i) for i in numeric]
        if len(row.filled()) < len(first.filled()) - (not row.cells[0]):
            is_one_word = len(row.filled()) == 1 and " " not in row.filled()[0]
            if is_one_word and at == start - 1 and not follows_gap(rows, start):
                raise grid.error(row, f"{row.shown()} has no number; give it one, or remove it")
        elif len(first.filled()) == 1 and at < start - 1 and " " in row.filled()[0]:
            continue
        elif all(map(is_failed_number, over_numbers)):
            raise grid.error(row, f"{row.shown()} is neither a header nor a row with a number")
        else:
            if len(numeric) == 1 or len(first.filled()) == 2:
                grid.warn(row, f"{row.shown()} has no number, so it is taken as the header")
            return at
    return None


def _is_pandas_default(row: Row) -> bool:
    names = row.cells[1:] if not row.cells[0] else row.cells  # ",0" or "0,1"
    return len(row.cells) > 1 and names == [str(i) for i in range(len(names))]


def is_failed_number(cell: str) -> bool:
    return bool(_FAILED_NUMBER.fullmatch(cell))


def follows_gap(rows: list[Row], at: int) -> bool:
    return at > 0 and rows[at].line > rows[at - 1].line + 1


def drop_footnotes(grid: Grid) -> None:
    """Remove remarks below the data that an empty row, a # or a "Source:" sets apart."""
    rows = grid.rows
    end = len(rows)
    while end > 1 and len(rows[end - 1].filled()) == 1 and not has_number(rows[end - 1].cells):
        end -= 1
    if end < len(rows):
        text = rows[end].filled()[0]
        if (follows_gap(rows, end) and " " in text) or re.match(r"# |\w+: ", text):
            grid.warn(rows[end], f"from {rows[end].shown()} on, the text is skipped as a footnote")
            del rows[end:]


def check_widths(grid: Grid) -> None:
    """Refuse a row with a cell too many, as an unquoted 1,234 gives."""
    widths = {len(row.cells) for row in grid.rows}
    header = grid.header
    if header and widths == {len(header.cells) + 1} and grid.delimiter in (" ", "\t"):
        header.cells.insert(0, "")  # R and pandas print no heading over row names
    usual = Counter(len(row.cells) for row in grid.rows).most_common()
    width = len(header.cells) if header else min(usual, key=lambda pair: (-pair[1], pair[0]))[0]
    if header and grid.delimiter == " " and width > max(widths):
        raise grid.error(header, "the header has more words than there are columns")
    for row in grid.rows:
        if any(row.cells[width:]):
            raise grid.error(
                row,
                f"{row.shown()} has {len(row.cells)} cells where {width} are expected; "
                f"put a cell that contains {grid.delimiter!r} in quotes",
            )


def names_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(normal(label)))


def is_sum(total: float, parts: Sequence[float]) -> bool:
    if isinstance(total, int):
        return total > 0 and total == sum(parts)
    return total > 0 and math.isclose(total, sum(parts), rel_tol=0.01)  # the parts are rounded
