"""Sparse matrices that pick items of a vector."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.lazy import cp
from .._base.types import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def gather(positions: Ints, vector: "cp.Expression") -> "cp.Expression":
    return selector(positions, vector.size) @ vector


def selector(columns: Ints, width: int, values: Floats | None = None) -> "csr_array":
    """A matrix with one item in each row; column -1 leaves the row empty."""
    from scipy.sparse import csr_array

    filled = columns >= 0
    values = np.ones(filled.sum()) if values is None else values[filled]
    starts = np.append(0, np.cumsum(filled))
    return csr_array((values, columns[filled], starts), shape=(len(columns), width))
