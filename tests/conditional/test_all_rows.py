"""The exact method on rows, in bands whose floors may be 0 and with fractional counts."""

import numpy as np
import pytest

import mls_cvx as mls
from mls_cvx._conditional import all_rows, rows
from mls_cvx._divergences.names import resolve_divergence
from mls_cvx._set.classes import Classes

BANDS = [
    mls.Band.mls(),
    mls.Band.sqrt(),
    mls.Band.sqrt(3, 0.05),
    mls.Band(lambda n: 0 * n, lambda n: n + 1),
    mls.Band(lambda n: n / 2, lambda n: n + 100),
    mls.Band(lambda n: 1000 * n, lambda n: 1000 * n + 1e-3),
    mls.Band(lambda n: np.where(n == 2, 0, n), lambda n: np.where(n == 0, 6, n + 1)),
]
SLOPES = {  # f' of the ratio p / q, up to a constant, and its limit where q is 0
    "kl": (np.log, 1e6),
    "chi2": (lambda r: r, 1e30),
    "reverse-kl": (lambda r: -1 / r, 0),
    "hellinger": (lambda r: -(r**-0.5), 0),
    "js": (lambda r: np.log(r / (1 + r)), 0),
}


@pytest.mark.parametrize("name", SLOPES)
@pytest.mark.parametrize("band", BANDS)
def test_each_row_is_in_its_set_and_no_direction_descends(band, name, monkeypatch):
    monkeypatch.setattr(rows, "_CHUNK_ENTRIES", 200)
    rng, height, width = np.random.default_rng(0), 300, 4
    n = rng.choice([0, 0, 0, 0, 0, 0.1, 0.5, 1, 2, 7.5, 300], (height, width))
    n[:, 0] += rng.choice([0.2, 1, 2], height)
    lower, upper = band.edges(n)
    slope, slope_without_prior = SLOPES[name]
    zero = (rng.random(n.shape) < 0.3) & ((lower == 0) | (slope_without_prior == 0))
    zero[np.arange(height), rng.integers(0, width, height)] = False
    q = np.where(zero, 0, rng.dirichlet(np.full(width, 0.3), height) + 1e-12)
    q /= q.sum(axis=1, keepdims=True)

    row, column = np.nonzero(n)
    seen = Classes(n[row, column], np.ones(len(row)), q[row, column], band, row)
    unseen = rows.Matrix(seen, column, q)
    result = all_rows.project(seen, unseen, resolve_divergence(name), lambda done: None)
    p = np.minimum(result.ceiling[:, None], result.beta[:, None] * q)
    p[row, column] = result.p

    t = result.ceiling[:, None] / band.edges([0])[1]
    assert p.sum(axis=1) == pytest.approx(1, abs=1e-9)
    assert (lower * t <= p * (1 + 1e-9)).all() and (p <= upper * t * (1 + 1e-9)).all()
    with np.errstate(all="ignore"):
        gradient = np.where(zero, slope_without_prior, slope(p / q))
    level = (gradient * p).sum(axis=1, keepdims=True)
    steepest = np.where(gradient < level, upper, lower) * t
    descent = (steepest * (level - gradient)).sum(axis=1, keepdims=True)
    assert (descent <= 1e-7 * (1 + np.abs(level))).all()
