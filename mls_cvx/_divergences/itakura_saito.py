"""The Itakura-Saito divergence, sum p / q - log(p / q) - 1."""

import numpy as np

from .._base.lazy import cp
from .._base.types import Floats
from .._set.classes import Classes
from .summand import Derivative, Summand, log_ratio


class ItakuraSaito(Summand):
    def term(self, p: "cp.Expression", q: Floats) -> "cp.Expression":
        return p / q - cp.log(p) + np.log(q) - 1

    def scaled_total(
        self, ratio: "cp.Expression", centre: Floats, classes: Classes, unit: Floats
    ) -> "cp.Expression":
        sizes, q = classes.sizes, classes.prior
        constant = sizes @ (log_ratio(centre, q) + 1)
        return (sizes * centre / q) @ ratio - sizes @ cp.log(ratio) - constant

    def values(self, p: Floats, q: Floats) -> Floats:
        z = log_ratio(p, q)
        with np.errstate(all="ignore"):
            return np.where(z == np.inf, np.inf, np.expm1(z) - z)

    def derivative(self, q: Floats) -> Derivative:
        def at(p: Floats, order: int) -> Floats:
            with np.errstate(all="ignore"):
                return 1 / q - 1 / p if order == 1 else p**-2.0

        return at
