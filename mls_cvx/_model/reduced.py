"""What is to be solved, before any choice of formulation or solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.errors import InfeasibleError, InputError
from .._base.types import Floats, Ints, Mask
from .._divergences.base import Divergence, FDivergence, Separable
from .._divergences.names import ClosedForm, Euclidean
from .._sample.counts import Counts
from .._sample.quantities import SideConstraint
from .._set.classes import Classes
from .._set.geometry import expectation_range


@dataclass(frozen=True, eq=False)
class Side:
    """The mean of `values` is at most `bound`, or equals it; feature = sign * values + shift."""

    values: Floats
    bound: float
    equality: bool
    source: SideConstraint
    sign: float
    shift: float


@dataclass(frozen=True, eq=False)
class ReducedProblem:
    """`raw` and `penalties` are the user's functions of the cvxpy vector over named symbols.

    `class_of` gives each entry's class; -1 marks one whose probability is certain to be 0.
    """

    classes: Classes
    divergence: Divergence
    sides: Sequence[Side] = ()
    raw: Sequence[Callable[[Any], Any]] = ()
    penalties: Sequence[Callable[[Any], Any]] = ()
    class_of: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    named: int = 0
    constant: float = 0.0  # what the symbols of probability 0 add to the objective
    unit_power: float = 0.5  # the scaled band's units are this power of each class's mass

    @property
    def has_raw_parts(self) -> bool:
        return bool(self.raw or self.penalties)

    @property
    def is_plain(self) -> bool:
        return not (self.sides or self.has_raw_parts)

    @cached_property
    def objective_unit(self) -> float:
        """1, unless a user's objective is so small that tolerances must shrink with it."""
        if isinstance(self.divergence, ClosedForm | Euclidean) or len(self.classes.starts) > 1:
            return 1.0
        members = (self.classes.counts + added for added in (0.01, 0.99))
        size = max(
            abs(self.divergence._value(x / (self.classes.sizes @ x), self.classes)) for x in members
        )
        return 1e4 * size if 1e-100 < size < 1e-6 else 1.0

    def spread(self, values: Floats) -> Floats:
        """From one value per class to one per entry."""
        return np.append(values, 0.0)[self.class_of]


def reduce_problem(
    counts: Counts,
    entries: Classes,
    divergence: Divergence,
    constraints: Sequence[Any],
    penalties: Sequence[Any],
    collapse: bool,
) -> ReducedProblem:
    raw = [constraint for constraint in constraints if callable(constraint)]
    linear = [(c, c.quantity._values(counts)) for c in constraints if not callable(c)]
    possible = _possible(counts, entries, divergence, only_prior=not (constraints or penalties))
    for constraint, values in linear:
        _check_range(constraint, entries, possible, values)
        if constraint.high == 0 and values.min() >= 0 and isinstance(divergence, Separable):
            possible &= values == 0  # a structural zero, which a solver could only approach
    kept = entries if possible.all() else entries.take(possible)
    sides = [side for c, values in linear for side in _binding(c, kept, values[possible])]
    if collapse and divergence.symmetric and not (raw or penalties):
        classes, inverse = kept.collapse(*(side.values for side in sides))
    else:
        classes, inverse = kept, np.arange(len(kept))
    class_of = np.full(len(entries), -1)
    class_of[possible] = inverse
    for index, side in enumerate(sides):
        values = np.empty(len(classes))
        values[inverse] = side.values
        sides[index] = replace(side, values=values)
    divergence._check(classes)
    constant = _cost_of_zeros(counts, entries, divergence, ~possible & (entries.prior > 0))
    named = len(counts.symbols)
    return ReducedProblem(
        classes, divergence, sides, raw, list(penalties), class_of, named, constant
    )


def _cost_of_zeros(counts: Counts, entries: Classes, divergence: Divergence, zero: Mask) -> float:
    if not (zero.any() and isinstance(divergence, Separable)):
        return 0.0
    cost = float(entries.sizes[zero] @ divergence._terms(np.zeros(zero.sum()), entries.prior[zero]))
    if not np.isfinite(cost):
        raise InputError(
            f"the constraints leave {counts.list_some(zero)} probability 0, where "
            f"{divergence.name!r} is infinite; give a prior of 0 instead, or use kl"
        )
    return cost


def _possible(counts: Counts, entries: Classes, divergence: Divergence, only_prior: bool) -> Mask:
    """The entries that can have positive probability at the optimum."""
    zero, seen = entries.prior == 0, entries.counts > 0
    if zero.any() and isinstance(divergence, Separable):
        divergence._check()
        forbidden = divergence._needs_prior()
        if forbidden and (zero & seen).any():
            raise zero_prior_error(counts.list_some(zero & seen), divergence)
        if forbidden or (only_prior and isinstance(divergence, FDivergence)):
            return seen | ~zero
    return np.ones(len(zero), dtype=bool)


def zero_prior_error(symbols: str, divergence: Divergence) -> InputError:
    return InputError(
        f"the prior is zero for {symbols}, which was seen, so {divergence.name!r} is infinite on "
        "the whole set; give it a positive prior, or use reverse-kl, hellinger, js, tv or euclidean"
    )


def _check_range(
    constraint: SideConstraint, entries: Classes, possible: Mask, values: Floats
) -> None:
    least, most = expectation_range(entries.take(possible), values[possible])
    slack = 1e-13 * max(abs(least), abs(most))
    if constraint.high < least - slack or constraint.low > most + slack:
        given = "" if possible.all() else " with the symbols that must have probability 0"
        raise infeasible(constraint, least, most, given)


def infeasible(
    constraint: SideConstraint, least: float, most: float, given: str
) -> InfeasibleError:
    return InfeasibleError(
        f"{constraint} cannot hold: the set allows [{least:.10g}, {most:.10g}]{given}; "
        "alpha < 1 widens the set"
    )


def _binding(constraint: SideConstraint, classes: Classes, values: Floats) -> list[Side]:
    """The parts of a constraint that cut the set; the others need split no class."""
    least, most = expectation_range(classes, values)
    slack = 1e-14 * max(abs(least), abs(most))
    cuts_low, cuts_high = constraint.low > least + slack, constraint.high < most - slack
    # Without the feature's offset, the tolerances apply to the part that p can change.
    shift = float(np.clip(0, values.min(), values.max()))
    equality = constraint.low == constraint.high
    below = Side(values - shift, constraint.high - shift, equality, constraint, 1, shift)
    above = Side(shift - values, shift - constraint.low, False, constraint, -1, shift)
    return (
        [below] * (cuts_low or cuts_high) if equality else [below] * cuts_high + [above] * cuts_low
    )
