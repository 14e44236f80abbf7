"""Numbers as users pass them, in a line or in a table, taken apart into labels and values."""

from collections.abc import Hashable, ItemsView, Iterable, Mapping, Sequence, Set
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.arguments import as_floats, check_distinct, is_labelled
from .._base.errors import InputError, LimitError
from .._base.types import Floats

if TYPE_CHECKING:
    import pandas as pd

MAX_MADE_SYMBOLS = 10**7  # of a spectrum or a table, which can be far smaller than their symbols


class Axis(NamedTuple):
    """A pandas index as plain data. Several names make it a MultiIndex, whose labels are tuples."""

    labels: Sequence[Hashable]
    names: tuple[Hashable, ...] = (None,)

    @classmethod
    def of(cls, index: "pd.Index") -> "Axis":
        return cls(tuple(index), tuple(getattr(index, "names", (None,))))

    def to_pandas(self) -> "pd.Index":
        import pandas as pd

        if len(self.names) > 1:
            return pd.MultiIndex.from_tuples(self.labels, names=self.names)
        return pd.Index(self.labels, name=self.names[0], tupleize_cols=False)


def labelled_numbers(data: Any, what: str) -> tuple[tuple[Hashable, ...] | None, Floats]:
    """Split a mapping, Series or sequence into its labels (if any) and finite numbers."""
    labels = None
    if is_labelled(data):
        labels = tuple(data.keys())
        if not isinstance(data, Mapping):
            check_distinct(labels, what)
        data = list(data.values()) if isinstance(data, Mapping) else data.tolist()
    elif isinstance(data, ItemsView):
        raise _pairs_error(what)
    elif isinstance(data, str | bytes | bytearray | memoryview | Set) or not np.iterable(data):
        raise InputError(
            f"{what} must be a sequence, array, mapping or Series of numbers, not "
            f"{type(data).__name__}; mls_cvx.count() counts raw observations"
        )
    elif hasattr(data, "toarray") and _dimensions(data) == 1:
        data = data.toarray()
    elif not hasattr(data, "__array__"):
        data = list(data)
    if isinstance(data, list) and data:
        _refuse_nested(data[0], what, labelled=labels is not None)
    values = as_floats(data, what)
    if values.ndim != 1:
        raise InputError(f"{what} must be one number per symbol, not of shape {values.shape}")
    _check_finite(values, labels, what)
    return labels, values


def is_table(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return bool(data) and (isinstance(data[0], list | tuple) or _dimensions(data[0]) == 1)
    return _dimensions(data) == 2


def is_frame(data: object) -> bool:
    return hasattr(data, "columns") and hasattr(data, "index")


def labelled_table(data: Any, what: str) -> tuple[tuple[Axis, Axis], Floats]:
    """A table's axes, and its finite numbers row by row. Without labels, they count from 0."""
    if isinstance(data, list | tuple):
        _check_rows(data, what)
    elif data.shape[0] * data.shape[1] > MAX_MADE_SYMBOLS:
        raise LimitError(
            f"a joint table can have {MAX_MADE_SYMBOLS:,} cells, not {data.shape[0]:,} x "
            f"{data.shape[1]:,}; give its seen cells as a mapping, and the others as unseen=. "
            "estimate_conditional() gives one pmf a row, at any size"
        )
    values = as_floats(data.toarray() if hasattr(data, "toarray") else data, what)
    if values.ndim != 2:
        raise InputError(f"{what} can have one or two dimensions, not {values.ndim}")
    if is_frame(data):
        axes = Axis.of(data.index), Axis.of(data.columns)
        check_distinct(axes[0].labels, f"the rows of {what}")
        check_distinct(axes[1].labels, f"the columns of {what}")
    else:
        axes = Axis(range(values.shape[0])), Axis(range(values.shape[1]))
    if not np.isfinite(values).all():
        _check_finite(values.ravel(), cells_of(axes), what)
    return axes, values.ravel()


def cells_of(axes: Iterable[Axis]) -> tuple[Hashable, ...]:
    """A table's symbols: the (row, column) pairs, row by row."""
    return tuple(product(*(axis.labels for axis in axes)))


def in_one_line(symbols: Sequence[Hashable], axes: Sequence[Axis]) -> Axis:
    """The index of a list of the symbols; a table's has a level for each of its axes."""
    if len(axes) < 2:
        return axes[0] if axes else Axis(symbols)
    return Axis(symbols, tuple(names[0] if len(names) == 1 else names for _, names in axes))


def _dimensions(data: object) -> int:
    return len(getattr(data, "shape", ()))


def _check_rows(rows: Sequence[Any], what: str) -> None:
    # Counter.most_common() of integer symbols would pass for a table of two columns.
    if all(isinstance(row, tuple) and len(row) == 2 for row in rows):
        raise _pairs_error(what)
    if isinstance(rows, tuple) and len(rows) == 2 and isinstance(rows[0], np.ndarray):
        raise InputError(
            f"{what} cannot be a pair of arrays. For the result of numpy.unique, pass "
            "dict(zip(*pair)); for a table, numpy.array(rows)"
        )
    if any(map(is_labelled, rows)):
        raise InputError(f"the rows of {what} have labels; pass them as pandas.DataFrame(rows)")


def _refuse_nested(first: object, what: str, labelled: bool) -> None:
    if labelled and (isinstance(first, Mapping | list) or _dimensions(first)):
        raise InputError(
            f"{what} must have one number per key. For a joint table, pass a DataFrame or "
            "(row, column) keys; estimate_conditional() gives one pmf a row"
        )
    if not labelled and isinstance(first, tuple) and len(first) == 2:
        raise _pairs_error(what)


def _pairs_error(what: str) -> InputError:
    return InputError(
        f"{what} cannot be pairs. Pass dict(pairs) for (symbol, number) pairs, "
        "mls_cvx.count(pairs) for observed pairs, or numpy.array(rows) for a table"
    )


def _check_finite(values: Floats, labels: Sequence[Hashable] | None, what: str) -> None:
    if not np.isfinite(values).all():
        first = int(np.isfinite(values).argmin())
        raise InputError(
            f"{what} must be finite, not NaN or infinite: "
            f"{labels[first] if labels else first!r} has {values[first]}"
        )
