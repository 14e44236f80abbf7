"""cvxpy, imported on first use: it takes a second to load, and the exact solver never needs it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Lazy:
    def __getattr__(self, name: str) -> Any:
        value = getattr(import_module("cvxpy"), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import cvxpy as cp
else:
    cp = _Lazy()

__all__ = ["cp"]
