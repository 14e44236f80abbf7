"""Pickles hold plain, versioned state under public names, so that internals stay free to move."""

from typing import Any, TypeVar

from .errors import InputError
from .migration import UPGRADES

FORMAT = 2
State = dict[str, Any]
Class = TypeVar("Class", bound=type)


def public(cls: Class) -> Class:
    """Make pickles name the class as users import it."""
    cls.__module__ = "mls_cvx"
    return cls


def stamped(**state: object) -> State:
    return {"format": FORMAT, **state}


def opened(state: State, kind: str) -> State:
    """The pickled state of the public class `kind`, in today's format."""
    if "format" not in state:
        return UPGRADES[kind](state)
    if state["format"] > FORMAT:
        raise InputError(
            f"this {kind} was stored in format {state['format']} by a later mls_cvx, and this "
            f"release reads up to format {FORMAT}; upgrade the package"
        )
    return state
