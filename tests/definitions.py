"""The papers' definitions, written plainly and sharing no code with the package."""

import itertools
import math

import cvxpy as cp
import numpy as np

SMOOTH = ["kl", "reverse-kl", "hellinger", "chi2", "js", "alpha:0.3", "alpha:-1", "alpha:3"]
SOLVERS = ["ECOS", "SCS", "CLARABEL"]


def types(total, k):
    return [n for n in itertools.product(range(total + 1), repeat=k) if sum(n) == total]


def likelihood(n, p):
    ways = math.factorial(sum(n)) / math.prod(map(math.factorial, n))
    return ways * math.prod(p_i**n_i for p_i, n_i in zip(p, n, strict=True))


def most_likely(n, p):
    """Definition (19): no other type has a higher probability."""
    best = max(likelihood(other, p) for other in types(sum(n), len(n)))
    return likelihood(n, p) >= best * (1 - 1e-11)


def pair_matrix(n, alpha=1.0):
    """Rows of alpha n_j p_i - (n_i + 1) p_j <= 0."""
    eye = np.eye(len(n))
    pairs = itertools.permutations(range(len(n)), 2)
    return np.array([alpha * n[j] * eye[i] - (n[i] + 1) * eye[j] for i, j in pairs])


def in_set(n, p, alpha=1.0):
    n, p = np.asarray(n, dtype=float), np.asarray(p)
    pairs = alpha * np.outer(p, n) <= np.outer(n + 1, p) * (1 + 1e-12)
    return bool(pairs.all() and p.min() >= 0 and abs(p.sum() - 1) <= 1e-12)


def objective(name, p, q):
    if name.startswith("alpha:"):
        a = float(name[6:])
        return (q ** (1 - a) / (a * (a - 1))) @ cp.power(p, a, approx=False) - 1 / (a * (a - 1))
    return {
        "kl": lambda: cp.sum(cp.rel_entr(p, q)),
        "entropy": lambda: -cp.sum(cp.entr(p)),
        "reverse-kl": lambda: cp.sum(cp.rel_entr(q, p)),
        "hellinger": lambda: 1 - np.sqrt(q) @ cp.sqrt(p),
        "chi2": lambda: (1 / q) @ cp.square(p - q),
        "js": lambda: cp.sum(cp.rel_entr(p, (p + q) / 2) + cp.rel_entr(q, (p + q) / 2)) / 2,
        "tv": lambda: cp.norm1(p - q) / 2,
        "euclidean": lambda: cp.sum_squares(p - q),
    }[name]()


def solve_plainly(n, q, name="kl", alpha=1.0, more=lambda p: [], penalty=lambda p: 0):
    """The optimal p and objective, with one variable a symbol and one constraint a pair."""
    p = cp.Variable(len(n), nonneg=True)
    q = np.asarray(q) / np.sum(q)
    value = objective(name, p, q) if isinstance(name, str) else name(p, q)
    constraints = [cp.sum(p) == 1, pair_matrix(n, alpha) @ p <= 0, *more(p)]
    problem = cp.Problem(cp.Minimize(value + penalty(p)), constraints)
    problem.solve(solver="SCS", eps_abs=1e-10, eps_rel=1e-10, max_iters=200_000)
    if problem.status != "optimal":  # SCS 3.3 can stall where a prior is 0
        problem.solve(solver="CLARABEL")
    assert problem.status == "optimal"
    return p.value, problem.value


def random_case(seed, k=None):
    """Small counts with zeros and ties, and a prior with ties."""
    rng = np.random.default_rng(seed)
    k = k or rng.integers(2, 8)
    n = rng.choice([0, 0, 0, 1, 1, 2, 3, 7], k)
    q = rng.choice(rng.uniform(0.05, 1, 4), k)
    return n, q / q.sum()


def relative_error(p, reference):
    return np.abs(np.asarray(p) / np.asarray(reference) - 1).max()
