"""Validated counts, and per-symbol values lined up with them."""

from collections import Counter
from collections.abc import Callable, Hashable, ItemsView, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from itertools import compress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import as_floats, check_distinct, is_labelled, is_whole
from .._base.errors import InputError, LimitError, some, warn
from .._base.stored import State, public
from .._base.types import CountsLike, Floats, Ints, Mask, PerSymbol, Symbol, UnseenCount
from .frames import counts_in, refuse_totals, warn_of_totals
from .labelled import (
    MAX_MADE_SYMBOLS,
    Axis,
    cells_of,
    is_frame,
    is_table,
    labelled_numbers,
    labelled_table,
)

MAX_COUNT = 10**15  # n + 1 stays exact in a double
Item = TypeVar("Item", bound=np.generic)


@public
class _Nameless(Enum):
    UNSEEN = "UNSEEN"

    def __repr__(self) -> str:
        return "UNSEEN"

    __str__ = __repr__

    def __reduce_ex__(self, protocol: object) -> str:  # type: ignore[override]
        return "UNSEEN"


UNSEEN = _Nameless.UNSEEN
"""Stands for the nameless unseen symbols in a prior, an event or a feature."""


@dataclass(frozen=True, eq=False)
class Counts:
    """Named symbols with their counts, and a number of nameless symbols of count 0.

    Arrays run over *entries*: the named symbols, then one for all nameless ones, if any.
    `axes` has a Series' index, or the rows and columns of a table, whose symbols are its cells.
    """

    symbols: Sequence[Hashable]
    named: Floats
    unseen: int = 0
    axes: tuple[Axis, ...] = ()
    fractional: bool = False  # whether the user allowed fractions
    by_singletons: bool = False  # whether `unseen` is the number of singletons

    @cached_property
    def n(self) -> Floats:
        return np.append(self.named, 0.0) if self.unseen else self.named

    @cached_property
    def sizes(self) -> Floats:
        sizes = np.ones(len(self.n))
        sizes[len(self.symbols) :] = self.unseen
        return sizes

    @cached_property
    def total(self) -> float:
        return float(self.named.sum())

    @property
    def k(self) -> int:
        return len(self.symbols) + self.unseen

    @cached_property
    def index(self) -> dict[Hashable, int]:
        index = {symbol: entry for entry, symbol in enumerate(self.symbols)}
        return index | {UNSEEN: len(index)} if self.unseen else index

    @cached_property
    def whole(self) -> bool:
        return bool((self.named == np.floor(self.named)).all())

    @property
    def as_given(self) -> Ints | Floats:
        """`n` to show or export: as integers, unless some count is a fraction."""
        return self.n.astype(np.int64) if self.whole else self.n

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes) or (len(self.symbols),)

    @property
    def advice_on_new_symbols(self) -> str:
        """What to do when a new symbol is met, and there is no nameless one."""
        if self.by_singletons:
            return "there are no singletons, so unseen='singletons' left no room; give a number"
        return "unseen= leaves room for new symbols"

    def shaped(self, values: NDArray[Item]) -> NDArray[Item]:
        """From one value per entry to those of the named symbols, in the shape of the input."""
        return values[: len(self.symbols)].reshape(self.shape)

    def require_whole(self, user: str, instead: str = "") -> None:
        if not self.whole:
            first = int((self.named != np.floor(self.named)).argmax())
            found = f"{self.label(first)!r} has {self.named[first]}"
            advice = f"; {instead}" if instead else ""
            raise InputError(f"{user} needs whole counts, but {found}{advice}")

    def state(self) -> State:
        return {
            "symbols": self.symbols,
            "counts": self.named,
            "unseen": self.unseen,
            "axes": [tuple(axis) for axis in self.axes],
            "fractional": self.fractional,
            "by_singletons": self.by_singletons,
        }

    @classmethod
    def from_state(cls, state: State) -> "Counts":
        axes = tuple(Axis(*axis) for axis in state.get("axes", ()))
        flags = {name: state.get(name, False) for name in ("fractional", "by_singletons")}
        return cls(state["symbols"], state["counts"], state["unseen"], axes, **flags)

    def has(self, symbol: object) -> bool:
        try:
            return symbol in self.index
        except TypeError:  # not hashable
            return False

    def label(self, entry: int) -> Hashable:
        return self.symbols[entry] if entry < len(self.symbols) else UNSEEN

    def list_some(self, entries: Mask) -> str:
        return some(self.label(int(entry)) for entry in np.flatnonzero(entries))

    def including(self, symbols: Iterable[Hashable]) -> "Counts":
        """These counts, with count 0 for each of `symbols` that is new."""
        new = [symbol for symbol in symbols if symbol not in self.index and symbol is not UNSEEN]
        if not new:
            return self
        symbols = (*self.symbols, *new)
        if len(self.axes) == 2 and _are_tuples(new, 2):
            return self._with_lines_of(new)
        axes: tuple[Axis, ...] = ()
        if len(self.axes) == 1:
            names = self.axes[0].names
            axes = (
                (Axis(symbols, names),) if len(names) == 1 or _are_tuples(new, len(names)) else ()
            )
        return replace(self, symbols=symbols, named=np.pad(self.named, (0, len(new))), axes=axes)

    def in_like_form(self, data: Any) -> Any:
        """Beside counts that are no table, a DataFrame of one column stands for that column."""
        if is_frame(data) and data.shape[1] == 1 and len(self.shape) == 1:
            return data.iloc[:, 0]
        return data

    def including_labels_of(self, data: Any) -> "Counts":
        """As `including`, for the symbols that a mapping, a Series or a DataFrame names."""
        data = self.in_like_form(data)
        if is_frame(data):
            return self.including(cells_of([Axis.of(data.index), Axis.of(data.columns)]))
        return self.including(data.keys()) if is_labelled(data) else self

    def align(self, data: PerSymbol, what: str, default: float | None = None) -> Floats:
        """One number per entry. NaN marks the nameless entry if `data` is silent about it."""
        data = self.in_like_form(data)
        labels, values = self._cells(data, what) if is_table(data) else labelled_numbers(data, what)
        aligned = np.full(len(self.n), np.nan if default is None else default)
        if labels is None:
            if len(values) not in (len(self.symbols), len(self.n)):
                raise InputError(
                    f"length mismatch: {what} has {len(values)} values "
                    f"for {len(self.symbols)} symbols"
                )
            aligned[: len(values)] = values
            return aligned
        present = [bool(self.unseen) or label is not UNSEEN for label in labels]
        aligned[self.entries(compress(labels, present), what)] = values[present]
        missing = np.isnan(aligned[: len(self.symbols)])
        if missing.any():
            raise InputError(f"{what} has no value for {self.list_some(missing)}")
        return aligned

    def align_pmf(self, data: PerSymbol, what: str) -> Floats:
        """As `align`; nameless symbols share whatever mass is left over."""
        p = self.align(data, what)
        if np.isnan(p[-1]):
            p[-1] = max(0.0, 1 - p[:-1].sum() - 1e-15) / self.unseen  # less what may be rounding
        return p

    def entries(self, symbols: Iterable[Hashable], what: str) -> list[int]:
        symbols = list(symbols)
        unknown = [symbol for symbol in symbols if not self.has(symbol)]
        if unknown:
            raise InputError(
                f"{what} names {some(unknown)}, which the counts do not have; "
                f"their symbols are {some(self.index)}"
            )
        return [self.index[symbol] for symbol in symbols]

    def _cells(self, table: PerSymbol, what: str) -> tuple[Sequence[Hashable] | None, Floats]:
        """A DataFrame goes by its labels, and any other table by position."""
        axes, values = labelled_table(table, what)
        if is_frame(table):
            return cells_of(axes), values
        shape = (len(axes[0].labels), len(axes[1].labels))
        if shape != self.shape:
            raise InputError(f"{what} has shape {shape}, but the counts have {self.shape}")
        return None, values

    def _with_lines_of(self, cells: Sequence[Any]) -> "Counts":
        """This table, with the rows and columns that the cells need."""
        axes = []
        for (labels, names), more in zip(self.axes, zip(*cells, strict=True), strict=True):
            axes.append(Axis(tuple(dict.fromkeys([*labels, *more])), names))
        table = np.zeros([len(axis.labels) for axis in axes])
        table[: self.shape[0], : self.shape[1]] = self.shaped(self.named)
        return replace(self, symbols=cells_of(axes), named=table.ravel(), axes=tuple(axes))


