"""The front door for a table of counts."""

from collections.abc import Hashable, Mapping
from dataclasses import fields
from numbers import Integral
from typing import Any

import numpy as np

from .._base.errors import InputError, UnknownSymbolError
from .._base.stored import State, opened, public, stamped
from .._base.types import Floats, Ints
from .._divergences.base import Divergence
from .._divergences.names import Entropy, resolve_divergence, storable
from .._pmf.estimate import Estimate
from .._pmf.problem import estimate
from .._sample.counts import Counts, check_counts
from .._sample.distribution import ROWS_SHOWN, Distribution
from .._set.band import Band
from .._set.classes import Classes
from .._solve.conic import Solver
from .._text.table import Table
from .cells import Cells, as_cells
from .priors import TablePrior, resolve_table_prior, with_prior_symbols
from .projector import Projector
from .rows import all_cells, check_dense


@public
class ConditionalEstimate:
    """One pmf over `columns` for each of `rows`.

    `seen` is a SciPy sparse matrix with the probabilities of the seen cells. Any other cell of
    row r has min(ceiling[r], beta[r] q), where q is its prior. An objective that is not an
    f-divergence lacks that form: `seen` then holds all cells, and beta is NaN.

    Rows and columns are looked up by label or, failing that, by position.
    """

    def __init__(self, cells: Cells, prior: TablePrior, band: Band, projector: Projector) -> None:
        from scipy.sparse import csr_array

        self.rows, self.columns, self.shape = cells.rows, cells.columns, cells.shape
        self.alpha, self.divergence, self.notes = band.alpha, projector.divergence.name, prior.notes
        self._cells, self._prior, self._divergence = cells, prior, projector.divergence
        filled, row = np.unique(cells.row, return_inverse=True)
        listed, column = (
            Classes(cells.values, np.ones(len(row)), prior.seen, band, row),
            cells.column,
        )
        unseen = prior.unseen(listed, column, filled) if projector.backs_off else None
        if unseen is None:
            listed, column = self._all_cells(listed, filled)
        result = projector.project(listed, unseen, lambda index: cells.rows[filled[index]])
        self.solver = result.solver
        self.seen = csr_array((result.p, (filled[listed.row], column)), shape=self.shape)
        self.beta, self.ceiling = np.ones(len(self.rows)), np.ones(len(self.rows))
        self.beta[filled], self.ceiling[filled] = result.beta, result.ceiling

    def row(self, row: Hashable) -> Floats:
        """The row's whole pmf, over `columns`."""
        index = _position(row, self._cells.row_index, "row")
        p = self._backed_off(index, slice(None))
        listed = slice(*self.seen.indptr[index : index + 2])
        p[self.seen.indices[listed]] = self.seen.data[listed]
        return p

    def prior(self, row: Hashable) -> Distribution:
        """The row's prior, with the row's counts."""
        index = _position(row, self._cells.row_index, "row")
        cells = slice(*np.searchsorted(self._cells.row, [index, index + 1]))
        counts, q = np.zeros(self.shape[1]), self._prior.backed_off(index, slice(None))
        columns = self._cells.column[cells]
        counts[columns], q[columns] = self._cells.values[cells], self._prior.seen[cells]
        return Distribution(Counts(self.columns, counts), q, self._prior.name)

    def estimate(self, row: Hashable) -> Estimate:
        """The row solved on its own, to see its gap, smoothed counts and status."""
        prior = self.prior(row)
        return estimate(prior._counts, prior, self._divergence, alpha=self.alpha)

    def probability(self, column: Hashable, row: Hashable) -> float:
        """P(column | row)."""
        index = _position(row, self._cells.row_index, "row")
        other = _position(column, self._cells.column_index, "column")
        return float(self._at(np.array([index]), np.array([other]))[0])

    def code_length(self, test_counts: Any) -> float:
        """Bits per observation of a table of held-out counts."""
        test = as_cells(test_counts, "test counts")
        check_counts(test.values, test.label, "test counts")
        if not len(test.values):
            raise InputError("the test counts have no observations")
        with np.errstate(divide="ignore"):
            bits = -np.log2(self._at(*test.placed_in(self._cells, "the test table")))
        return float(test.values @ bits / test.values.sum())

    def to_dense(self) -> Floats:
        """All probabilities as an array."""
        check_dense(*self.shape, "the dense table", "use row(), or seen, beta and ceiling")
        p = self._backed_off(np.arange(self.shape[0])[:, None], np.arange(self.shape[1]))
        listed = self.seen.tocoo()
        p[listed.row, listed.col] = listed.data
        return p

    def to_pandas(self) -> Any:
        """All probabilities as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.to_dense(), index=list(self.rows), columns=list(self.columns))

    def __getstate__(self) -> State:
        cells, prior = (
            {field.name: getattr(part, field.name) for field in fields(part)}
            for part in (self._cells, self._prior)
        )
        return stamped(
            cells=cells,
            prior=prior,
            divergence=storable(self._divergence),
            alpha=self.alpha,
            solver=self.solver,
            seen=self.seen,
            beta=self.beta,
            ceiling=self.ceiling,
        )

    def __setstate__(self, state: State) -> None:
        state = opened(state, "ConditionalEstimate")
        self._cells, self._prior = Cells(**state["cells"]), TablePrior(**state["prior"])
        self._divergence = resolve_divergence(state["divergence"])
        self.rows, self.columns, self.shape = (
            self._cells.rows,
            self._cells.columns,
            self._cells.shape,
        )
        self.alpha, self.solver = state["alpha"], state["solver"]
        self.divergence, self.notes = self._divergence.name, self._prior.notes
        self.seen, self.beta, self.ceiling = state["seen"], state["beta"], state["ceiling"]

    def __repr__(self) -> str:
        return f"<ConditionalEstimate: {self._summary()}>"

    def _repr_html_(self) -> str:
        lines = []
        for index, label in enumerate(self.rows[:ROWS_SHOWN]):
            p = self.row(label)
            likeliest = (f"{self.columns[c]} {p[c]:.3f}" for c in np.argsort(-p, kind="stable")[:4])
            lines.append(
                {
                    "row": str(label),
                    "observations": int(self.prior(label).counts.sum()),
                    "beta": float(self.beta[index]),
                    "ceiling": float(self.ceiling[index]),
                    "likeliest": ", ".join(likeliest),
                }
            )
        more = [{"row": "..."}] * (len(self.rows) > ROWS_SHOWN)
        return Table(
            [*lines, *more], self._summary(), {"beta": ".3f", "ceiling": ".3g"}
        )._repr_html_()

    def _summary(self) -> str:
        return (
            f"{self.divergence} to the {self._prior.name} prior, {self.shape[0]:,} rows x "
            f"{self.shape[1]:,} columns, {len(self._cells.values):,} cells seen; by {self.solver}"
        )

    def _backed_off(self, row: Any, column: Any) -> Floats:
        return np.minimum(self.ceiling[row], self.beta[row] * self._prior.backed_off(row, column))

    def _at(self, row: Ints, column: Ints) -> Floats:
        listed = self.seen[row, column]
        return np.where(
            (listed > 0) | np.isnan(self.beta[row]), listed, self._backed_off(row, column)
        )

    def _all_cells(self, seen: Classes, filled: Ints) -> tuple[Classes, Ints]:
        row, column, counts = all_cells(seen, self._cells.column, self.shape[1], self.divergence)
        q = self._prior.backed_off(filled[row], column)
        q[counts > 0] = seen.prior
        return Classes(counts, np.ones(len(row)), q, seen.band, row), column


def estimate_conditional(
    counts: Any,
    prior: Any = "marginal",
    divergence: str | Divergence = "kl",
    solver: str | Solver = "auto",
    *,
    alpha: float = 1.0,
    formulation: str | None = None,
    add_lambda: float = 0.5,
    n_jobs: int | None = None,
    progress: bool = True,
) -> ConditionalEstimate:
    """For each row of `counts`, the member of its set that is closest to its prior.

    counts: a dense or SciPy sparse matrix, a DataFrame, or a mapping of mappings.
    prior: "marginal", "uniform", "witten-bell", "kneser-ney", "add-lambda" (which adds
        `add_lambda`), a vector or a matrix. An empty row gets its prior.
    formulation: for cvxpy solvers; by default "seen-only", or "band" where that cannot apply.
    n_jobs: joblib's workers for cvxpy solves; None follows `joblib.parallel_config`.
    progress: whether work of more than two seconds shows a bar on standard error.

    >>> estimate_conditional([[5, 0, 0, 0], [0, 0, 0, 0]], prior=[1, 6, 2, 1]).to_dense()
    array([[0.625, 0.125, 0.125, 0.125],
           [0.1  , 0.6  , 0.2  , 0.1  ]])
    """
    projector = Projector(divergence, solver, formulation, n_jobs, progress)
    cells = with_prior_symbols(as_cells(counts), prior)
    check_counts(cells.values, cells.label)
    prior = "uniform" if isinstance(projector.divergence, Entropy) else prior
    resolved = resolve_table_prior(prior, cells, add_lambda)
    return ConditionalEstimate(cells, resolved, Band.mls(alpha), projector)


def _position(label: Hashable, index: Mapping[Hashable, int], what: str) -> int:
    if label in index:
        return index[label]
    numbered = any(isinstance(known, Integral) for known in index)
    if isinstance(label, Integral) and not numbered and 0 <= int(label) < len(index):
        return int(label)
    raise UnknownSymbolError(f"the table has no {what} {label!r}")
