"""Newton's steps, from a member of the set to the optimum."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Floats, Ints, Mask
from ..._divergences.summand import TINY
from ..answer import TRUSTED
from . import active_set, interior
from .program import Program
from .projection import project
from .quadratic import Quadratic, Step
from .steep_extras import LIGHT, SteepExtras, crossing

_MOST_STEPS = 80
_CONVERGED = 1e-9
_NEAR = 1e-2  # after a step this small, it is clear which classes are free
_GUARD = 1e-2  # the most that one step shrinks a class whose slope at 0 is infinite


@dataclass(frozen=True, eq=False)
class Converged:
    """`error` is the relative size of the last step, for the symbol where that is largest.

    It is relative to p plus `resolution`. `tangent` is z again, but with no infinite slope. Each
    of the `pinning` rows holds a class at such a slope, so its true price is infinite. The
    `undamped` classes are curved so slightly that the usual damping would have held them back.
    """

    z: Floats
    t: float
    multipliers: Floats
    error: float
    resolution: Floats
    tangent: Floats
    pinning: Ints
    undamped: Mask


def minimise(program: Program, t: float) -> Converged | None:
    """The best point that was reached; None if not even one step could be taken."""
    with np.errstate(all="ignore"):  # whatever is not finite is looked for
        nothing = np.zeros(len(program.equality))
        found = _iterate(program, program.start, t, multipliers=nothing, allowance=nothing)
        if found is None:
            return None
        found = replace(found, error=found.error + _blur_of_slopes(program, found))
        return _allowing_for_rounding(program, found)


def _blur_of_slopes(program: Program, found: Converged) -> float:
    """How far the last bit of their slopes moves the classes that have hardly any curvature."""
    if not found.undamped.any():
        return 0.0
    nothing = np.zeros(len(program.equality))
    model = program.quadratic(found.tangent, found.t, found.multipliers, nothing)
    if model is None:
        return np.inf
    model = replace(model, undamped=found.undamped)
    up, down = (_minimise_model(model.jittered(sign)) for sign in (1, -1))
    if up is None or down is None:
        return np.inf
    moves = np.abs(up.z - down.z)[: len(model.p)] / 2
    return float((moves / (model.p + found.resolution)).max())


def _allowing_for_rounding(program: Program, found: Converged) -> Converged:
    """Add to the error what the last bit of each bound decides.

    A bound can move t, and t moves a rare symbol by 1 / t times as much. So at a corner of the
    set, the last bit on the tight side can decide much, and on the loose side nothing.
    """
    blur, largest = program.rounding(found.tangent)
    unit = blur * np.sign(found.multipliers) * (blur > 1e-8 * largest * found.t**2) * (largest > 0)
    if not unit.any() or found.error > TRUSTED:
        return found

    def loosened(units: int) -> Converged | None:
        return _iterate(program, found.tangent, found.t, found.multipliers, units * unit)

    blurred = _distance(found, loosened(1))
    if blurred > TRUSTED / 3 and (loose := loosened(4)):
        beyond = _distance(loose, loosened(5))
        if beyond < blurred / 10:
            found, blurred = loose, beyond
    return replace(found, error=found.error + blurred)


def _distance(found: Converged, other: Converged | None) -> float:
    if other is None:
        return 0.0
    p, other_p = found.z[: len(found.resolution)], other.z[: len(found.resolution)]
    return float((np.abs(p - other_p) / (p + found.resolution)).max())


def _iterate(
    program: Program, z: Floats, t: float, multipliers: Floats, allowance: Floats
) -> Converged | None:
    """`allowance` is added to the rows' bounds."""
    count, z = len(program.classes), z.copy()
    steep = _steep_classes(program, z, t)
    z[:count] = np.where(steep & (z[:count] <= 0), LIGHT * t / program.classes.sizes, z[:count])
    extras = SteepExtras(program, z)
    guard = np.append(steep, np.isin(np.arange(count, len(z)), extras.columns))
    times_at_zero = np.zeros(count, dtype=int)
    undamped = np.zeros(count, dtype=bool)
    best, since_best = None, 0
    for iteration in range(_MOST_STEPS):
        model = program.quadratic(z, t, multipliers, allowance)
        if model is None:
            break
        model = replace(model, undamped=undamped)
        step = _minimise_model(model)
        if step is None:
            break
        held_back = model.held_back(step) & ~undamped
        step = replace(step, multipliers=step.multipliers[: len(multipliers)])
        multipliers = step.multipliers
        if iteration == 0 and program.has_curved_rows and not model.multipliers.any():
            continue  # the model lacked their curvature, which comes with their multipliers

        p, target = model.p, step.z[:count]
        target[target < 1e-10 * (p + model.resolution)] = 0
        # A class that is sent to 0 time after time, though already light, belongs there.
        vanishes = steep & (target == 0) & (program.classes.sizes * p < LIGHT * t)
        times_at_zero = np.where(vanishes, times_at_zero + 1, 0)
        changes = np.abs(target - p) / (np.maximum(p, target) + model.resolution)
        error = max(float(changes[times_at_zero < 3].max()), step.doubt)
        if error < _NEAR and held_back.any():
            undamped, best = undamped | held_back, None
            continue
        slope = _slope(program, z, step, step.z - z)
        reached, multipliers, light = extras.settled(step.z, t, multipliers)
        if len(z) > count:  # p may rest while the extra variables do not
            size = max(abs(program.value_and_rows(z)[0]), program.reduced.objective_unit)
            unrest = program.unrest(np.where(light, reached, z), reached, multipliers)
            moved = float(np.abs(reached - step.z).max()) / extras.unit(step.z, t)
            error = max(error, abs(slope) / size, unrest, moved)

        since_best = 0 if best is None or error < 0.9 * best.error else since_best + 1
        if best is None or error < best.error:
            tangent = _guarded(reached, z, steep)
            tangent = _settle_light_classes(program, tangent, t, step, vanishes, rising=vanishes)
            pinning = _pinning_rows(model, multipliers, vanishes)
            best = Converged(
                reached, step.t, multipliers, error, model.resolution, tangent, pinning, undamped
            )
        if error <= _CONVERGED or since_best >= (2 if best.error < 1e-6 else 15):
            break
        length = _search(program, z, step, guard, slope, trusted=error < 1e-4)
        z, t = _guarded(z + length * (step.z - z), z, guard), t + length * (step.t - t)
        z = np.where(light & (z < LIGHT * extras.unit(z, t)), reached, z)
        far = (program.classes.lower == 0) & (changes > 0.25)
        z = _settle_light_classes(program, z, t, step, far, rising=target > p)
    return best


