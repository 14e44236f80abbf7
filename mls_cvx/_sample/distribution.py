"""A pmf over symbols: what every estimator returns."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.arguments import is_labelled
from .._base.errors import InputError, UnknownSymbolError
from .._base.stored import State, opened, public, stamped
from .._base.types import Floats
from .._text.table import Table
from .counts import Counts, as_counts

ROWS_SHOWN = 10


@public
class Distribution(Mapping[Any, float]):
    """A mapping from symbol to probability.

    `pmf` runs over `symbols`, in the input's order. Each of the `unseen` nameless symbols has
    `unseen_probability`. `notes` tells of any fallback that the estimator took.
    """

    def __init__(self, counts: Counts, p: Floats, name: str, notes: Sequence[str] = ()) -> None:
        self._counts, self._p = counts, p
        self.name = name
        self.notes = tuple(notes)

    @property
    def symbols(self) -> Sequence[Any]:
        return self._counts.symbols

    @property
    def counts(self) -> Floats:
        return self._counts.named

    @property
    def pmf(self) -> Floats:
        return self._p[: len(self)]

    @property
    def unseen(self) -> int:
        return self._counts.unseen

    @property
    def unseen_probability(self) -> float:
        return float(self._p[-1]) if self.unseen else 0.0

    def __getitem__(self, symbol: Hashable) -> float:
        if symbol in self._counts.index:
            return float(self._p[self._counts.index[symbol]])
        if self.unseen:
            return self.unseen_probability
        raise UnknownSymbolError(f"unknown symbol {symbol!r}; unseen= leaves room for new symbols")

    def __contains__(self, symbol: object) -> bool:
        return symbol in self._counts.index

    def __iter__(self) -> Iterator[Any]:
        return iter(self.symbols)

    def __len__(self) -> int:
        return len(self.symbols)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.pmf, dtype=dtype, copy=copy)

    def code_length(self, test_counts: Any) -> float:
        """Bits per observation of `test_counts`; infinite if one has probability 0.

        A symbol that is not in `symbols` is scored as one nameless unseen symbol.
        """
        test, p = self._on_test(test_counts)
        seen = test.named > 0
        with np.errstate(divide="ignore"):
            return 0.0 - float(test.named[seen] @ np.log2(p[seen])) / test.total

    def to_dict(self) -> dict[Any, float]:
        """Symbol to probability, without the nameless symbols."""
        return dict(zip(self.symbols, self.pmf.tolist(), strict=True))

    def to_pandas(self) -> Any:
        """The pmf as a Series indexed by symbol."""
        return self.to_frame()["probability"]

    def to_frame(self) -> Any:
        """A DataFrame of everything known about each named symbol."""
        import pandas as pd

        columns = {name: values[: len(self)] for name, values in self._columns().items()}
        return pd.DataFrame(columns, index=pd.Index(self.symbols, tupleize_cols=False))

    def __getstate__(self) -> State:
        return stamped(**self._counts.state(), p=self._p, name=self.name, notes=self.notes)

    def __setstate__(self, state: State) -> None:
        state = opened(state, "Distribution")
        self._counts, self._p = Counts.from_state(state), state["p"]
        self.name, self.notes = state["name"], state["notes"]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"

    def _repr_html_(self) -> str:
        return entry_table(self._counts, self._columns(), self._summary(), self._p)._repr_html_()

    def _summary(self) -> str:
        return "; ".join([f"{self.name}, {describe(self._counts)}", *self.notes])

    def _columns(self) -> dict[str, Any]:
        return {"count": self._counts.n.astype(np.int64), "probability": self._p}

    def _on_test(self, test_counts: Any) -> tuple[Counts, Floats]:
        """Validated test counts, and the probability of each of their symbols."""
        test = as_test_counts(test_counts, self._counts)
        index, p = self._counts.index, np.append(self.pmf, self.unseen_probability)
        return test, p[[index.get(symbol, -1) for symbol in test.symbols]]


def entries_of(distribution: Distribution) -> tuple[Counts, Floats]:
    """The counts behind a distribution and one probability per entry, the nameless one included."""
    return distribution._counts, distribution._p


def as_test_counts(data: Any, train: Counts) -> Counts:
    """Held-out counts with labels; a plain sequence follows the order of the training symbols."""
    test = as_counts(data, what="test counts")
    if not test.total:
        raise InputError("the test counts have no observations")
    if is_labelled(data) or isinstance(data, Counts):
        return test
    if len(test.symbols) != len(train.symbols):
        raise InputError(
            f"length mismatch: {len(test.symbols)} test counts for {len(train.symbols)} symbols; "
            "a mapping can name other symbols"
        )
    return Counts(train.symbols, test.named)


def describe(counts: Counts) -> str:
    unseen = f" + {counts.unseen:,} unseen" if counts.unseen else ""
    return f"{len(counts.symbols):,} symbols{unseen}, {counts.total:,.0f} observations"


def entry_table(
    counts: Counts, columns: Mapping[str, Any], title: str, weight: Floats, most: int = ROWS_SHOWN
) -> Table:
    """A row per symbol; of a long list, only the heaviest few and the lightest."""
    named = len(counts.symbols)
    entries: list[int | None] = list(range(min(named, most)))
    if named > most:
        order = np.argsort(-weight[:named], kind="stable").tolist()
        entries = [*order[: most - 2], None, order[-1]]
    entries += [named] if counts.unseen else []
    rows = [
        {"symbol": "..."}
        if entry is None
        else {"symbol": str(counts.label(entry)) if entry < named else "(each unseen)"}
        | {name: values[entry].item() for name, values in columns.items()}
        for entry in entries
    ]
    return Table(rows, title)
