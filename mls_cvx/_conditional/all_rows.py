"""All rows by the exact method, at a cost set by the seen and the capped symbols."""

from collections.abc import Callable

import numpy as np

from .._base.threads import in_threads
from .._base.types import Floats, Ints
from .._divergences.base import FDivergence
from .._set.band import unseen_upper
from .._set.classes import Classes
from .._set.curve import smoothed_counts
from .._solve.exact import log_scale
from .rows import Head, Projection, UnseenSymbols, whole_rows, with_head


def project(
    seen: Classes, unseen: UnseenSymbols, divergence: FDivergence, advance: Callable[[int], object]
) -> Projection:
    def solve_chunk(entries: slice) -> tuple[Floats, Floats, Floats]:
        row = seen.row[entries]
        columns = (seen.counts[entries], seen.sizes[entries], seen.prior[entries])
        return _solve(Classes(*columns, seen.band, row - row[0]), int(row[0]), unseen, divergence)

    parts = []
    for p, beta, ceiling in in_threads(solve_chunk, whole_rows(seen.row)):
        parts.append((p, beta, ceiling))
        advance(len(beta))
    p, beta, ceiling = map(np.concatenate, zip(*parts, strict=True))
    return Projection(p, beta, ceiling, "exact")


def _solve(
    seen: Classes, first_row: int, unseen: UnseenSymbols, divergence: FDivergence
) -> tuple[Floats, Floats, Floats]:
    """Solve without ceilings, then again with the unseen symbols that could reach theirs."""
    top = unseen_upper(seen.band)  # the ceiling, as a smoothed count
    rest = np.maximum(1 - seen.row_sums(seen.prior), 0)
    log_s = log_scale(seen, divergence, rest)
    head_mass = np.zeros(len(rest))
    # The first s can be far too large, so the head grows only as far as it has to.
    reach, growth = top / 4 / (seen.row_sums(seen.counts) + 1), 8.0
    rows: Ints = np.arange(len(rest))
    while len(rows):
        threshold = np.maximum(0.999 * top * np.exp(-log_s[rows]), reach[rows])
        head = unseen.above(rows + first_row, threshold)
        rest[rows], head_mass[rows] = head.rest, 0
        touched, position = np.unique(head.position, return_inverse=True)
        if len(touched):
            again = rows[touched]
            classes, _ = with_head(seen, again, Head(position, head.sizes, head.prior, head.rest))
            log_s[again] = log_scale(classes, divergence, rest[again])
            x = smoothed_counts(classes, log_s[again])
            head_mass[again] = classes.row_sums(x * (classes.counts == 0))
        rows = rows[top * np.exp(-log_s[rows]) < threshold]
        reach, growth = reach / growth, growth * 2
    x = smoothed_counts(seen, log_s)
    with np.errstate(divide="ignore"):
        total = seen.row_sums(x) + head_mass + np.exp(log_s + np.log(rest))
    return x / total[seen.row], np.exp(np.minimum(log_s - np.log(total), 709)), top / total
