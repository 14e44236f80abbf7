"""The commands for language models, with their flags."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from .. import files
from .._base.errors import InputError
from .._conditional.references import REFERENCES
from .._ngram.model import NgramModel
from .._text.table import Table
from .flags import DIVERGENCE_HELP, add_band, add_encoding, add_solver
from .output import as_json, check_paths


def flags_of_train(command: ArgumentParser) -> None:
    add = command.add_argument
    add("text", metavar="TEXT", nargs="+", help="one sentence a line")
    add("-o", "--output", metavar="MODEL", required=True, help="gzipped if it ends in .gz")
    add("--order", type=int, default=3, help="1 to 6 (default: 3)")
    add("--reference", default=REFERENCES[0], help=f"{', '.join(REFERENCES)} (default: the first)")
    add("--reference-only", action="store_true", help="write the reference without projecting it")
    add_band(command)
    add("--every-order", action="store_true", help="project the lower orders too")
    add("--alpha", type=float, help="below 1, widens the MLS")
    add(
        "--tune-on",
        metavar="TEXT",
        help="choose alpha, or the square-root band's numbers and the discounts, on this "
        "held-out text",
    )
    add("--vocabulary", metavar="FILE", help="the words to keep, one a line; others become <unk>")
    add("--extra-words", metavar="FILE", help="words to add to the vocabulary, one a line")
    add(
        "--add-lambda",
        type=float,
        default=0.5,
        metavar="X",
        help="for that reference (default: 0.5)",
    )
    add("--divergence", default="kl", help=DIVERGENCE_HELP)
    add_solver(command)
    add("--jobs", type=int, metavar="N", help="worker processes for a cvxpy solver")
    add_encoding(add)


def flags_of_score(command: ArgumentParser) -> None:
    add = command.add_argument
    add("model", metavar="MODEL", help="an ARPA file")
    add("text", metavar="TEXT", nargs="+", help="one sentence a line")
    add("--json", action="store_true", help="JSON instead of a table")
    add_encoding(add)
    add("--model-encoding", metavar="NAME", help="the same for the model")


def train(args: Namespace) -> None:
    if args.output == "-":
        raise InputError("the model needs a file name; /dev/stdout sends it to standard output")
    check_paths(args.output, *args.text, args.tune_on, args.vocabulary, args.extra_words)

    def words(path: str | None) -> Any:
        if path is None:
            return None
        lines = list(files.read_sentences(path, encoding=args.encoding))
        if long := next((line for line in lines if len(line) > 1), None):
            raise InputError(f"{path} must have one word a line, not {' '.join(long)[:40]!r}")
        return [word for (word,) in lines]

    held_out = args.tune_on and list(files.read_sentences(args.tune_on, encoding=args.encoding))
    names = ("order", "reference", "reference_only", "alpha", "add_lambda", "divergence", "solver")
    model = NgramModel.fit(
        files.read_sentences(args.text, encoding=args.encoding),
        tune_on=held_out,
        vocabulary=words(args.vocabulary),
        extra_words=words(args.extra_words) or (),
        n_jobs=args.jobs,
        band=args.band,
        every_order=args.every_order,
        **{name: getattr(args, name) for name in names},
    )
    model.save(args.output)
    print(repr(model)[1:-1], file=sys.stderr)


def score(args: Namespace) -> None:
    check_paths(None, args.model, *args.text)
    model = NgramModel.load(args.model, encoding=args.model_encoding)
    result = asdict(model.evaluate(files.read_sentences(args.text, encoding=args.encoding)))
    print(as_json(result) if args.json else Table([result]))
