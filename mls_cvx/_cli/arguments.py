"""The commands and their flags."""

from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from .. import __version__
from .._compare.estimators import DEFAULT_PRIORS, ESTIMATORS
from .._conditional.references import REFERENCES
from .._divergences.names import DIVERGENCES
from . import commands
from .demo import demo

_DIVERGENCE_HELP = f"{', '.join(DIVERGENCES)} or alpha:ORDER (default: kl)"


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="mls-cvx",
        description="Probabilities from small samples, with the Maximum Likelihood Set.",
        epilog="Any input may be gzipped, or - for standard input.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=__version__)
    group = top.add_subparsers(required=True, metavar="COMMAND")
    _command(group, "demo", demo, "compare objectives and solvers on Python's own help text")
    _estimate(_command(group, "estimate", commands.estimate, "estimate a pmf from counts"))
    _compare(_command(group, "compare", commands.compare, "compare estimators on held-out counts"))
    lm = _command(group, "lm", None, "n-gram language models").add_subparsers(
        required=True, metavar="COMMAND"
    )
    _train(_command(lm, "train", commands.train, "train a model and write it as ARPA"))
    _score(_command(lm, "score", commands.score, "score text with an ARPA model"))
    return top


def _command(group: Any, name: str, run: Any, purpose: str) -> Any:
    # An abbreviation that works today would break when a flag is added.
    command = group.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
    command.set_defaults(run=run)
    return command


def _estimate(command: ArgumentParser) -> None:
    add = command.add_argument
    add("counts", metavar="COUNTS", help="a table of counts")
    add("--prior", help="uniform (default), zipf, good-turing, ..., or a file of weights")
    add("--divergence", default="kl", help=_DIVERGENCE_HELP)
    add("--formulation", help="band (default), seen-only, pairwise or unscaled-band")
    add(
        "--unseen-weight",
        type=float,
        metavar="W",
        help="a prior file's weight for each unseen symbol",
    )
    add(
        "--two-way",
        action="store_true",
        help="estimate each row of a table (default prior: marginal)",
    )
    _count_options(command)


def _compare(command: ArgumentParser) -> None:
    add = command.add_argument
    add("train", metavar="TRAIN", help="the training counts")
    add("test", metavar="TEST", nargs="?", help="held-out counts; without them, TRAIN is split")
    for flag, default in (
        ("estimators", ESTIMATORS),
        ("priors", DEFAULT_PRIORS),
        ("divergences", ("kl",)),
    ):
        add(
            f"--{flag}",
            type=_names,
            default=default,
            metavar="A,B",
            help=f"default: {', '.join(default)}",
        )
    add("--splits", type=int, metavar="N", help="pool the counts and split them N times at random")
    add("--held-out", type=float, default=0.2, metavar="SHARE", help="of each split (default: 0.2)")
    add("--seed", type=int, default=0, help="of the splits (default: 0)")
    _count_options(command)


def _count_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--unseen",
        type=_unseen,
        metavar="N",
        help="nameless unseen symbols: a number or 'singletons'",
    )
    add("--alpha", type=float, default=1.0, help="below 1, widens the set")
    _solver(command)
    add = command.add_argument_group("input").add_argument
    add("--text", action="store_true", help="count the words of running text")
    add("--symbol-column", metavar="COLUMN", help="a header, or a number from 1")
    add("--count-column", metavar="COLUMN", help="a header, or a number from 1")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add("--sheet", help="the sheet of an xlsx file")
    _encoding(add)
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="JSON instead of a table")
    add("--csv", action="store_true", help="CSV instead of a table")
    add("-o", "--output", metavar="FILE", help="write CSV to FILE, or JSON if it ends in .json")


def _train(command: ArgumentParser) -> None:
    add = command.add_argument
    add("text", metavar="TEXT", nargs="+", help="one sentence a line")
    add("-o", "--output", metavar="MODEL", required=True, help="gzipped if it ends in .gz")
    add("--order", type=int, default=3, help="1 to 6 (default: 3)")
    add("--reference", default=REFERENCES[0], help=f"{', '.join(REFERENCES)} (default: the first)")
    add("--reference-only", action="store_true", help="write the reference without projecting it")
    add("--alpha", type=float, help="below 1, widens the sets")
    add("--tune-on", metavar="TEXT", help="choose alpha on this held-out text")
    add("--vocabulary", metavar="FILE", help="the words to keep, one a line; others become <unk>")
    add("--extra-words", metavar="FILE", help="words to add to the vocabulary, one a line")
    add(
        "--add-lambda",
        type=float,
        default=0.5,
        metavar="X",
        help="for that reference (default: 0.5)",
    )
    add("--divergence", default="kl", help=_DIVERGENCE_HELP)
    _solver(command)
    add("--jobs", type=int, metavar="N", help="worker processes for a cvxpy solver")
    _encoding(add)


def _score(command: ArgumentParser) -> None:
    add = command.add_argument
    add("model", metavar="MODEL", help="an ARPA file")
    add("text", metavar="TEXT", nargs="+", help="one sentence a line")
    add("--json", action="store_true", help="JSON instead of a table")
    _encoding(add)
    add("--model-encoding", metavar="NAME", help="the same for the model")


def _solver(command: ArgumentParser) -> None:
    command.add_argument(
        "--solver", default="auto", help="auto (default), exact, or a cvxpy solver"
    )


def _encoding(add: Any) -> None:
    add("--encoding", metavar="NAME", help="of input that is not Unicode, such as cp1251")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _unseen(text: str) -> float | str:
    try:
        return text if text.lower() == "singletons" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor 'singletons'") from None
