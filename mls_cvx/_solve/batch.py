"""Many small problems with one objective, solved together where that is quicker."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.errors import SolverError
from .._base.types import Floats
from .._divergences.base import Divergence, FDivergence
from .._model.formulations import Formulation, band, seen_only
from .._model.reduced import ReducedProblem
from .._set.classes import Classes
from . import attempts
from .certificate import Judge
from .conic import Conic, Solver


@dataclass(frozen=True, eq=False)
class Outcome:
    """A certified p with its t, or else the reason for the failure."""

    p: Floats | None = None
    t: float = np.nan
    solver: str = ""
    trouble: str = ""


@dataclass(frozen=True)
class Method:
    divergence: Divergence
    formulation: Formulation
    solver: Solver | str

    def solve_batch(self, problems: Sequence[Classes]) -> list[Outcome]:
        """Most of a small solve is cvxpy's compilation, so try the batch as one problem first."""
        shared = self._solve_together(problems) if len(problems) > 1 else {}
        return [shared.get(index) or self._solve_alone(each) for index, each in enumerate(problems)]

    def _solve_together(self, problems: Sequence[Classes]) -> dict[int, Outcome]:
        solver = Conic(attempts.AUTO_ORDER[0]) if self.solver == "auto" else self.solver
        stackable = isinstance(self.divergence, FDivergence) and self.formulation in (
            band,
            seen_only,
        )
        if type(solver) is not Conic or not stackable:
            return {}
        stack = Classes.stack(problems)
        try:
            runner = attempts.Runner(ReducedProblem(stack, self.divergence), self.formulation)
            raw = runner.run(attempts.Attempt(solver))
        except SolverError:
            return {}
        outcomes = {}
        for index, part in enumerate(np.split(raw, stack.starts[1:])):
            if part.sum() > 0:
                point = Judge(ReducedProblem(problems[index], self.divergence)).certify(
                    part, attempts.ACCEPTED
                )
                if attempts.certified(point):
                    outcomes[index] = Outcome(point.p, point.t, solver.name)
        return outcomes

    def _solve_alone(self, classes: Classes) -> Outcome:
        reduced = ReducedProblem(classes, self.divergence)
        try:
            answer = attempts.solve(reduced, self.formulation, self.solver, goal=attempts.ACCEPTED)
        except SolverError as error:
            return Outcome(trouble=str(error))
        return Outcome(answer.point.p, answer.point.t, answer.solver, answer.caveat)
