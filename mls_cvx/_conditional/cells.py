"""A two-way table of any kind, as its non-zero cells."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.arguments import as_floats, check_distinct, is_labelled
from .._base.errors import InputError, some
from .._base.types import Floats, Ints
from .._sample.counts import UNSEEN, Counts, labelled_numbers


@dataclass(frozen=True, eq=False)
class Cells:
    """Sorted by row, then column. Beyond `columns` lie `unseen` nameless, empty ones."""

    rows: Sequence[Hashable]
    columns: Sequence[Hashable]
    row: Ints
    column: Ints
    values: Floats
    labelled: bool
    unseen: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @cached_property
    def row_index(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.rows)}

    @cached_property
    def column_index(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.columns)}

    def label(self, cell: int) -> tuple[Hashable, Hashable]:
        return self.rows[self.row[cell]], self.columns[self.column[cell]]

    def span(self, row: int) -> slice:
        """Which cells lie in the row at this position."""
        return slice(*np.searchsorted(self.row, [row, row + 1]))

    def row_counts(self, row: int) -> Counts:
        return self._sum_by_column(self.span(row))

    def column_totals(self) -> Counts:
        return self._sum_by_column(slice(None))

    def placed_in(
        self, other: "Cells", what: str, strangers_are_nameless: bool = True
    ) -> tuple[Ints, Ints]:
        """Where these cells lie in another table: by label, or by position if they have none.

        One column beyond the other's last stands for its nameless columns.
        """
        height, width = other.shape
        if not self.labelled:
            if self.shape not in ((height, width), (height, width + bool(other.unseen))):
                raise InputError(
                    f"shape mismatch: {what} is {self.shape}, the counts {other.shape}"
                )
            return self.row, self.column
        column_index = other.column_index
        if other.unseen:
            nameless = self.columns if strangers_are_nameless else [UNSEEN]
            column_index = dict.fromkeys(nameless, width) | column_index
        rows = _positions(self.rows, other.row_index, what)
        columns = _positions(self.columns, column_index, what)
        return rows[self.row], columns[self.column]

    def _sum_by_column(self, span: slice) -> Counts:
        totals = np.bincount(self.column[span], self.values[span], len(self.columns))
        return Counts(self.columns, totals.astype(float), self.unseen)


def _positions(labels: Sequence[Hashable], index: Mapping[Hashable, int], what: str) -> Ints:
    if unknown := [label for label in labels if label not in index]:
        raise InputError(f"{what} names {some(unknown)}, which the counts do not have")
    return np.array([index[label] for label in labels], dtype=np.int64)


def as_cells(data: Any, what: str = "counts") -> Cells:
    if isinstance(data, Mapping) and not hasattr(data, "tocsr"):
        cells = _from_nested(data, what)
    elif hasattr(data, "tocsr") and data.ndim == 2:
        matrix = data.tocsr(copy=True)
        matrix.sum_duplicates()
        row = np.repeat(np.arange(data.shape[0]), np.diff(matrix.indptr))
        column, values = matrix.indices.astype(np.int64), as_floats(matrix.data, what)
        cells = Cells(range(data.shape[0]), range(data.shape[1]), row, column, values, False)
    else:
        cells = _from_dense(data, what)
    if 0 in cells.shape:
        raise InputError(f"{what} are empty; a table needs at least one row and one column")
    keep = np.flatnonzero(cells.values != 0)
    keep = keep[np.argsort((cells.row * cells.shape[1] + cells.column)[keep], kind="stable")]
    kept = cells.row[keep], cells.column[keep], cells.values[keep]
    return Cells(cells.rows, cells.columns, *kept, cells.labelled)


def is_two_way(data: Any) -> bool:
    if hasattr(data, "ndim"):
        return bool(data.ndim == 2)
    items = data.values() if isinstance(data, Mapping) else data
    return isinstance(data, Mapping | Sequence) and any(hasattr(item, "__len__") for item in items)


def _from_dense(data: Any, what: str) -> Cells:
    values = as_floats(data, what)
    if values.ndim != 2:
        raise InputError(f"{what} must be a two-way table, not of shape {values.shape}")
    rows, columns = (range(length) for length in values.shape)
    row, column = np.nonzero(values)
    if not hasattr(data, "columns"):
        return Cells(rows, columns, row, column, values[row, column], False)
    labels = tuple(data.index), tuple(data.columns)
    for side in labels:
        check_distinct(side, what)
    for side, lines in zip(labels, (values, values.T), strict=True):
        named = len(side) > 2 and isinstance(side[-1], str) and side[-1] in ("All", "Total")
        if named and lines.any() and np.allclose(lines[-1], lines[:-1].sum(axis=0)):
            raise InputError(f"{side[-1]!r} in {what} is the sum of the others; drop the margins")
    return Cells(*labels, row, column, values[row, column], True)


def _from_nested(data: Mapping[Any, Any], what: str) -> Cells:
    if not all(map(is_labelled, data.values())):
        raise InputError(f"{what} must map each row to a mapping from column to number")
    index: dict[Hashable, int] = {}
    column, values = [], [np.zeros(0)]
    for label, cells in data.items():
        labels, numbers = labelled_numbers(cells, f"{what} in row {label!r}")
        column += [index.setdefault(name, len(index)) for name in labels or ()]
        values.append(numbers)
    row = np.repeat(np.arange(len(data)), [len(numbers) for numbers in values[1:]])
    columns = np.array(column, dtype=np.int64)
    return Cells(tuple(data), tuple(index), row, columns, np.concatenate(values), True)
