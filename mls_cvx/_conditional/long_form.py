"""Whether a DataFrame is a grid, or lists one cell to a line: a row, a column and a count."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._base.errors import InputError, MLSWarning, some
from .._text import headings

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_WIDEST = 8  # a wider frame is a grid, even if it counts the words "from", "to" and "count"
_EXTRAS = (headings.ASIDE - {"year", "date"}) | headings.SHARE | {"unnamed: 0"}
_GROUP_SIZES = {"n", "size", "0"}  # as dplyr and pandas head them
_HOW_TO_SAY = (
    "for long form pass frame.set_index([ROW, COLUMN])[COUNT], for one observation a line "
    "frame.value_counts([ROW, COLUMN]), and for a grid give its row labels as a named index"
)


class _Field(NamedTuple):
    heading: str
    values: "Series"
    is_text: bool


def long_form(frame: "DataFrame", what: str) -> "tuple[Series, Series, Series] | None":
    """The columns of row labels, column labels and counts; or None for a grid."""
    if frame.shape[1] > _WIDEST and all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return None
    fields = [_field(values) for _, values in frame.items()]
    texts = [field.values.name for field in fields if field.is_text]
    if _index_holds_labels_of_cells(frame, fields):
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        return _roles([*(_field(level.to_series()) for level in levels), *fields])
    has_row_labels = frame.index.name is not None or frame.index.dtype.kind not in "iu"
    if has_row_labels and not texts:
        return None
    if len(fields) > 3:
        fields = [field for field in fields if field.heading not in _EXTRAS]
    if len(fields) == 3 and _is_long(fields):
        return _roles(fields)
    if texts:
        raise InputError(f"{what} must be numbers, but {some(texts)} holds labels; {_HOW_TO_SAY}")
    if _might_be_long(fields):
        message = f"the DataFrame is read as a grid over {some(frame.columns)}; {_HOW_TO_SAY}"
        warnings.warn(message, MLSWarning, stacklevel=5)
    return None


def _field(values: "Series") -> _Field:
    from pandas.api.types import infer_dtype

    numbers = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
    is_text = infer_dtype(values) not in numbers
    return _Field(headings.normal(str(values.name)), values, is_text)


def _index_holds_labels_of_cells(frame: "DataFrame", fields: Sequence[_Field]) -> bool:
    """As after groupby([row, column]).sum(), or read_csv(index_col=0) of long form."""
    if frame.index.nlevels == 2:
        return len(fields) == 1
    if len(fields) != 2 or frame.index.name is None:
        return False
    labels, counts = fields
    is_labels = labels.is_text or labels.heading in headings.COLUMN
    return is_labels and _heads_counts(counts)


def _is_long(fields: Sequence[_Field]) -> bool:
    """Long form shows in two columns of text, in its headings, or in repeated row labels."""
    texts = sum(field.is_text for field in fields)
    if texts >= 2:
        return texts == 2
    first, second, last = fields
    if _heads_counts(last) or any(field.heading in headings.COUNT[0] for field in fields):
        return True
    if _heads_both_axes([first, second]):
        return True
    has_headings = isinstance(first.values.name, str)
    may_be_long = first.is_text or (has_headings and last.heading in _GROUP_SIZES)
    return may_be_long and _lists_pairs(first, second)


def _might_be_long(fields: Sequence[_Field]) -> bool:
    if _heads_both_axes(fields) or any(field.heading in headings.COUNT[0] for field in fields):
        return True
    if len(fields) != 3 or not _lists_pairs(fields[0], fields[1]):
        return False
    rows, columns = fields[0].values.nunique(), fields[1].values.nunique()
    has_every_pair = rows > 1 and rows * columns == len(fields[0].values)
    return has_every_pair or fields[2].heading in headings.VAGUE


def _heads_counts(field: _Field) -> bool:
    return any(field.heading in group for group in headings.COUNT)


def _heads_both_axes(fields: Sequence[_Field]) -> bool:
    names = {field.heading for field in fields}
    return bool(names & headings.ROW and names & headings.COLUMN)


def _lists_pairs(first: _Field, second: _Field) -> bool:
    """Whether lines repeat their first label, but never their first two."""
    pairs = set(zip(first.values, second.values, strict=True))
    return first.values.nunique() < len(pairs) == len(first.values)


def _roles(fields: Sequence[_Field]) -> "tuple[Series, Series, Series]":
    """The counts are the best-headed numbers, or else the last."""
    numeric = [field for field in reversed(fields) if not field.is_text]
    headed = [field for group in headings.COUNT for field in numeric if field.heading in group]
    counts = (headed or numeric or fields[-1:])[0]
    row, column = (field for field in fields if field is not counts)
    if column.heading in headings.ROW:
        row, column = column, row
    return row.values, column.values, counts.values
