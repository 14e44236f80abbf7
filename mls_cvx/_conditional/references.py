"""Interpolated priors: q = own + weight * (a lower-order distribution), for all rows at once."""

import warnings
from typing import Any

import numpy as np

from .._base.arguments import real_number
from .._base.errors import MLSWarning
from .._base.types import Floats, Ints

REFERENCES = ("kneser-ney", "witten-bell", "add-lambda")
FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


class Interpolation:
    """One smoothing method, applied level by level; remembers where it had to fall back."""

    def __init__(self, name: str, add_lambda: Any, width: int) -> None:
        self.name, self._width = name, width
        self._added = real_number("add_lambda", add_lambda, lambda x: x > 0, "positive")
        self._undefined: list[str] = []

    def split(self, counts: Floats, row: Ints, rows: int, level: str) -> tuple[Floats, Floats]:
        """Each entry's own probability, and each row's weight on the lower order (1 if empty)."""
        kept = counts
        if self.name == "kneser-ney":  # modified, after Chen and Goodman
            capped = np.minimum(counts, 5).astype(np.int64)
            discount = self._discounts(capped, level)[capped]
            kept, lent = counts - discount, np.bincount(row, discount, rows)
        elif self.name == "witten-bell":
            lent = np.bincount(row, counts > 0, rows)
        else:
            lent = np.full(rows, self._added * self._width)
        total = np.bincount(row, kept, rows) + lent
        return kept / total[row], np.divide(lent, total, out=np.ones(rows), where=total > 0)

    def announce(self) -> tuple[str, ...]:
        """Warn of any fallback, and return the message."""
        if not self._undefined:
            return ()
        note = (
            f"Kneser-Ney discounts are undefined for the {', '.join(self._undefined)} (too few "
            f"rare events); falling back to {', '.join(map(str, FALLBACK_DISCOUNTS))}"
        )
        warnings.warn(note, MLSWarning, stacklevel=4)
        return (note,)

    def _discounts(self, capped: Ints, level: str) -> Floats:
        r = np.bincount(capped, minlength=6)
        n = np.arange(1, 4)
        discounts = (
            n - (n + 1) * r[1] / (r[1] + 2 * r[2]) * r[2:5] / r[1:4] if r[1:4].all() else 0 * n
        )
        if (discounts <= 0).any():
            self._undefined += [level] * bool(r[1:].any())
            discounts = np.array(FALLBACK_DISCOUNTS)
        return np.append(0, discounts[[0, 1, 2, 2, 2]])
