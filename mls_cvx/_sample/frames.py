"""What a DataFrame of counts holds: a joint table, one column of counts, or something else."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.arguments import check_distinct
from .._base.errors import InputError
from .._base.types import Floats
from .._text import headings
from .labelled import Axis

if TYPE_CHECKING:
    import pandas as pd

_COUNT_HEADINGS = {"n", "size", "weight"}.union(*headings.COUNT)
_MOST_LONG_FORM_COLUMNS = 6  # in a wider table, "count" or "size" is more likely a word


def counts_in(frame: "pd.DataFrame") -> "pd.DataFrame | pd.Series":
    """The frame if it is a table, or its one column of counts. Long form is refused."""
    columns = list(frame.columns)
    counted = [name for name in columns if headings.normal(str(name)) in _COUNT_HEADINGS]
    check_distinct(columns, "the table's columns")
    if len(columns) == 1 and counted:
        return frame[counted[0]]
    labels = [name for name, column in frame.items() if not _holds_numbers(column)]
    rows_are_numbered = frame.index.name is None and frame.index.dtype.kind == "i"
    is_long = bool(counted) and rows_are_numbered and len(columns) <= _MOST_LONG_FORM_COLUMNS
    if not (labels or is_long):
        return frame
    if counted:
        labels = [name for name in columns if name != counted[-1]]
        advice = f"frame.groupby({labels!r})[{counted[-1]!r}].sum()"
    elif len(labels) == len(columns):
        advice = "frame.value_counts() to count its rows"
    else:
        advice = f"frame.set_index({labels!r}), and choose a column if only one has the counts"
    raise InputError(
        f"every cell of a joint table is a count, but the columns {labels!r} seem to hold "
        f"symbols; pass {advice}"
    )


def refuse_totals(axes: tuple[Axis, Axis], values: Floats) -> None:
    """A row or column of totals would take half of the probability."""
    table = values.reshape(len(axes[0].labels), len(axes[1].labels))
    for axis, lines, keyword in ((axes[0], table, "index"), (axes[1], table.T, "columns")):
        for label, line in zip(axis.labels, lines, strict=True):
            name = label[0] if isinstance(label, tuple) and label else label
            if not headings.names_total(str(name)) or len(lines) < 3 or not line.any():
                continue
            if np.allclose(2 * line, lines.sum(axis=0), rtol=1e-12, atol=0):
                raise InputError(
                    f"{label!r} holds the table's totals; pass frame.drop({keyword}=[{label!r}])"
                )


def _holds_numbers(column: "pd.Series") -> bool:
    if column.dtype.kind != "O":
        return column.dtype.kind in "biuf"
    return not any(isinstance(cell, str | bytes) for cell in column)
