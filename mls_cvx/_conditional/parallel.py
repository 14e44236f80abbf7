"""Independent small problems, solved in batches through joblib."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor

from .._set.classes import Classes
from .._solve.batch import Method, Outcome

BATCH_ROWS, BATCH_CLASSES = 64, 1000
_POOL_RESTARTS = 2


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
