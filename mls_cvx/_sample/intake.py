"""Whatever a user passes as counts, checked."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arguments import is_whole
from .._base.errors import InputError, LimitError
from .._base.types import CountsLike, Floats, UnseenCount
from .counts import UNSEEN, Counts
from .frames import counts_in, refuse_totals, warn_of_totals
from .labelled import (
    Axis,
    cells_of,
    is_frame,
    is_table,
    labelled_numbers,
    labelled_table,
)

MAX_COUNT = 10**15  # n + 1 stays exact in a double


def as_counts(
    data: CountsLike | Counts,
    unseen: UnseenCount = 0,
    what: str = "counts",
    *,
    fractional: bool = False,
    whole_for: str = "",
) -> Counts:
    """Checked counts with this many nameless symbols; `Counts` are taken as checked.

    `whole_for` names a method that needs whole counts, so that no error advises `fractional`.
    """
    counts = data if isinstance(data, Counts) else _read(data, what, fractional or bool(whole_for))
    if whole_for:
        counts.require_whole(whole_for)
        counts = replace(counts, fractional=fractional)
    if isinstance(unseen, str) and unseen.lower() == "singletons":
        counts.require_whole("unseen='singletons'", "give a number")
        return replace(counts, unseen=int((counts.named == 1).sum()), by_singletons=True)
    if not is_whole(unseen) or not 0 <= int(unseen) <= MAX_COUNT:
        raise InputError(
            f"unseen must be a whole number from 0 to 1e15 or 'singletons', not {unseen!r}"
        )
    if unseen == counts.unseen:
        return counts
    return replace(counts, unseen=int(unseen), by_singletons=False)


def _read(data: Any, what: str, fractional: bool) -> Counts:
    if is_frame(data):
        data = counts_in(data)
    if isinstance(data, Mapping) and UNSEEN in data:
        raise InputError(f"{what} cannot name UNSEEN; unseen= gives the number of nameless symbols")
    symbols: Sequence[Hashable]
    axes: tuple[Axis, ...] = ()
    if is_table(data):
        axes, values = labelled_table(data, what)
        if is_frame(data):
            refuse_totals(axes, values)
        symbols = cells_of(axes)
    else:
        labels, values = labelled_numbers(data, what)
        symbols = range(len(values)) if labels is None else labels
        if labels is not None and not isinstance(data, Mapping):
            axes = (Axis(labels, tuple(getattr(data.keys(), "names", [None]))),)
    if not len(values):
        raise InputError(f"{what} are empty; give at least one symbol (its count may be 0)")
    check_counts(values, symbols.__getitem__, what, fractional=fractional)
    if len(axes) == 1 and hasattr(data, "iloc"):
        warn_of_totals(data, values)
    return Counts(symbols, values, axes=axes, fractional=bool(fractional))


def check_counts(
    values: Floats,
    label: Callable[[int], object],
    what: str = "counts",
    *,
    fractional: bool = False,
) -> None:
    faults = [
        (~np.isfinite(values), "must be finite, not NaN or infinite"),
        (values < 0, "cannot be negative"),
    ]
    if not fractional:
        cause = "must be whole numbers (integers) unless you pass fractional=True"
        faults.append((values != np.floor(values), cause))
    for wrong, cause in faults:
        if wrong.any():
            first = int(wrong.argmax())
            raise InputError(f"{what} {cause}: {label(first)!r} has {values[first]}")
    if values.max(initial=0) > MAX_COUNT:
        raise LimitError(f"{what} above 1e15 are not exact in floating point; use the frequencies")
