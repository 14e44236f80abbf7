"""Bands to try, with their edges written out."""

import numpy as np

import mls_cvx as mls

EDGES = {
    "mls": lambda n: (n, n + 1),
    "sqrt": lambda n: (np.maximum(0, n - 0.85 * np.sqrt(n)), n + 0.45 * np.sqrt(n + 1)),
    "low floors": lambda n: (np.maximum(0, n - 2), n + 0.1),
    "no floors": lambda n: (0 * n, n + 3),
}


def band_of(name):
    if name in ("mls", "sqrt"):
        return name
    return mls.Band(lambda n: EDGES[name](n)[0], lambda n: EDGES[name](n)[1])


def in_band(p, lower, upper):
    """Some t has lower t <= p <= upper t."""
    return ((p / upper).max() * lower <= p * (1 + 1e-9)).all() and abs(p.sum() - 1) < 1e-12
