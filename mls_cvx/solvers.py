"""For configuring a cvxpy solver as an object, or writing a solver of one's own."""

from ._model.model import Model
from ._solve.conic import Conic, Solver

__all__ = ["Conic", "Model", "Solver"]
