"""Linear quantities of a pmf, and the side constraints that compare them with numbers."""

import operator
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._base.arguments import is_labelled, real_number
from .._base.errors import InputError, MLSWarning, some
from .._base.stored import State, opened, public, stamped
from .._base.types import Floats
from .counts import UNSEEN, Counts


@public
class Expectation:
    """The mean of a feature: `Expectation({"R": 1, "B": 2}) >= 1.2` is a side constraint.

    `feature` is a mapping (a symbol left out has value 0), one value per symbol, or a function
    of the symbol. Nameless symbols have the value for `UNSEEN`, or an array's one more value,
    and else 0.
    """

    __array_ufunc__ = None  # makes a NumPy number on the left defer to our comparisons

    def __init__(self, feature: Any) -> None:
        self._feature = feature

    def __le__(self, value: float) -> "SideConstraint":
        return SideConstraint(self, -np.inf, _bound(value))

    def __ge__(self, value: float) -> "SideConstraint":
        return SideConstraint(self, _bound(value), np.inf)

    def __eq__(self, value: float) -> "SideConstraint":  # type: ignore[override]
        return self.between(value, value)

    __hash__ = object.__hash__

    def __lt__(self, value: float) -> "SideConstraint":
        raise InputError("a strict inequality has no closest member; use <= or >=")

    __gt__ = __lt__

    def between(self, low: float, high: float) -> "SideConstraint":
        """Both bounds at once."""
        if _bound(low) > _bound(high):
            raise InputError(f"the lower bound {low} is above the upper bound {high}")
        return SideConstraint(self, float(low), float(high))

    def __getstate__(self) -> State:
        return stamped(feature=self._feature)

    def __setstate__(self, state: State) -> None:
        self._feature = opened(state, "Expectation")["feature"]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({_brief(self._feature)})"

    def _values(self, counts: Counts) -> Floats:
        feature = self._feature
        if callable(feature):
            named, nameless = [feature(symbol) for symbol in counts.symbols], _ask(feature, counts)
            if nameless == [None]:
                message = f"{self} has no value for mls_cvx.UNSEEN, so nameless symbols count as 0"
                warnings.warn(message, MLSWarning, stacklevel=2)
            feature = named + [value or 0 for value in nameless]
        return counts.align(feature, "the feature", default=0.0)


@public
class Probability(Expectation):
    """The mass of an event: `Probability({"Y"}) <= 0.05` is a side constraint.

    `event` is a collection of symbols, one symbol, a predicate on symbols, or a boolean mask or
    mapping.
    `UNSEEN` in it stands for all the nameless symbols together; a predicate is asked about it
    too, and leaves them out if it cannot tell.
    """

    def __init__(self, event: Any) -> None:
        one_shot = isinstance(event, Iterable) and not hasattr(event, "__len__")
        super().__init__(list(event) if one_shot else event)

    def _values(self, counts: Counts) -> Floats:
        event = self._feature
        if callable(event):
            answers = [event(symbol) for symbol in counts.symbols] + _ask(event, counts)
            event = np.array([a if isinstance(a, Real) else bool(a) for a in answers], dtype=float)
            return _indicator(event, counts)
        if is_labelled(event) or _is_mask(event, counts):
            return _indicator(event, counts)
        event = [event] if _is_one_symbol(event, counts) else list(event)
        if all(isinstance(item, Real) for item in event) and len(set(event)) < len(event):
            raise InputError(
                "the event repeats a number, so it is no list of symbols; a mask must be boolean, "
                "and numbers per symbol make an Expectation"
            )
        values = np.zeros(len(counts.n))
        named = (symbol for symbol in event if counts.unseen or symbol is not UNSEEN)
        values[counts.entries(named, "the event")] = 1
        return values


@dataclass(frozen=True, eq=False)
class SideConstraint:
    """low <= quantity <= high; comparing a `Probability` or an `Expectation` makes one."""

    quantity: Expectation
    low: float
    high: float

    def __reduce__(self) -> tuple[object, ...]:
        """Stored as the comparison that makes it."""
        if self.low == -np.inf:
            return operator.le, (self.quantity, self.high)
        if self.high == np.inf:
            return operator.ge, (self.quantity, self.low)
        return self.quantity.between, (self.low, self.high)

    def __bool__(self) -> bool:
        raise InputError("Python drops half of `a <= x <= b`; write x.between(a, b)")

    def __repr__(self) -> str:
        if self.low == self.high or self.low == -np.inf:
            return f"{self.quantity} {'==' if self.low == self.high else '<='} {self.high:.10g}"
        if self.high == np.inf:
            return f"{self.quantity} >= {self.low:.10g}"
        return f"{self.low:.10g} <= {self.quantity} <= {self.high:.10g}"


def feature_values(quantity: Expectation, counts: Counts) -> Floats:
    """The quantity's feature at each entry of the counts."""
    return quantity._values(counts)


def as_quantity(what: Any) -> Expectation:
    if isinstance(what, Expectation):
        return what
    return Expectation(what) if is_labelled(what) else Probability(what)


def _ask(function: Any, counts: Counts) -> list[Any]:
    """The function's value for the nameless symbols, if there are any; None if it has none."""
    try:
        return [function(UNSEEN)] if counts.unseen else []
    except (AttributeError, LookupError, TypeError, ValueError):
        return [None]


def _indicator(membership: Any, counts: Counts) -> Floats:
    values = counts.align(membership, "the event", default=0.0)
    if not np.isin(values, (0, 1)).all():
        raise InputError("an event is true or false of each symbol; numbers make an Expectation")
    return values


def _bound(value: Any) -> float:
    return real_number("a constraint's bound", value, np.isfinite, "a finite number")


def _is_one_symbol(event: Any, counts: Counts) -> bool:
    if isinstance(event, tuple | frozenset):
        return event in counts.index
    return isinstance(event, str | bytes) or not isinstance(event, Iterable)


def _is_mask(event: Any, counts: Counts) -> bool:
    if isinstance(event, list):
        booleans = bool(event) and all(isinstance(item, bool | np.bool_) for item in event)
        return booleans and not isinstance(counts.symbols[0], bool)
    return getattr(event, "ndim", 0) == 1 and event.dtype == bool


def _brief(feature: Any) -> str:
    if callable(feature):
        return getattr(feature, "__name__", "function")
    if is_labelled(feature):
        return f"values for {some(feature.keys(), 3)}"
    if isinstance(feature, Iterable) and not isinstance(feature, str | bytes):
        return f"[{some(feature, 3)}]"
    return repr(feature)
