"""All cvxpy model building: band, unscaled band, pairwise and seen-only."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._base.errors import InputError, LimitError, choose
from .._base.lazy import cp
from .._base.types import Floats, Ints, Mask
from .._divergences.base import FDivergence
from .._divergences.names import is_kl
from .._set.classes import Classes
from .._set.curve import nearest_in_total_variation
from .own_terms import RawParts
from .reduced import ReducedProblem

MAX_PAIRWISE_CLASSES = 1500


class Model:
    """One statement of a problem, as a solver receives it.

    `cvxpy` is the problem, and `p` the expression for the probability of each symbol of each
    class. A solver that does without cvxpy can minimise `objective(p)` over the p with
    `sizes @ p == 1` and `lower * t <= p <= upper * t` for some t.
    """

    def __init__(
        self,
        reduced: ReducedProblem,
        p: "cp.Expression",
        objective: "cp.Expression",
        constraints: "list[cp.Constraint]",
        capped: Mask | None = None,
    ) -> None:
        self._reduced, self.p, self._capped = reduced, p, capped
        self._weight = cp.Parameter(name="weight", nonneg=True, value=1.0)  # 1 outside a solve
        classes = reduced.classes
        self.lower, self.upper = classes.lower, classes.upper
        self.sizes, self.prior = classes.sizes, classes.prior
        self._sides = self._side_constraints()
        constraints = constraints + [constraint for constraint, _ in self._sides]
        objective = objective + reduced.constant if reduced.constant else objective
        self._raw = (
            RawParts(reduced, self._named(), p.variables()[0]) if reduced.has_raw_parts else None
        )
        if self._raw:
            objective = sum(self._raw.penalties, objective)
            constraints += self._raw.constraints
        self.cvxpy = cp.Problem(cp.Minimize(self._weight * objective), constraints)

    def objective(self, p: Floats) -> float:
        """The divergence at p, which has one probability per class."""
        return self._reduced.divergence._value(p, self._reduced.classes)

    def gradient(self, p: Floats) -> Floats:
        """The gradient of `objective`."""
        return self.sizes * self._reduced.divergence._slopes(self._reduced.classes)(p)

    @cached_property
    def _typical(self) -> Floats:
        return _centre(self._reduced, self._reduced.classes)[0]

    @cached_property
    def _magnitude(self) -> float:
        """The objective's rough size for one row, if that is far from 1."""
        size = abs(self.objective(self._typical)) / len(self._reduced.classes.starts)
        return size if 1 < size < np.inf else self._reduced.objective_unit

    def _named(self) -> "cp.Expression":
        return _gather(self._reduced.class_of[: self._reduced.named], self.p)

    def _judge_raw_parts(self, p: Floats) -> tuple[bool, float]:
        """Whether the raw constraints hold at p, and the penalties there."""
        if self._raw is None:
            return True, 0.0
        self.p.variables()[0].value = np.ones(len(p))
        return self._raw.evaluate(p / self.p.value)

    def _side_constraints(self) -> "list[tuple[cp.Constraint, float]]":
        pairs = []
        for side in self._reduced.sides:
            unit = float(self.sizes @ (self._typical * np.abs(side.values)))
            excess = (self.sizes * side.values / unit) @ self.p - side.bound / unit
            pairs.append((excess == 0 if side.equality else excess <= 0, unit))
        return pairs

    def _multipliers(self) -> Floats:
        duals = [(constraint.dual_value, unit) for constraint, unit in self._sides]
        return np.array([0.0 if d is None else float(d) / unit for d, unit in duals])


def band(reduced: ReducedProblem) -> Model:
    """2 constraints a class, in variables scaled to lie near 1."""
    return Model(reduced, *_scaled_band(reduced, reduced.classes, None))


def unscaled_band(reduced: ReducedProblem) -> Model:
    """The band with p itself as the variable."""
    classes, t = reduced.classes, cp.Variable(name="t")
    return _unscaled(reduced, lambda p: [p >= classes.lower * t, p <= classes.upper * t])


def pairwise(reduced: ReducedProblem) -> Model:
    """The papers' own constraints, n_j p_i <= (n_i + 1) p_j, between classes."""
    classes = reduced.classes
    if len(classes) > MAX_PAIRWISE_CLASSES:
        raise LimitError(
            f"a pairwise model of {len(classes):,} classes exceeds the limit of "
            f"{MAX_PAIRWISE_CLASSES:,}; formulation='band' describes the same set"
        )
    i, j = np.nonzero((classes.lower > 0) & ~np.eye(len(classes), dtype=bool))
    rows = _selector(i, len(classes), classes.lower[j]) - _selector(
        j, len(classes), classes.upper[i]
    )
    return _unscaled(reduced, lambda p: [p >= 0, rows @ p <= 0] if len(i) else [p >= 0])


def seen_only(reduced: ReducedProblem, capped: Mask | None = None) -> Model:
    """Variables for the seen classes, t, and the mass of all uncapped unseen symbols.

    The `capped` classes are held at the ceiling; `next_capped` finds which those should be.
    """
    classes = reduced.classes
    capped = np.zeros(len(classes), dtype=bool) if capped is None else capped
    rest = (classes.counts == 0) & ~capped
    # KL sees the capped symbols only through the mean of their log priors.
    pooled = capped if is_kl(reduced.divergence) else np.zeros(len(classes), dtype=bool)
    kind = np.where(rest, -1, np.where(pooled, -2, np.arange(len(classes))))
    _, first, group = np.unique(
        classes.row * (len(classes) + 2) + kind, return_index=True, return_inverse=True
    )
    sizes = np.bincount(group, classes.sizes).astype(float)
    prior = np.bincount(group, classes.sizes * classes.prior) / sizes
    logs = np.log(classes.prior, where=pooled, out=np.zeros(len(classes)))
    geometric = np.where(
        pooled[first], np.exp(np.bincount(group, classes.sizes * logs) / sizes), prior
    )
    small = Classes(classes.counts[first], sizes, geometric, classes.band, classes.row[first])
    p, objective, constraints = _scaled_band(reduced, small, capped[first])
    if pooled.any():
        objective += sizes @ (prior - geometric)  # the constant in kl_div
    share = np.divide(classes.prior, prior[group], out=np.ones(len(classes)), where=rest)
    return Model(reduced, _selector(group, len(small), share) @ p, objective, constraints, capped)


