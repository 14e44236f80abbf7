"""Piecewise linear lower bounds on norms. They are exact at 0, where a norm has no slope."""

from collections.abc import Sequence

import numpy as np

from .._base.lazy import cp
from .._base.types import Floats, Mask
from .trees import Tree, rebuilt


class Pyramid:
    """Stands in for those groups of a norm that are `replaced`; at first, for all."""

    def __init__(self, norm: "cp.Expression") -> None:
        self.norm, argument = norm, norm.args[0]
        by_rows = argument.ndim == 2 and norm.axis in (1, -1)
        self.groups = cp.reshape(argument.T if by_rows else argument, (-1, norm.size), order="F")
        self.replaced: Mask = np.ones(norm.size, dtype=bool)
        self._faces: list[Floats] = []

    def add_face(self) -> None:
        """The norm's tangent at the present value of each group."""
        x, order = self.groups.value, float(self.norm.p)
        lengths = np.linalg.norm(x, order, axis=0)
        unit = np.divide(np.abs(x), lengths, out=np.zeros_like(x), where=lengths > 0)
        self._faces.append(np.sign(x) * unit ** (order - 1))

    def expression(self) -> "cp.Expression":
        if not self.replaced.any():
            return self.norm
        replaced, kept = np.flatnonzero(self.replaced), np.flatnonzero(~self.replaced)
        x = self.groups[:, replaced]
        faces = [cp.sum(cp.multiply(face[:, replaced], x), axis=0) for face in self._faces]
        values = cp.max(cp.vstack([cp.abs(x), *faces]), axis=0)
        if len(kept):  # cvxpy allows several groups for the Euclidean norm alone
            values = cp.hstack([values, cp.norm(self.groups[:, kept], 2, axis=0)])
            values = values[np.argsort(np.append(replaced, kept))]
        return cp.reshape(values, self.norm.shape, order="F")


def pyramids_for(trees: list[Tree]) -> list[Pyramid]:
    """One for each norm that is not inside another."""
    found: dict[int, Pyramid] = {}

    def note(node: Tree) -> Tree:
        is_norm = type(node).__name__ in ("Pnorm", "PnormApprox") and node.p > 1
        if not (is_norm and node.variables() and node.args[0].ndim <= 2):
            return None
        found[id(node)] = Pyramid(node)
        return node

    for tree in trees:
        rebuilt(tree, note)
    return list(found.values())


def with_pyramids(trees: list[Tree], pyramids: Sequence[Pyramid]) -> list[Tree]:
    expressions = {id(pyramid.norm): pyramid.expression() for pyramid in pyramids}
    return [rebuilt(tree, lambda node: expressions.get(id(node))) for tree in trees]
