"""A model with few rows that bind, minimised by guessing which edges and rows bind.

Near the optimum the first guess is right, and one small linear system gives the step. Far from
it the guesses can go round in circles, and the caller turns to a surer method.
"""

import numpy as np

from ..._base.types import Floats, Mask
from .quadratic import Quadratic, Step

_MOST_GUESSES = 20
_MOST_ROWS = 100  # that bind at once; they are held as a dense matrix
_ROUNDING = 1e-14


def minimise(model: Quadratic) -> Step | None:
    classes, p, t = model.classes, model.p, model.t
    near = np.minimum((classes.upper - classes.lower) * t, p) * 1e-6
    on_floor, on_ceiling = p - classes.lower * t <= near, classes.upper * t - p <= near
    magnitudes = abs(model.rows)
    binding = model.equality | (model.multipliers > 0) | (model.room <= magnitudes @ near)
    multipliers = model.multipliers
    level = float(p @ (model.gradient + multipliers @ model.rows))
    for _ in range(_MOST_GUESSES):
        if binding.sum() > _MOST_ROWS:
            return None
        multipliers = np.where(binding, multipliers, 0.0)
        new_t, multipliers, level = _prices(
            model, on_floor, on_ceiling, binding, multipliers, level
        )
        if not 0 < new_t < np.inf:
            return None
        target = p + _free_step(model, multipliers, level)
        floor, ceiling = classes.lower * new_t, classes.upper * new_t
        new_p = np.where(on_floor, floor, np.where(on_ceiling, ceiling, target))

        # A class or row changes sides only if it is on the wrong one by more than rounding.
        margin = _ROUNDING * p + 1e-9 * np.minimum(model.resolution, 1e-3 * p)
        free = ~(on_floor | on_ceiling)
        next_floor = np.where(on_floor, target <= floor + margin, free & (target < floor - margin))
        next_ceiling = np.where(
            on_ceiling, target >= ceiling - margin, free & (target > ceiling + margin)
        )
        excess, slack = (
            model.rows @ (new_p - p) - model.room - model.give * multipliers,
            magnitudes @ (margin + _ROUNDING * new_p),
        )
        next_binding = model.equality | np.where(binding, multipliers >= 0, excess > slack)

        guesses = (on_floor, on_ceiling, binding), (next_floor, next_ceiling, next_binding)
        settled = all(np.array_equal(old, new) for old, new in zip(*guesses, strict=True))
        exact = (np.abs(excess) <= slack)[binding].all() and abs(classes.sizes @ new_p - 1) < 1e-12
        if settled and exact:
            return Step(np.maximum(new_p, 0), new_t, multipliers, level)
        on_floor, on_ceiling, binding = next_floor, next_ceiling, next_binding
    return None


def _free_step(model: Quadratic, multipliers: Floats, level: float) -> Floats:
    """Where each class would go at these prices, but for the band."""
    return (level * model.classes.sizes - model.gradient - multipliers @ model.rows) / model.damped


def _prices(
    model: Quadratic,
    on_floor: Mask,
    on_ceiling: Mask,
    binding: Mask,
    multipliers: Floats,
    level: float,
) -> tuple[float, Floats, float]:
    """The t, multipliers and level at which the mass and the binding rows are met exactly.

    The system is for corrections to the given prices, so that solving again sheds rounding.
    """
    classes, p, held = model.classes, model.p, on_floor | on_ceiling
    rows = model.rows[np.flatnonzero(binding)]
    rows = np.vstack([classes.sizes, rows.toarray() if hasattr(rows, "toarray") else rows])
    room = np.append(1 - classes.sizes @ p, (model.room + model.give * multipliers)[binding])
    edge = np.where(on_floor, classes.lower, classes.upper) * held
    wanted = _free_step(model, multipliers, level)
    step = np.where(held, edge * model.t - p, wanted)

    count = len(rows)
    system = np.empty((count + 1, count + 1))
    system[:count, :count] = -(rows * (~held / model.damped)) @ rows.T
    system[1:count, 1:count] -= np.diag(model.give[binding])
    system[:count, count] = system[count, :count] = rows @ edge
    system[count, count] = edge * model.damped @ edge
    right = np.append(room - rows @ step, edge * model.damped @ (wanted - step))
    scale = np.abs(np.diag(system))
    if scale[count]:  # a row on held classes alone acts through t
        scale[:count] += system[count, :count] ** 2 / scale[count]
    scale = np.sqrt(np.where(scale > 0, scale, 1.0))
    system = system / scale / scale[:, None]
    if not (np.isfinite(system).all() and np.isfinite(right).all()):
        return np.nan, multipliers, level
    change = np.linalg.lstsq(system, right / scale, rcond=1e-14)[0] / scale

    multipliers = multipliers.copy()
    multipliers[binding] += change[1:count]
    return model.t + change[count], multipliers, level - change[0]
