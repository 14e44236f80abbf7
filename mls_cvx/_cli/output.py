"""Where results go, and in what form."""

import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._text.output import write_atomically
from .._text.table import Table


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


def emit(args: Namespace, document: Any, table: Callable[[], Table]) -> None:
    path = None if args.output == "-" else args.output
    suffix = Path(str(path).lower().removesuffix(".gz")).suffix
    if args.json and args.csv:
        raise InputError("give --json or --csv, not both")
    if suffix in (".xlsx", ".xls", ".tsv"):
        raise InputError(f"cannot write {suffix} files; name the output .csv or .json")
    if args.json or (suffix == ".json" and not args.csv):
        text = as_json(document) + "\n"
    else:
        text = table().to_csv() if args.csv or args.output else f"{table()}\n"
    if path is None:
        for start in range(0, len(text), 4096):  # one long write can miss that the pipe has closed
            sys.stdout.write(text[start : start + 4096])
    else:
        with write_atomically(path) as file:
            file.write(text)


def as_json(document: Any) -> str:
    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(finite, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(document), indent=1)
