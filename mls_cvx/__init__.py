"""Probabilities from small samples with the Maximum Likelihood Set, as a cvxpy problem."""

import sys as _sys
from importlib import import_module as _import_module
from types import ModuleType as _Module

from . import classical, files, missing_mass, solvers
from ._compare import choose_alpha, compare
from ._compare_solvers import compare_solvers
from ._conditional.table import ConditionalEstimate, estimate_conditional
from ._counts import UNSEEN, count
from ._distribution import Distribution
from ._divergences import AlphaDivergence
from ._errors import InfeasibleError, InputError, LimitError, MLSError, MLSWarning, SolverError
from ._estimate import Estimate
from ._features import Expectation, Probability
from ._migration import answer_to_old_names as _answer_to_old_names
from ._ngram.model import Evaluation, NgramModel
from ._objectives import Divergence, FDivergence, Separable
from ._problem import Problem, estimate
from ._set import MaximumLikelihoodSet
from ._table import Table

__version__ = "0.1.0"

__all__ = [
    "UNSEEN",
    "AlphaDivergence",
    "ConditionalEstimate",
    "Distribution",
    "Divergence",
    "Estimate",
    "Evaluation",
    "Expectation",
    "FDivergence",
    "InfeasibleError",
    "InputError",
    "LimitError",
    "MLSError",
    "MLSWarning",
    "MaximumLikelihoodSet",
    "NgramModel",
    "Probability",
    "Problem",
    "Separable",
    "SolverError",
    "Table",
    "choose_alpha",
    "classical",
    "compare",
    "compare_solvers",
    "count",
    "estimate",
    "estimate_conditional",
    "files",
    "missing_mass",
    "solvers",
]

_answer_to_old_names(_sys.modules[__name__])


def __getattr__(name: str) -> _Module:
    if name == "plot":  # on demand, as matplotlib is optional
        return _import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
