"""The squared Euclidean distance, sum (p - q)^2."""

import numpy as np

from .._base.lazy import cp
from .._base.types import Floats
from .._set.classes import Classes
from .summand import Derivative, Summand


class Euclidean(Summand):
    def term(self, p: "cp.Expression", q: Floats) -> "cp.Expression":
        return cp.square(p - q)

    def scaled_total(
        self, ratio: "cp.Expression", centre: Floats, classes: Classes, unit: Floats
    ) -> "cp.Expression":
        sizes, q = classes.sizes, classes.prior
        squares = (sizes * centre**2) @ cp.square(ratio)
        return squares - (2 * sizes * centre * q) @ ratio + sizes @ q**2

    def values(self, p: Floats, q: Floats) -> Floats:
        return (p - q) ** 2

    def derivative(self, q: Floats) -> Derivative:
        return lambda p, order: 2 * (p - q) if order == 1 else np.full(len(p), 2.0)
