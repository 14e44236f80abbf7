"""The search for the alpha that codes held-out data best."""

from collections.abc import Callable

import numpy as np

_GRID = 2.0 ** -np.arange(0, 7.5, 0.5)


def best_alpha(bits: Callable[[float], float]) -> float:
    """Try a grid from 1 to 1/128, then refine around the best; ties go to the narrower set."""
    from scipy.optimize import minimize_scalar

    scores = np.array([bits(float(alpha)) for alpha in _GRID])
    best = int(scores.round(10).argmin())
    bounds = np.log(_GRID[[min(best + 1, len(_GRID) - 1), max(best - 1, 0)]])
    found = minimize_scalar(
        lambda x: bits(float(np.exp(x))), bounds=bounds, method="bounded", options={"xatol": 0.01}
    )
    return float(np.exp(found.x) if found.fun < scores[best] - 1e-10 else _GRID[best])
