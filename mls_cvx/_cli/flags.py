"""Flags that several commands share."""

from argparse import ArgumentParser
from typing import Any

from .._divergences.names import DIVERGENCES

DIVERGENCE_HELP = f"{', '.join(DIVERGENCES)} or alpha:ORDER (default: kl)"


def add_solver(command: ArgumentParser) -> None:
    command.add_argument(
        "--solver", default="auto", help="auto (default), exact, or a cvxpy solver"
    )


def add_encoding(add: Any) -> None:
    add("--encoding", metavar="NAME", help="of input that is not Unicode, such as cp1251")