def next_capped(classes: Classes, p: Floats, capped: Mask) -> Mask:
    """The unseen classes whose backed-off probability, beta q, would pass the ceiling."""
    unseen, result = classes.counts == 0, capped.copy()
    for row in np.split(np.arange(len(classes)), classes.starts[1:]):
        rest, seen = row[unseen[row] & ~capped[row]], row[classes.lower[row] > 0]
        if not len(rest) or not len(seen):
            continue
        held = p[row[capped[row]]]
        ceiling = (
            held[0] if len(held) else (p[seen] / classes.lower[seen]).min() * classes.upper[rest[0]]
        )
        by_prior = row[unseen[row]][np.argsort(-classes.prior[row[unseen[row]]], kind="stable")]
        top = rest[classes.prior[rest].argmax()]
        over = by_prior[classes.prior[by_prior] / classes.prior[top] * p[top] > ceiling]
        # One class always stays uncapped, to carry beta, and an early beta overshoots, so grow
        # the set gradually.
        result[row] = False
        result[over[: min(len(by_prior) - 1, 8 * len(held) + 64)]] = True
    return result


Formulation = Callable[..., Model]
FORMULATIONS: dict[str, Formulation] = {
    "band": band,
    "seen-only": seen_only,
    "pairwise": pairwise,
    "unscaled-band": unscaled_band,
}


def resolve_formulation(name: str, reduced: ReducedProblem) -> Formulation:
    formulation = choose("formulation", name, FORMULATIONS)
    if formulation is seen_only and not (
        isinstance(reduced.divergence, FDivergence) and reduced.is_plain
    ):
        cause = f"{reduced.divergence.name!r} is not an f-divergence"
        cause = cause if reduced.is_plain else "constraints and penalties break it"
        raise InputError(
            "the seen-only formulation needs unseen symbols to take the back-off form "
            f"min(ceiling, beta q), but {cause}; use formulation='band'"
        )
    return formulation


def _scaled_band(
    reduced: ReducedProblem, classes: Classes, capped: Mask | None
) -> "tuple[cp.Expression, cp.Expression, list[cp.Constraint]]":
    """p, the objective and the set, for p = centre * ratio. A capped class's ratio is t itself."""
    centre, x = _centre(reduced, classes, capped)
    rows, own = len(classes.starts), np.ones(len(classes), bool) if capped is None else ~capped
    r, t = cp.Variable(int(own.sum()), name="ratio"), cp.Variable(rows, name="t")
    ratio = r
    if not own.all():
        place = np.where(own, np.cumsum(own) - 1, r.size + classes.row)
        ratio = _gather(place, cp.hstack([r, t]))
    # Cones and constraints in units of the root of their mass split the spread of the masses
    # evenly between primal and dual variables. ECOS fails on wide rows without that.
    mass = classes.sizes * centre
    unit = np.maximum(mass / mass.mean(), 1e-8) ** reduced.unit_power
    floor, ceiling = (
        _selector(classes.row[own], rows, values[own]) @ t
        for values in (unit * classes.lower / x, unit)
    )
    constraints = [
        _selector(classes.row, rows, mass).T @ ratio == 1,
        floor <= cp.multiply(unit[own], r),
        cp.multiply((unit * x / classes.upper)[own], r) <= ceiling,
    ]
    objective = reduced.divergence._scaled(ratio, centre, classes, unit)
    return cp.multiply(centre, ratio), objective, constraints


def _centre(
    reduced: ReducedProblem, classes: Classes, capped: Mask | None = None
) -> tuple[Floats, Floats]:
    """A rough guess at the answer, as a pmf and as smoothed counts, to scale the variables by."""
    x = nearest_in_total_variation(classes)
    x = np.where(
        classes.counts > 0,
        np.maximum(x, classes.lower + np.minimum(0.5, (classes.upper - classes.lower) / 2)),
        x,
    )
    if not (isinstance(reduced.divergence, FDivergence) and reduced.is_plain):
        # Only an f-divergence on its own keeps a symbol of tiny prior tiny.
        x = np.maximum(x, min(0.5, (classes.sizes @ classes.counts + 1) / classes.sizes.sum()))
    if capped is not None:
        x = np.where(capped, classes.upper, x)
    return x / classes.row_sums(x)[classes.row], x


def _unscaled(reduced: ReducedProblem, in_the_set: Callable[[Any], list[Any]]) -> Model:
    classes = reduced.classes
    p = cp.Variable(len(classes), name="p")
    objective = reduced.divergence.expression(p, classes.prior, classes.sizes)
    return Model(reduced, p, objective, [classes.sizes @ p == 1, *in_the_set(p)])


def _gather(positions: Ints, vector: "cp.Expression") -> "cp.Expression":
    return _selector(positions, vector.size) @ vector


def _selector(columns: Ints, width: int, values: Floats | None = None) -> Any:
    """A sparse matrix with one item in each row; column -1 leaves the row empty."""
    from scipy.sparse import csr_array

    rows = np.flatnonzero(columns >= 0)
    values = np.ones(len(rows)) if values is None else values[rows]
    return csr_array((values, (rows, columns[rows])), shape=(len(columns), width))
