"""Judging a point without trusting the solver that found it.

The objective is blind to rare symbols, so there are two measures: a bound on the objective's
gap, and the relative distance per symbol within which the optimality conditions hold.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.roots import rising_root
from .._base.types import Floats, Mask
from .._divergences.base import TINY, FDivergence, Separable
from .._model.reduced import ReducedProblem
from .._set import geometry

_LADDER = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
_ROUNDING = 8 * np.finfo(float).eps
_MOST_POLISHED_MASS = 1e-3  # beyond this the solver has failed, and polishing would hide it
_SIDE_TOLERANCE = 1e-9
_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class Point:
    """A member of the set. `error` is infinite if large, and None if it cannot be measured."""

    p: Floats
    t: float
    objective: float
    gap: float | None
    error: float | None
    feasible: bool = True
    polished: bool = False
    unit: float = 1.0

    @property
    def size(self) -> float:
        return max(self.unit, abs(self.objective))

    @property
    def relative_gap(self) -> float:
        return np.inf if self.gap is None else self.gap / self.size


class Judge:
    """Certifies points of one reduced. `multipliers` price its side constraints."""

    def __init__(self, reduced: ReducedProblem, multipliers: Floats | None = None) -> None:
        self.reduced, self.classes = reduced, reduced.classes
        given = np.zeros(len(reduced.sides)) if multipliers is None else multipliers
        self._equality = np.array([side.equality for side in reduced.sides], dtype=bool)
        self._multipliers = np.where(self._equality, given, np.maximum(given, 0))
        self._objective_slopes = reduced.divergence._slopes(reduced.classes)

    def certify_exact(self, p: Floats, t: float) -> Point:
        return self._point(p, t, 0.0)

    def certify(self, raw: Floats, goal: float) -> Point:
        """Repair a solver's answer; if that leaves an error above `goal`, try to polish it."""
        p, t = geometry.repair(self.classes, raw)
        # A constraint that is slack has no price, whatever the solver says.
        self._multipliers = np.where(self._slack(p) & ~self._equality, 0, self._multipliers)
        if self.reduced.has_raw_parts:
            return self._point(p, t, None)
        best = self._point(p, t, self._error(p, t, goal))
        for round_ in range(4):
            if best.error is None or (best.error <= goal and best.feasible):
                break
            p, t = self._polish(p, t, first=round_ == 0)
            if not self.classes.sizes @ np.abs(p - raw) <= _MOST_POLISHED_MASS:
                break
            point = replace(self._point(p, t, self._error(p, t, goal)), polished=True)
            if (not point.feasible, point.error) < (not best.feasible, best.error):
                best = point
        return best

    def _point(self, p: Floats, t: float, error: float | None) -> Point:
        objective = self.reduced.divergence._value(p, self.classes) + self.reduced.constant
        unit = self.reduced.objective_unit
        gap = np.nan if self.reduced.has_raw_parts else self._gap(p, t, 0.0)
        # At a kink, or where the slope is steep, a tangent next to p certifies far better.
        for reach in (1e-12, 1e-9, 1e-7, 1e-5) if error is not None else ():
            if not gap <= 1e-10 * max(unit, abs(objective)):
                gap = float(np.fmin(gap, self._gap(p, t, reach)))
        gap += _ROUNDING * (unit + abs(objective))
        feasible = self._meets_sides(p, t) and (error is not None or bool(np.isfinite(objective)))
        return Point(p, t, objective, gap if np.isfinite(gap) else None, error, feasible, unit=unit)

    def _slopes(self, p: Floats) -> Floats:
        """The Lagrangian's derivative by one symbol of each class."""
        slopes = self._objective_slopes(np.maximum(p, TINY))
        return slopes + self._multipliers @ self._features if self.reduced.sides else slopes

    @cached_property
    def _features(self) -> Floats:
        return np.array([side.values for side in self.reduced.sides]).reshape(-1, len(self.classes))

    def _excess(self, p: Floats) -> Floats:
        """By how much each side constraint's mean exceeds its bound."""
        return self._features @ (self.classes.sizes * p) - [
            side.bound for side in self.reduced.sides
        ]

    def _slack(self, p: Floats) -> Mask:
        return self._excess(p) < -_SLACK * (np.abs(self._features) @ (self.classes.sizes * p))

    def _meets_sides(self, p: Floats, t: float) -> bool:
        """Whether the side constraints hold, and those with a price are tight."""
        excess, magnitudes = self._excess(p), np.abs(self._features)
        size = np.maximum(magnitudes @ (self.classes.sizes * p), t * magnitudes.max(axis=1))
        met = np.where(self._equality, np.abs(excess), excess) <= _SIDE_TOLERANCE * size
        return (
            bool(met.all())
            and not (self._slack(p) & (self._multipliers > 0) & ~self._equality).any()
        )

    def _step(self, p: Floats, t: float, error: float) -> Floats:
        """`error` in units of probability."""
        if isinstance(self.reduced.divergence, FDivergence):
            return error * p
        # Other objectives can reach 0, and under constraints only absolute accuracy is in reach.
        return error * (p + (max(t, 1e-3) if self.reduced.sides else t))

    def _held_mean(self, p: Floats, t: float, step: Floats, slopes: Floats) -> float:
        """The mean slope on the floor and ceiling, which at the optimum is that of the others."""
        held = ~np.logical_and(*self._may_move(p, t, step))
        mass = self.classes.sizes * p * held
        mass = mass if mass.any() else self.classes.sizes * p
        with np.errstate(all="ignore"):
            return float((mass / mass.sum())[mass > 0] @ slopes[mass > 0])

    def _gap(self, p: Floats, t: float, error: float) -> float:
        """By convexity, F(p) - min F is at most the most that a tangent falls within the set.

        With `error`, each tangent may touch that far from p: it is then nearly level, at the
        small cost of lying below F at p.
        """
        mass, slopes, lost = self.classes.sizes * p, self._slopes(p), 0.0
        with np.errstate(all="ignore"):
            if error:
                step = self._step(p, t, error)
                below, above = self._slopes(p - step), self._slopes(p + step)
                level = self._most_level(p, t, step, below, above)
                lost, slopes = float(self.classes.sizes @ (np.abs(level - slopes) * step)), level
            if not np.isfinite(slopes).all():
                return np.nan
            centred = slopes - mass @ slopes
            least = geometry.below_least_expectation(self.classes, centred)
            if not least >= -1e-12 * self.reduced.objective_unit:  # only then is the sort worth it
                least = geometry.least_expectation(self.classes, centred)
            fall = mass @ centred - least
            slack = -self._multipliers @ self._excess(p) if self.reduced.sides else 0.0
            return max(0.0, float(fall + lost + slack)) + _ROUNDING * float(mass @ np.abs(slopes))

    def _may_move(self, p: Floats, t: float, step: Floats) -> tuple[Mask, Mask]:
        """Which classes are more than `step` above their floor, and below their ceiling."""
        return p - step > self.classes.lower * t, p + step < self.classes.upper * t

    def _most_level(
        self, p: Floats, t: float, step: Floats, below: Floats, above: Floats
    ) -> Floats:
        """Slopes between `below` and `above` that come closest to proving p optimal."""
        if not (np.isfinite(below).all() and np.isfinite(above).all()):
            return below
        mass, (may_fall, may_rise) = self.classes.sizes * p, self._may_move(p, t, step)
        common = rising_root(
            lambda x: float(mass @ (x - np.clip(x, below, above))),
            float(mass @ below),
            float(mass @ above),
        )
        common = min(below[may_fall].max(initial=common), above[may_rise].min(initial=np.inf))
        level = np.clip(common, below, above)
        # A held class may take any slope that presses it against its edge; balance those.
        least, most = np.where(may_rise, level, below), np.where(may_fall, level, above)
        towards = (most if mass @ level < common else least) - level
        needed, available = common - mass @ level, mass @ towards
        return level + (min(1.0, needed / available) if available else 0.0) * towards

    def _error(self, p: Floats, t: float, goal: float) -> float | None:
        if not isinstance(self.reduced.divergence, Separable):
            return None
        doubt = _SIDE_TOLERANCE * np.abs(self._multipliers @ self._features).max()  # in the duals
        for error in (rung for rung in _LADDER if rung >= goal):
            step = self._step(p, t, error)
            below, above = self._slopes(p - step), self._slopes(p + step)
            if np.isnan(below).any() or np.isnan(above).any():
                return None
            may_fall, may_rise = self._may_move(p, t, step)
            low = below[may_fall].max(initial=self._held_mean(p, t, step, below))
            high = above[may_rise].min(initial=self._held_mean(p, t, step, above))
            if low - _ROUNDING * abs(low) - doubt <= high:
                return error
        return np.inf

    def _polish(self, p: Floats, t: float, first: bool) -> tuple[Floats, float]:
        """Keep t and the common slope, and let each class settle on its own.

        Those two numbers depend on the bulk of the mass, which the solver has resolved.
        """
        step = np.full(len(p), np.inf) if first else self._step(p, t, 1e-14)
        level = self._held_mean(p, t, step, self._slopes(p))
        floor, ceiling = self.classes.lower * t, self.classes.upper * t
        # Bisecting the bit patterns covers every magnitude in a fixed number of steps.
        low, high = floor.view(np.int64), ceiling.view(np.int64)
        while (high - low).max() > 2**16:
            middle = low + (high - low) // 2
            rise = self._slopes(middle.view(float)) < level
            low, high = np.where(rise, middle, low), np.where(rise, high, middle)
        settled = np.where(high == ceiling.view(np.int64), ceiling, low.view(float))
        settled = np.where(self._slopes(floor) >= level, floor, settled)
        return geometry.normalise(self.classes, settled, t)
