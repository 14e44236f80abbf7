"""A bar on standard error that appears only once the work has proved long."""

import sys
import time
from threading import Lock
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from tqdm import tqdm

DELAY = 2.0  # seconds


class ProgressBar:
    """tqdm is imported only when the bar appears, as that would be a twentieth of a short run."""

    def __init__(self, total: int | None, unit: str, enabled: bool) -> None:
        self._total, self._unit, self._enabled = total, unit, enabled
        self._due, self._done = time.monotonic() + DELAY, 0
        self._bar: tqdm | None = None
        self._lock = Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def update(self, steps: int = 1) -> None:
        with self._lock:
            self._done += steps
            if self._bar is not None:
                self._bar.update(steps)
            elif self._enabled and time.monotonic() >= self._due:
                self._bar = self._shown()

    def _shown(self) -> "tqdm":
        from tqdm import tqdm

        unit = f" {self._unit}"
        return tqdm(total=self._total, initial=self._done, unit=unit, leave=False, file=sys.stderr)
