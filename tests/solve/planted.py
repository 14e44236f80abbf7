"""Problems with matrix functions and cones, built around an optimum that is chosen first.

Each kind gives its keywords for `estimate`, and the slopes that they add to the Lagrangian at that
optimum. The prior is then the one under which KL cancels those slopes.

`python -m tests.solve.planted 40` solves 40 of each kind at each size.
"""

import sys
import warnings
from collections import Counter

import cvxpy as cp
import numpy as np

import mls_cvx as mls

from ..definitions import relative_error

SYMBOLS = 8
TOTALS = (30, 10**3, 10**4, 10**6, 10**8)


def moments(features, p):
    return features.T @ cp.diag(p) @ features


def slopes_of(features, derivative):
    return np.einsum("ij,jk,ik->i", features, derivative, features)


def trace_of(atom, derivative):
    """A penalty that sums a function over the eigenvalues of a matrix of moments."""

    def kind(p, rng):
        features = rng.normal(size=(SYMBOLS, 3))
        values, vectors = np.linalg.eigh(features.T * p @ features)
        slopes = slopes_of(features, vectors * derivative(values) @ vectors.T)
        weight = 1 / np.abs(slopes).max()
        return {"penalties": [lambda p: weight * atom(moments(features, p))]}, weight * slopes

    return kind


def with_eigenvalues(p, rng, values):
    """An affine matrix with these eigenvalues at p, and the features in its eigenvectors' basis."""
    features = rng.normal(size=(SYMBOLS, len(values)))
    vectors = np.linalg.qr(rng.normal(size=(len(values), len(values))))[0]
    shift = vectors * values @ vectors.T - features.T * p @ features
    return (lambda p: moments(features, p) + (shift + shift.T) / 2), features @ vectors


def semidefinite(zeros, next_one=0.3):
    def kind(p, rng):
        matrix, turned = with_eigenvalues(p, rng, np.append(np.zeros(zeros), [next_one, 0.3]))
        slopes = -(turned[:, :zeros] ** 2) @ rng.uniform(0.1, 0.5, zeros)
        return {"constraints": [lambda p: matrix(p) >> 0]}, slopes

    return kind


def largest_eigenvalue(ties, gap=0.5):
    def kind(p, rng):
        matrix, turned = with_eigenvalues(p, rng, np.append(np.ones(ties), [1 - gap, 0.1]))
        slopes = turned[:, :ties] ** 2 @ rng.dirichlet(np.full(ties, 3))
        return {"penalties": [lambda p: cp.lambda_max(matrix(p)) / 4]}, slopes / 4

    return kind


def singular_values(atom, weights, values):
    """Of a table of all symbols. The weights are the atom's slopes by these singular values."""

    def kind(p, rng):
        left, _, right = np.linalg.svd(rng.normal(size=(2, 4)), full_matrices=False)
        shift = left * values @ right - p.reshape(2, 4)
        penalty = [lambda p: atom(cp.reshape(p, (2, 4), order="C") + shift)]
        return {"penalties": penalty}, (left * weights @ right).ravel()

    return kind


def matrix_fraction(p, rng):
    features, effects = rng.normal(size=(2, SYMBOLS, 3))
    solved = np.linalg.solve(features.T * p @ features, p @ effects)
    slopes = 2 * effects @ solved - (features @ solved) ** 2
    weight = 1 / np.abs(slopes).max()
    penalty = [lambda p: weight * cp.matrix_frac(p @ effects, moments(features, p))]
    return {"penalties": penalty}, weight * slopes


def power_cone(count):
    def kind(p, rng):
        chosen, weights = rng.permutation(SYMBOLS)[:count], rng.dirichlet(np.full(count, 3))
        mean = cp.Constant(rng.choice([-1, 1]) * np.prod(p[chosen] ** weights))
        slopes = np.zeros(SYMBOLS)
        slopes[chosen] = -weights * p[chosen].min() / p[chosen]

        def cone(p):
            if count == 2:
                return cp.PowCone3D(p[chosen[0]], p[chosen[1]], mean, weights[0])
            return cp.PowConeND(p[chosen], mean, weights)

        return {"constraints": [cone]}, slopes

    return kind


def norm_of(length):
    """Of two features' distances from their targets, which has a kink at 0."""

    def kind(p, rng):
        features, angle = rng.normal(size=(SYMBOLS, 2)), rng.uniform(0, 2 * np.pi)
        direction = np.array([np.cos(angle), np.sin(angle)])
        targets = p @ features - length * direction
        slopes = features @ direction * (1 if length else rng.uniform()) / 4
        return {"penalties": [lambda p: cp.norm(p @ features - targets) / 4]}, slopes

    return kind


