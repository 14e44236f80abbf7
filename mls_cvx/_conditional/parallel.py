"""Independent small problems, solved in batches through joblib."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass

import numpy as np

from .._base.errors import SolverError
from .._divergences.base import Divergence, FDivergence
from .._model.formulations import Formulation, band, seen_only
from .._model.reduced import Task
from .._sample.counts import Floats
from .._set.classes import Classes
from .._solve import attempts
from .._solve.certificate import Judge
from .._solve.conic import Conic, Solver

BATCH_ROWS, BATCH_CLASSES = 64, 1000
_POOL_RESTARTS = 2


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
            runner = attempts.Runner(Task(stack, self.divergence), self.formulation)
            raw = runner.run(attempts.Attempt(solver))
        except SolverError:
            return {}
        outcomes = {}
        for index, part in enumerate(np.split(raw, stack.starts[1:])):
            if part.sum() > 0:
                point = Judge(Task(problems[index], self.divergence)).certify(
                    part, attempts.ACCEPTED
                )
                if attempts.certified(point):
                    outcomes[index] = Outcome(point.p, point.t, solver.name)
        return outcomes

    def _solve_alone(self, classes: Classes) -> Outcome:
        task = Task(classes, self.divergence)
        try:
            answer = attempts.solve(task, self.formulation, self.solver, goal=attempts.ACCEPTED)
        except SolverError as error:
            return Outcome(trouble=str(error))
        return Outcome(answer.point.p, answer.point.t, answer.solver, answer.caveat)


def solve_all(
    problems: Sequence[Classes],
    method: Method,
    n_jobs: int | None,
    advance: Callable[[int], object],
) -> list[Outcome]:
    """One outcome per problem; `advance` hears of each one's index as it finishes."""
    from joblib import Parallel, delayed

    outcomes = [Outcome(trouble="its worker process died repeatedly")] * len(problems)
    pending = _batches(problems)
    for _ in range(1 + _POOL_RESTARTS):
        jobs = [
            delayed(_solve_batch)(method, key, [problems[i] for i in batch])
            for key, batch in pending.items()
        ]
        try:
            for key, solved in Parallel(n_jobs, return_as="generator_unordered")(jobs):
                for index, outcome in zip(pending.pop(key), solved, strict=True):
                    outcomes[index] = outcome
                    advance(index)
        except BrokenExecutor:  # a local worker died; Dask reschedules by itself
            continue
        break
    return outcomes


def _solve_batch(method: Method, key: int, problems: list[Classes]) -> tuple[int, list[Outcome]]:
    return key, method.solve_batch(problems)


def _batches(problems: Sequence[Classes]) -> dict[int, list[int]]:
    """Widest first, so that no worker is left with a long solve at the end."""
    batches: list[list[int]] = []
    for index in sorted(range(len(problems)), key=lambda i: -len(problems[i])):
        last = batches[-1] if batches else []
        if last and len(last) < min(BATCH_ROWS, BATCH_CLASSES // len(problems[last[0]])):
            last.append(index)
        else:
            batches.append([index])
    return dict(enumerate(batches))
