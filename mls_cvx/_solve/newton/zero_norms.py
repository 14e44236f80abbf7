"""An optimum at which norms are 0, as under a group lasso.

A pyramid lies below its norm and meets it at 0. So if the pyramids are 0 at their own optimum, that
is the optimum with the norms too.
"""

from dataclasses import replace

import numpy as np

from ..._base.types import Floats
from ..._calculus.pyramids import Pyramid, pyramids_for
from ..._divergences.summand import TINY
from ..._model.reduced import ReducedProblem
from . import optimum
from .iteration import Converged
from .program import Program

_MOST_FACES = 8
_ZERO = 1e-6  # counts


def minimise(reduced: ReducedProblem, p: Floats, t: float) -> tuple[Program, Converged] | None:
    """The optimum and the program that has it; None if no such optimum was found."""
    own = reduced.own
    pyramids = [] if own is None else pyramids_for([own.cost, *own.constraints])
    if not pyramids:
        return None
    for faces in range(_MOST_FACES + 2):
        program = Program(reduced, p, pyramids)
        found = optimum.minimise(program, t)
        if found is None:
            return None
        p, t = found.z[: len(p)], found.t
        lengths = _lengths(pyramids, program, found)
        longest = max(
            float(length[pyramid.replaced].max(initial=0))
            for pyramid, length in zip(pyramids, lengths, strict=True)
        )
        if longest <= _ZERO:
            return program, replace(found, error=found.error + longest)
        for pyramid, length in zip(pyramids, lengths, strict=True):
            pyramid.add_face()
            if faces == _MOST_FACES:  # those that are still not 0 may be smooth at the optimum
                pyramid.replaced = length <= _ZERO
    return None


def _lengths(pyramids: list[Pyramid], program: Program, found: Converged) -> list[Floats]:
    """Of each group, in units of what one count more of every symbol would change it by.

    Leaves the variables at the point that was found.
    """
    own = program.reduced.own
    assert own is not None
    p, own_values = found.z[: len(program.classes)], program.own_values(found.z)
    uneven = np.random.default_rng(0).uniform  # so that differences of symbols change too

    def groups(counts: float) -> list[Floats]:
        def moved(x: Floats) -> Floats:
            return x + counts * found.t * uneven(size=x.shape)

        own.assign(moved(p), {key: moved(value) for key, value in own_values.items()})
        return [pyramid.groups.value for pyramid in pyramids]

    lengths = []
    with np.errstate(all="ignore"):
        for beside, at in zip(groups(1), groups(0), strict=True):
            length = np.abs(at).max(axis=0) / (np.abs(beside - at).max(axis=0) + TINY)
            lengths.append(np.nan_to_num(length, nan=np.inf))
    return lengths
