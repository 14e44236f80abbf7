"""The search for the alpha that codes held-out data best."""

from collections.abc import Callable
from functools import cache

import numpy as np

_GRID = 2.0 ** -np.arange(8)


def best_alpha(bits: Callable[[float], float]) -> float:
    """Halve alpha from 1 to 1/128, then refine around the best; ties go to the narrower set."""
    from scipy.optimize import minimize_scalar

    bits = cache(bits)
    best = int(np.argmin([round(bits(float(alpha)), 10) for alpha in _GRID]))
    bounds = np.log(_GRID[[min(best + 1, len(_GRID) - 1), max(best - 1, 0)]])
    if not np.isfinite(bits(float(_GRID[best]))):
        return 1.0
    found = minimize_scalar(
        lambda x: bits(float(np.exp(x))), bounds=bounds, method="bounded", options={"xatol": 0.01}
    )
    return float(np.exp(found.x) if found.fun < bits(float(_GRID[best])) - 1e-10 else _GRID[best])
