"""What each command does: read, call the library, print."""

import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from .. import files
from .._base.errors import InputError, LimitError
from .._compare import estimators
from .._conditional.result import estimate_conditional
from .._pmf import problem
from .._pmf.priors import PRIORS
from .._sample.counts import UNSEEN
from .._text.table import Table
from .output import check_paths, emit

MAX_PRINTED_CELLS = 5_000_000


def estimate(args: Namespace) -> None:
    check_paths(args.output, args.counts, args.prior)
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
    return emit(args, document, lambda: Table(rows))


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
    emit(args, document, lambda: Table(rows))


def compare(args: Namespace) -> None:
    check_paths(args.output, args.train, args.test)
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
    emit(args, table.rows, lambda: table)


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
