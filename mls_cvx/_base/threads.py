"""Work on several cores. NumPy releases the GIL in its sorts, searches and loops."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4  # more would mostly wait for the GIL


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`: in order, and reading only a few items ahead of the caller."""
    items, threads = iter(items), min(_cores(), _MOST_THREADS)
    first = list(islice(items, 2))
    if len(first) < 2 or threads == 1:
        yield from map(function, chain(first, items))
        return
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for item in chain(first, items):
                try:
                    pending.append(pool.submit(function, item))
                except RuntimeError as error:  # under a cap on memory, a stack may not fit
                    raise MemoryError(str(error)) from None
                if len(pending) > threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
