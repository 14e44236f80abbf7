"""Probabilities from small samples with the Maximum Likelihood Set."""

from ._errors import InputError, LimitError, MLSError, MLSWarning

__all__ = ["InputError", "LimitError", "MLSError", "MLSWarning"]