def _minimise_model(model: Quadratic) -> Step | None:
    if len(model.z) > len(model.classes):
        return interior.minimise(model)
    if step := active_set.minimise(model):
        return step
    sizes = model.classes.sizes
    p, t, level = project(model.classes, model.p, model.gradient / sizes, model.damped / sizes)
    if not model.equality.any() and (model.rows @ (p - model.p) <= model.room).all():
        return Step(p, t, np.zeros(len(model.room)), level)
    return interior.minimise(model)


def _steep_classes(program: Program, z: Floats, t: float) -> Mask:
    """The classes that may reach 0, but have no finite slope there."""
    count, may_vanish = len(program.classes), program.classes.lower == 0
    if not may_vanish.any():
        return may_vanish
    at_zero = z.copy()
    at_zero[:count][may_vanish] = 0
    gradient = program.gradient(at_zero, np.ones(len(program.equality)))[:count]
    return may_vanish & ~(np.abs(gradient) < 1e100)


def _pinning_rows(model: Quadratic, multipliers: Floats, vanishes: Mask) -> Ints:
    """For each class that is held at 0, the row that presses on it hardest."""
    if not (len(multipliers) and vanishes.any()):
        return np.zeros(0, dtype=np.int64)
    from scipy import sparse

    pressure = (
        sparse.csr_array(model.rows[: len(multipliers), np.flatnonzero(vanishes)])
        * multipliers[:, None]
    )
    is_pressed = pressure.max(axis=0).toarray().ravel() > 0
    return np.ravel(pressure.argmax(axis=0))[is_pressed]


def _guarded(new_z: Floats, z: Floats, steep: Mask) -> Floats:
    new_z, count = new_z.copy(), len(steep)
    least = np.maximum(_GUARD * z[:count], TINY)
    new_z[:count] = np.where(steep, np.maximum(new_z[:count], least), new_z[:count])
    return new_z


def _slope(program: Program, z: Floats, step: Step, direction: Floats) -> float:
    """Of the Lagrangian along a direction. Its values would drown in rounding; this does not."""
    gradient = program.gradient(z, step.multipliers)
    gradient[: len(program.classes)] -= step.level * program.classes.sizes
    return float(gradient @ direction)


def _search(
    program: Program, z: Floats, step: Step, steep: Mask, slope: float, trusted: bool
) -> float:
    """The share of the step to take: all of it, unless that goes well past the least value."""
    length, direction = 1.0, step.z - z
    for _ in range(60):
        later = _slope(program, _guarded(z + length * direction, z, steep), step, direction)
        if np.isfinite(later) and (trusted or slope >= 0 or later <= -slope / 2):
            break
        length *= 0.9 if length == 1 else 0.5  # a step often ends just on the edge of the domain
    return length


def _settle_light_classes(
    program: Program, z: Floats, t: float, step: Step, far: Mask, rising: Mask
) -> Floats:
    """Move light classes on to where their slope meets the level, which may be many powers away."""
    classes, count = program.classes, len(far)
    most = np.minimum(LIGHT / classes.sizes, classes.upper) * t
    light = np.flatnonzero(far & (z[:count] < most) & (z[:count] > 0))
    if not len(light):
        return z
    z = z.copy()

    def above_level(values: Floats) -> Floats:
        z[light] = values
        return program.gradient(z, step.multipliers)[light] / classes.sizes[light] - step.level

    low = np.where(rising[light], z[light], TINY)
    high = np.where(rising[light], most[light], z[light])
    z[light] = crossing(above_level, low, high, bits=8)
    return z
