"""Numbers as people write them, with one decimal mark for the whole table."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from ._grid import Grid, Row, Typed, Unusable, shown

_MAX_LENGTH = 400


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    separator = f"[{thousands} '_\u2019\xa0\u2009\u202f]"
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>{separator})(?:\d\d(?P=gap))*\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[-+\u2212]?)(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?:[eE](?P<exponent>[-+]?\d{{1,3}}))?(?P<percent>\s?%)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return cell.isdecimal() or parse(cell, ".") is not None or parse(cell, ",") is not None


def has_number(cells: Sequence[str]) -> bool:
    """Whether any cell is a number, or stands where the file has lost one."""
    return any(isinstance(cell, Unusable) or is_number(cell) for cell in cells)


def parse(cell: str, decimal: str) -> Decimal | None:
    """The exact value of a cell under one decimal mark, or None."""
    pattern = _PATTERNS["." if isinstance(cell, Typed) else decimal]
    if len(cell) > _MAX_LENGTH or not (match := pattern.fullmatch(cell)):
        return None
    if match["gap"] and match["exponent"]:
        return None  # 1.200E+03 has no thousands separator
    sign = "" if match["sign"] in ("", "+") else "-"
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    return Decimal(f"{sign}{whole}.{match['fraction'] or ''}e{exponent}")


def to_counts(grid: Grid, cells: Sequence[tuple[Row, str]], decimal: str | None) -> list[int]:
    decimal = decimal or _decimal_mark(grid, cells, whole=True)
    counts = []
    for row, cell in cells:
        if cell.isdecimal() and len(cell) <= _MAX_LENGTH:
            counts.append(int(cell))
            continue
        value = _value(grid, row, cell, decimal, "count")
        if value != value.to_integral_value() or cell.endswith("%"):
            raise grid.error(row, f"the count {shown(cell)} is not a whole number of observations")
        counts.append(int(value))
    return counts


def to_weights(grid: Grid, cells: Sequence[tuple[Row, str]], decimal: str | None) -> list[float]:
    decimal = decimal or _decimal_mark(grid, cells, whole=False)
    weights = []
    for row, cell in cells:
        value = _value(grid, row, cell, decimal, "weight")
        weight = abs(float(value))  # not -0.0
        if weight == math.inf or (value and not weight):
            raise grid.error(row, f"the weight {shown(cell)} is out of range; rescale the weights")
        weights.append(weight)
    return weights


def _value(grid: Grid, row: Row, cell: str, decimal: str, noun: str) -> Decimal:
    value = parse(cell, decimal)
    if value is not None and value >= 0:
        return value
    if isinstance(cell, Unusable):
        problem = f"the {noun} is {cell}"
    elif not cell:
        problem = f"{row.shown()} has no {noun}; write 0 if that is meant"
    elif value is not None:
        problem = f"the {noun} {shown(cell)} is negative"
    elif is_number(cell):
        problem = (
            f"the {noun} {shown(cell)} does not fit the decimal mark {decimal!r}; "
            "write all numbers one way, and name the mark with --decimal"
        )
    else:
        problem = f"the {noun} {shown(cell)} is not a number"
    raise grid.error(row, problem)


def _decimal_mark(grid: Grid, cells: Sequence[tuple[Row, str]], whole: bool) -> str:
    """The first number that only one mark can explain decides; failing that, the delimiter."""
    doubtful = []
    for row, cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Typed):
            fitting = [mark for mark in ".," if parse(cell, mark) is not None]
            if len(fitting) == 1:
                return fitting[0]
            if fitting and parse(cell, ".") != parse(cell, ","):
                doubtful.append((row, cell))
    if not doubtful:
        return "."
    marks = {"." if "." in cell else "," for _, cell in doubtful}
    # 3.000, 12.000 and 7.000 throughout may be a fixed number of decimals.
    padded = len(doubtful) == len(cells) and all(cell.endswith("000") for _, cell in doubtful)
    if whole and not padded:
        if marks == {","} and grid.delimiter != ";":
            return "."
        if marks == {"."} and grid.delimiter == ";":
            return ","
    elif grid.delimiter == "," and marks == {"."}:
        return "."
    row, cell = doubtful[0]
    raise grid.error(
        row,
        f"{shown(cell)} is ambiguous: --decimal . reads it as {parse(cell, '.')} and "
        f"--decimal , as {parse(cell, ',')}",
    )
