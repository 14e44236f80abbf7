"""The chosen member of the set, with what is known about it."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.stored import State, opened, public, stamped
from .._base.types import Floats
from .._divergences.base import FDivergence
from .._model.reduced import ReducedProblem
from .._sample.distribution import Distribution, describe
from .._set.band import Band, band_suffix, unseen_upper
from .._solve.attempts import Answer

_REPORTED = ("prior", "divergence", "band", "objective", "gap", "solver", "attempts", "polished")


@public
class Estimate(Distribution):
    """What `estimate` returns: a `Distribution` that lies in the set.

    `objective` is the divergence from `prior` (in nats, where it has logarithms) plus any
    penalties. `gap` bounds its distance from the optimum, or is None. `solver` found the
    answer, at attempt number `attempts`; `polished` says whether it was refined afterwards.
    """

    def __init__(self, prior: Distribution, reduced: ReducedProblem, answer: Answer) -> None:
        point = answer.point
        name = f"{reduced.divergence.name} to the {prior.name} prior"
        super().__init__(prior._counts, reduced.spread(point.p), name, prior.notes)
        self.prior = prior
        self.divergence = reduced.divergence.name
        self.band = reduced.classes.band
        self.objective, self.gap = point.objective, point.gap
        self.solver, self.attempts, self.polished = answer.solver, answer.attempts, point.polished
        self._t = point.t
        self._tolerance = 1e-12 if answer.solver == "exact" else 10 * min(point.error or 1e-6, 1e-4)
        self._can_reach_zero = not isinstance(reduced.divergence, FDivergence)

    @property
    def alpha(self) -> float:
        return self.band.alpha

    @property
    def smoothed_counts(self) -> Floats:
        """The x between the band's edges to which the pmf is proportional."""
        return self._smoothed[: len(self)]

    @property
    def ceiling(self) -> float:
        """The greatest probability that an unseen symbol could have beside the seen ones."""
        return self._t * unseen_upper(self.band)

    @property
    def status(self) -> NDArray[np.str_]:
        """Per symbol: "floor" or "ceiling" if the band holds it there, else "prior"."""
        return self._status[: len(self)]

    def __getstate__(self) -> State:
        band = {"t": self._t, "tolerance": self._tolerance, "can_reach_zero": self._can_reach_zero}
        return super().__getstate__() | band | {name: getattr(self, name) for name in _REPORTED}

    def __setstate__(self, state: State) -> None:
        state = opened(state, "Estimate")
        state.setdefault("band", Band.mls(state.get("alpha", 1.0)))
        super().__setstate__(stamped(**state))
        for name in _REPORTED:
            setattr(self, name, state[name])
        self._t, self._tolerance = state["t"], state["tolerance"]
        self._can_reach_zero = state["can_reach_zero"]

    @cached_property
    def _smoothed(self) -> Floats:
        return np.clip(self._p / self._t, *self.band.edges(self._counts.n))

    @cached_property
    def _status(self) -> NDArray[np.str_]:
        x, (lower, upper) = self._smoothed, self.band.edges(self._counts.n)
        above_floor, below_ceiling = x - lower, upper - x
        margin = np.minimum(self._tolerance * (x + self._can_reach_zero), 0.01)
        nearest = np.where(above_floor <= below_ceiling, "floor", "ceiling")
        held = np.minimum(above_floor, below_ceiling) <= margin
        unmoved = np.allclose(self._p, self.prior._p, rtol=self._tolerance, atol=0)
        return np.where(held & (not unmoved), nearest, "prior")

    def _summary(self) -> str:
        gap = "unknown" if self.gap is None else f"{self.gap:.0e}"
        return (
            f"{self.name}{band_suffix(self.band)}, {describe(self._counts)}; "
            f"objective {self.objective:.6g}, gap {gap}, by {self.solver}"
        )

    def _columns(self) -> dict[str, Any]:
        more = {"prior": self.prior._p, "smoothed count": self._smoothed, "status": self._status}
        return super()._columns() | more
