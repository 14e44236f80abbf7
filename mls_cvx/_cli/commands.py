"""What each command does: read, call the library, print."""

import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import files
from .._base.errors import InputError, LimitError
from .._compare import estimators
from .._conditional.result import estimate_conditional
from .._ngram.model import NgramModel
from .._pmf import problem
from .._pmf.priors import PRIORS
from .._sample.counts import UNSEEN
from .._text.output import write_atomically
from .._text.table import Table

MAX_PRINTED_CELLS = 5_000_000


def estimate(args: Namespace) -> None:
    _check_paths(args.output, args.counts, args.prior)
    options = {"divergence": args.divergence, "solver": args.solver, "alpha": args.alpha}
    if args.two_way:
        return _estimate_two_way(args, options)
    result = problem.estimate(
        _counts(args.counts, args),
        _prior(args, "uniform"),
        unseen=args.unseen or 0,
        formulation=args.formulation or "band",
        **options,
    )
    summary = [repr(result)[1:-1], *result.notes]
    summary += [f"each unseen symbol has probability {result.unseen_probability:.6g}"] * (
        result.unseen > 0
    )
    print("\n".join(summary), file=sys.stderr)
    fields = ("unseen", "unseen_probability", "divergence", "alpha", "objective", "gap", "solver")
    document = {"pmf": result.to_dict()} | {field: getattr(result, field) for field in fields}
    lines = zip(
        result.symbols, result.counts.astype(int).tolist(), result.pmf.tolist(), strict=True
    )
    rows = ({"symbol": symbol, "count": n, "probability": p} for symbol, n, p in lines)
    return _emit(args, document, lambda: Table(rows))


def _estimate_two_way(args: Namespace, options: dict[str, Any]) -> None:
    for flag in ("unseen", "unseen_weight", "text", "symbol_column", "count_column"):
        if getattr(args, flag):
            raise InputError(f"--{flag.replace('_', '-')} does not go with --two-way")
    counts = files.read_two_way(args.counts, **_reading(args))
    table = estimate_conditional(
        counts, _prior(args, "marginal"), formulation=args.formulation, **options
    )
    if table.shape[0] * table.shape[1] > MAX_PRINTED_CELLS:
        raise LimitError(
            f"{table.shape[0]:,} x {table.shape[1]:,} probabilities exceed the limit of "
            f"{MAX_PRINTED_CELLS:,} to print; estimate_conditional() in Python keeps them sparse"
        )
    print(repr(table)[1:-1], file=sys.stderr)
    dense = zip(table.rows, table.to_dense().tolist(), strict=True)
    pmf = {row: dict(zip(table.columns, p, strict=True)) for row, p in dense}
    document = {"pmf": pmf} | {name: getattr(table, name) for name in options}
    cells = ((row, column, p) for row in pmf for column, p in pmf[row].items())
    rows = ({"row": row, "column": column, "probability": p} for row, column, p in cells)
    _emit(args, document, lambda: Table(rows))


def compare(args: Namespace) -> None:
    _check_paths(args.output, args.train, args.test)
    names = (
        "estimators",
        "priors",
        "divergences",
        "unseen",
        "alpha",
        "solver",
        "splits",
        "held_out",
        "seed",
    )
    table = estimators.compare(
        _counts(args.train, args),
        None if args.test is None else _counts(args.test, args),
        **{name: getattr(args, name) for name in names},
    )
    _emit(args, table.rows, lambda: table)


def train(args: Namespace) -> None:
    if args.output == "-":
        raise InputError("the model needs a file name; /dev/stdout sends it to standard output")
    _check_paths(args.output, *args.text, args.tune_on, args.vocabulary, args.extra_words)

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
        **{name: getattr(args, name) for name in names},
    )
    model.save(args.output)
    print(repr(model)[1:-1], file=sys.stderr)


def score(args: Namespace) -> None:
    _check_paths(None, args.model, *args.text)
    model = NgramModel.load(args.model, encoding=args.model_encoding)
    result = asdict(model.evaluate(files.read_sentences(args.text, encoding=args.encoding)))
    print(_json(result) if args.json else Table([result]))


def _check_paths(output: str | None, *inputs: str | None) -> None:
    """Refuse at once what would otherwise fail, or lose data, after the work is done."""
    if inputs.count("-") > 1:
        raise InputError("standard input (-) can be read only once")
    if output in (None, "-"):
        return
    target = Path(str(output))
    if target.is_dir() or not target.absolute().parent.is_dir():
        cause = "it is a directory" if target.is_dir() else "its directory does not exist"
        raise InputError(f"cannot write {output}: {cause}")
    if target.is_file() and any(
        path and os.path.isfile(path) and target.samefile(path) for path in inputs
    ):
        raise InputError(f"{output} is also an input; choose another name for the output")


def _reading(args: Namespace) -> dict[str, Any]:
    return {"encoding": args.encoding, "decimal": args.decimal, "sheet": args.sheet}


def _counts(path: str, args: Namespace) -> dict[str, int]:
    if not args.text:
        columns = {"symbol_column": args.symbol_column, "count_column": args.count_column}
        return files.read_counts(path, **columns, **_reading(args))
    counts = files.count_words(path, encoding=args.encoding)
    if not counts:
        raise InputError(f"{path} is empty: it has no words")
    return counts


def _prior(args: Namespace, default: str) -> Any:
    prior = args.prior or default
    is_file = prior == "-" or os.path.exists(prior) or bool(Path(prior).suffix)
    if prior.lower() in PRIORS or prior == default or not is_file:
        return prior
    weights: dict[Any, float] = files.read_prior(
        prior, encoding=args.encoding, decimal=args.decimal
    )
    if not args.unseen:
        return weights
    if args.unseen_weight is None:
        raise InputError(
            "with a prior file and --unseen, give --unseen-weight for each unseen symbol"
        )
    return weights | {UNSEEN: args.unseen_weight}


def _emit(args: Namespace, document: Any, table: Callable[[], Table]) -> None:
    path = None if args.output == "-" else args.output
    suffix = Path(str(path).lower().removesuffix(".gz")).suffix
    if args.json and args.csv:
        raise InputError("give --json or --csv, not both")
    if suffix in (".xlsx", ".xls", ".tsv"):
        raise InputError(f"cannot write {suffix} files; name the output .csv or .json")
    if args.json or (suffix == ".json" and not args.csv):
        text = _json(document) + "\n"
    else:
        text = table().to_csv() if args.csv or args.output else f"{table()}\n"
    if path is None:
        for start in range(0, len(text), 4096):  # one long write can miss that the pipe has closed
            sys.stdout.write(text[start : start + 4096])
    else:
        with write_atomically(path) as file:
            file.write(text)


def _json(document: Any) -> str:
    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(finite, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(document), indent=1)
