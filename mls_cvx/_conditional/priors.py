"""The prior of a table: one pmf per row, stored in as little room as its kind allows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.arguments import is_labelled
from .._base.errors import InputError, choose, some
from .._base.types import Floats, Ints
from .._pmf.priors import resolve_prior
from .._sample.counts import Counts
from .._set.classes import Classes
from .cells import Cells, as_cells, is_two_way
from .references import REFERENCES, Interpolation
from .rows import Matrix, ScaledVector, UnseenSymbols, check_dense


@dataclass(frozen=True, eq=False)
class TablePrior:
    """`seen` at the non-zero cells; elsewhere, the row's weight times a vector or matrix."""

    name: str
    seen: Floats
    weight: Floats
    base: Floats
    notes: tuple[str, ...] = ()

    def backed_off(self, row: Any, column: Any) -> Floats:
        return self.weight[row] * (
            self.base[column] if self.base.ndim == 1 else self.base[row, column]
        )

    def unseen(self, seen: Classes, columns: Ints, rows: Ints) -> UnseenSymbols:
        if self.base.ndim == 1:
            return ScaledVector(seen, columns, self.base, self.weight[rows])
        return Matrix(seen, columns, self.base[rows])


def with_prior_symbols(cells: Cells, prior: Any) -> Cells:
    """As for one pmf, a labelled prior may add columns that were never seen."""
    if not cells.labelled or not (is_labelled(prior) or hasattr(prior, "columns")):
        return cells
    names = as_cells(prior, "the prior").columns if is_two_way(prior) else prior.keys()
    return replace(cells, columns=tuple(dict.fromkeys([*cells.columns, *names])))


def resolve_table_prior(prior: Any, cells: Cells, add_lambda: float) -> TablePrior:
    rows, width = cells.shape
    totals = np.bincount(cells.column, cells.values, width).astype(float)
    if isinstance(prior, str):
        name = choose("prior", prior, {name: name for name in ("marginal", "uniform", *REFERENCES)})
        if name in REFERENCES:
            return _interpolated(Interpolation(name, add_lambda, width), cells, totals)
        weights = totals if name == "marginal" and totals.any() else np.ones(width)
        base = weights / weights.sum()
    elif is_two_way(prior):
        matrix = _matrix(as_cells(prior, "the prior"), cells)
        return TablePrior("given", matrix[cells.row, cells.column], np.ones(rows), matrix)
    else:
        name, base = "given", resolve_prior(prior, Counts(cells.columns, totals)).pmf
        if len(base) > width:
            raise InputError(f"the prior names symbols beyond the table's {width} columns")
    return TablePrior(name, base[cells.column], np.ones(rows), base)


def _interpolated(method: Interpolation, cells: Cells, totals: Floats) -> TablePrior:
    rows, width = cells.shape
    base = np.full(width, 1 / width)
    if method.name == "kneser-ney":
        totals = np.bincount(cells.column, minlength=width).astype(float)
    if method.name != "add-lambda" and totals.any():
        own, weight = method.split(totals, np.zeros(width, dtype=np.int64), 1, "columns")
        base = own + weight * base
    own, weight = method.split(cells.values, cells.row, rows, "cells")
    seen = own + weight[cells.row] * base[cells.column]
    return TablePrior(method.name, seen, weight, base, method.announce())


def _matrix(prior: Cells, cells: Cells) -> Floats:
    check_dense(*cells.shape, "a matrix prior", "use a vector or a named prior")
    wrong = ~(np.isfinite(prior.values) & (prior.values > 0))
    if wrong.any():
        raise InputError(
            f"the prior is negative, NaN or infinite at {prior.label(int(wrong.argmax()))}"
        )
    matrix = np.zeros(cells.shape)
    matrix[prior.placed_in(cells, "the prior")] = prior.values
    largest = matrix.max(axis=1, keepdims=True)
    if not largest.all():
        empty = (cells.rows[row] for row in np.flatnonzero(largest == 0).tolist())
        raise InputError(f"the prior is zero or missing throughout row {some(empty)}")
    matrix /= largest
    return matrix / matrix.sum(axis=1, keepdims=True)