def _are_tuples(symbols: Iterable[Hashable], length: int) -> bool:
    return all(isinstance(symbol, tuple) and len(symbol) == length for symbol in symbols)


def count(observations: Iterable[Hashable], symbols: Iterable[Hashable] = ()) -> Counter[Symbol]:
    """Count raw observations. `symbols` come first, and stay even if they never occur.

    >>> dict(count("RRBGRB", symbols="RBGY"))
    {'R': 3, 'B': 2, 'G': 1, 'Y': 0}
    """
    if isinstance(observations, Mapping | ItemsView):
        raise InputError("count() takes observations; a mapping of counts is ready to use as it is")
    if getattr(observations, "ndim", 1) != 1:
        raise InputError("observations must be one-dimensional; choose a column, or flatten them")
    if np.ma.is_masked(observations):
        raise InputError("the observations have masked values; drop them with .compressed()")
    if hasattr(observations, "tolist"):
        observations = observations.tolist()
    try:
        counts = Counter(dict.fromkeys(symbols, 0))
        counts.update(iter(observations))
    except TypeError as error:
        raise InputError(f"count() takes flat iterables of symbols: {error}") from None
    if any(map(_is_missing, counts)):
        raise InputError("the observations include NaN; drop missing values or give them a name")
    return counts


def from_spectrum(spectrum: Mapping[Symbol, float] | Iterable[Iterable[float]]) -> Ints:
    """Counts from counts of counts: one item for each symbol, in the order of the rows.

    `spectrum` gives the number of symbols that have each count: a mapping, a Series, pairs, or
    a table of two columns. A row for count 0 adds unseen symbols; `unseen=` adds any number.

    >>> from_spectrum({1: 3, 2: 1, 5: 1})
    array([1, 1, 1, 2, 5])
    """
    counts, sizes = _spectrum_rows(spectrum).T
    for numbers, what in ((counts, "counts"), (sizes, "numbers of symbols")):
        wrong = ~np.isfinite(numbers) | (numbers < 0) | (numbers != np.floor(numbers))
        if wrong.any():
            first = numbers[wrong.argmax()]
            raise InputError(f"a spectrum's {what} must be whole numbers from 0 up, not {first:g}")
    check_counts(counts, lambda row: f"row {row + 1}", "a spectrum's counts")
    check_distinct(counts.astype(np.int64).tolist(), "the spectrum's counts")
    if not sizes.any():
        raise InputError("the spectrum has no symbols")
    if sizes.sum() > MAX_MADE_SYMBOLS:
        message = f"the spectrum has {sizes.sum():,.0f} symbols; the limit is {MAX_MADE_SYMBOLS:,}"
        if sizes[counts > 0].sum() <= MAX_MADE_SYMBOLS:
            message += f". Leave out count 0, and pass unseen={sizes[counts == 0].sum():.0f}"
        raise LimitError(message)
    return np.repeat(counts.astype(np.int64), sizes.astype(np.int64))


def _spectrum_rows(spectrum: Any) -> Floats:
    wanted = (
        "a spectrum maps each count to its number of symbols, as in {1: 120, 2: 40}, or lists such "
        "pairs of numbers; for a plain list that starts at count 1, pass enumerate(numbers, 1)"
    )
    if is_labelled(spectrum):
        spectrum = spectrum.items()
    elif isinstance(spectrum, tuple) and [type(each) for each in spectrum] == [np.ndarray] * 2:
        spectrum = zip(*spectrum, strict=True)  # the columns, as numpy.unique gives them
    try:
        rows = as_floats(spectrum if hasattr(spectrum, "__array__") else list(spectrum), "pairs")
    except (ValueError, TypeError):
        raise InputError(wanted) from None
    if rows.size and rows.shape[1:] != (2,):
        raise InputError(wanted)
    if is_frame(spectrum) and len(rows) > 2 and (rows[:3, 1] == (1, 2, 3)).all() and rows[0, 0] > 3:
        warn(f"{spectrum.columns[0]!r} is read as the counts; swap the columns if it is not")
    return rows.reshape(-1, 2)


def _is_missing(symbol: Any) -> bool:
    try:
        return bool(symbol != symbol)
    except TypeError:  # pandas.NA
        return True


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
