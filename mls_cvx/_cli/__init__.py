"""The command line: results on standard output, everything else on standard error.

`arguments` and `flags` define it. `commands`, `lm` and `demo` do the work, between `inputs` and
`output`.
"""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._base.ctrl_c import keeping_ctrl_c
from .._base.errors import InputError, MLSError, MLSWarning
from .._text.table import printable
from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with keeping_ctrl_c(), warnings.catch_warnings():
            warnings.simplefilter("always", MLSWarning)
            warnings.showwarning = lambda message, *_, **__: _say("note", message)
            arguments = parser().parse_args(argv)
            arguments.run(arguments)
            sys.stdout.flush()
    except MLSError as error:
        _say("error", error)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        _say("error", "out of memory; try less data or a lower order")
        return 1
    except OSError as error:
        # Python would try to flush standard output again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        _say("error", error)
        return 1
    return 0


def _say(kind: str, message: object) -> None:
    print(f"mls-cvx: {kind}: {printable(str(message))}", file=sys.stderr)