def group_lasso(p, rng):
    """Four pairs of symbols are drawn towards targets, and two pairs reach theirs."""
    angles, reached = rng.uniform(0, 2 * np.pi, 4), rng.permutation(4) < 2
    directions = np.array([np.cos(angles), np.sin(angles)]).T
    targets = p.reshape(4, 2) - directions * np.where(reached, 0, 0.01)[:, None]
    slopes = directions * np.where(reached, rng.uniform(size=4), 1)[:, None]
    penalty = [lambda p: cp.sum(cp.norm(cp.reshape(p, (4, 2), order="C") - targets, axis=1))]
    return {"penalties": penalty}, slopes.ravel()


def semidefinite_pair(p, rng):
    """On two symbols, however rare."""
    pair = rng.permutation(SYMBOLS)[:2]
    corner, slopes = np.sqrt(p[pair].prod()), np.zeros(SYMBOLS)
    slopes[pair] = -p[pair].min() / p[pair]
    constraint = [lambda p: cp.bmat([[p[pair[0]], corner], [corner, p[pair[1]]]]) >> 0]
    return {"constraints": constraint}, slopes


SMOOTH = {
    "log_det": trace_of(lambda x: -cp.log_det(x), lambda values: -1 / values),
    "tr_inv": trace_of(cp.tr_inv, lambda values: -(values**-2.0)),
    "lambda_max": largest_eigenvalue(ties=1),
    "lambda_min": trace_of(lambda x: -cp.lambda_min(x), lambda _: [-1, 0, 0]),
    "lambda_sum_largest": trace_of(lambda x: cp.lambda_sum_largest(x, 2), lambda _: [0, 1, 1]),
    "sigma_max": singular_values(cp.sigma_max, [1, 0], [0.5, 0.2]),
    "nuclear norm": singular_values(cp.normNuc, [1, 1], [0.5, 0.2]),
    "matrix_frac": matrix_fraction,
    "slack semidefinite": semidefinite(zeros=0),
    "tight semidefinite": semidefinite(zeros=1),
    "semidefinite pair": semidefinite_pair,
    "nearly tied eigenvalues": largest_eigenvalue(ties=1, gap=1e-7),
    "nearly twice singular": semidefinite(zeros=1, next_one=1e-7),
    "power cone": power_cone(2),
    "long power cone": power_cone(4),
}
KINKED = {
    "tied eigenvalues": largest_eigenvalue(ties=2),
    "twice singular": semidefinite(zeros=2),
    "low rank": singular_values(cp.normNuc, [1, 0.4], [0.5, 0]),
    "norm at zero": norm_of(0),
    "norm near zero": norm_of(1e-8),
    "group lasso": group_lasso,
}


def planted(kind, total, seed):
    """The keywords for `estimate`, and its right answer."""
    rng = np.random.default_rng([seed, total])
    counts = rng.multinomial(total, rng.dirichlet(np.full(SYMBOLS, 0.25)))
    x = counts + rng.uniform(0.1, 0.9, SYMBOLS)
    low, high = np.argsort(counts)[-1], np.argsort(counts)[rng.integers(SYMBOLS - 1)]
    x[low], x[high] = counts[low], counts[high] + 1
    pressure = np.zeros(SYMBOLS)  # of the band's edges on those two, which must cancel
    pressure[low], pressure[high] = -x[high] / x[low] / 2, 1 / 2
    p = x / x.sum()
    options, slopes = kind(p, rng)
    return {"counts": counts, "prior": p * np.exp(slopes + pressure), **options}, p


def outcome(kind, total, seed):
    """One of right, warned, failed or wrong; and the error."""
    options, expected = planted(kind, total, seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mls.MLSWarning)
        try:
            error = relative_error(mls.estimate(**options).pmf, expected)
        except mls.MLSError:
            return "failed", 0.0
    if any(each.category is mls.MLSWarning for each in caught):
        return "warned", 0.0
    return "right" if error < 1e-5 else "wrong", error


if __name__ == "__main__":
    for name, kind in (SMOOTH | KINKED).items():
        found = [outcome(kind, total, seed) for total in TOTALS for seed in range(int(sys.argv[1]))]
        verdicts, errors = zip(*found, strict=True)
        print(f"{name}: {dict(Counter(verdicts))}, worst without a warning {max(errors):.0e}")
