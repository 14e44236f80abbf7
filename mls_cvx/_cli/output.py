"""Where results go, and in what form."""

import io
import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import AbstractContextManager, redirect_stdout
from itertools import chain, islice
from pathlib import Path
from typing import Literal, TypeAlias

from .._base.errors import InputError
from .._text.compression import without_packing_suffix
from .._text.formatting import Columns, aligned_lines, csv_lines
from .._text.output import write_atomically
from .._text.table import Table

Form: TypeAlias = Literal["json", "csv", "text"]


def check_paths(output: str | None, *inputs: str | None) -> None:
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


def solvers_to_stderr() -> AbstractContextManager[object]:
    """A solver that fails may print, and that must not end up among the results."""
    return redirect_stdout(sys.stderr)


def output_form(args: Namespace) -> Form:
    suffix = Path(without_packing_suffix(str(args.output).lower())).suffix
    if args.json and args.csv:
        raise InputError("give --json or --csv, not both")
    if suffix in (".xlsx", ".xls", ".tsv"):
        raise InputError(f"cannot write {suffix} files; name the output .csv or .json")
    if args.json or (suffix == ".json" and not args.csv):
        return "json"
    return "csv" if args.csv or args.output else "text"


def emit_json(args: Namespace, document: object) -> None:
    _emit(args, chain(json.JSONEncoder(indent=1).iterencode(_finite(document)), ["\n"]))


def emit_columns(args: Namespace, columns: Columns) -> None:
    """As CSV or aligned text, a line at a time, since there may be millions."""
    if output_form(args) == "csv":
        _emit(args, csv_lines(columns))
    else:
        _emit(args, (f"{line}\n" for line in aligned_lines(columns, {})))


def emit_table(args: Namespace, table: Table) -> None:
    form = output_form(args)
    if form == "json":
        emit_json(args, table.rows)
    else:
        _emit(args, [table.to_csv() if form == "csv" else f"{table}\n"])


def as_json(document: object) -> str:
    return json.dumps(_finite(document), indent=1)


def _emit(args: Namespace, pieces: Iterable[str]) -> None:
    if args.output not in (None, "-"):
        with write_atomically(args.output) as file:
            file.writelines(pieces)
        return
    if output_form(args) == "csv" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")  # CSV has its own line ends, which Windows would double
    # Few writes, in case the stream is unbuffered; but one long write can miss a closed pipe.
    remaining = iter(pieces)
    while batch := list(islice(remaining, 100)):
        sys.stdout.write("".join(batch))


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
