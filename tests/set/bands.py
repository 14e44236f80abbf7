"""Bands beside their edges, and the papers' pairwise model of any edges."""

import itertools
import math

import cvxpy as cp
import numpy as np

import mls_cvx as mls

from ..definitions import objective, random_case


def own(lower, upper):
    return mls.Band(lower, upper), lower, upper


BANDS = {
    "mls": ("mls", lambda n: n, lambda n: n + 1),
    "widened": (mls.Band.mls(0.5), lambda n: n, lambda n: 2 * n + 2),
    "sqrt": ("sqrt", lambda n: max(0, n - 0.85 * n**0.5), lambda n: n + 0.45 * (n + 1) ** 0.5),
    "plus two": own(lambda n: n, lambda n: n + 2),
    "floorless singletons": own(lambda n: max(0, n - 1), lambda n: n + math.log(n + 2)),
    "floorless": own(lambda n: 0, lambda n: n + 1),
    "unordered": own(lambda n: 0.3 * n * (n != 2), lambda n: 3 if n == 1 else n + 0.2),
}


def case(name, seed, k=None):
    """The band, counts (fractions for odd seeds), a prior, and the edges at those counts."""
    band, lower, upper = BANDS[name]
    n, q = random_case(seed, k)
    n = n * 0.6 if seed % 2 else n
    return band, n, q, np.array([[lower(x) for x in n], [upper(x) for x in n]], dtype=float)


def pairs(edges):
    """Rows of lower_j p_i - upper_i p_j <= 0."""
    (lower, upper), eye = edges, np.eye(edges.shape[1])
    ordered = itertools.permutations(range(len(eye)), 2)
    return np.array([lower[j] * eye[i] - upper[i] * eye[j] for i, j in ordered])


def solve_pairwise(edges, q, name):
    p = cp.Variable(len(q), nonneg=True)
    problem = cp.Problem(
        cp.Minimize(objective(name, p, q)), [cp.sum(p) == 1, pairs(edges) @ p <= 0]
    )
    problem.solve(solver="SCS", eps_abs=1e-10, eps_rel=1e-10, max_iters=200_000)
    assert problem.status == "optimal"
    return p.value, problem.value
