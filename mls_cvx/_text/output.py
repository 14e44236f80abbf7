"""Output that cannot damage a file, and cells that stay text in a spreadsheet."""

import io
import json
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TextIO

from .._base.errors import InputError
from .compression import packed


@contextmanager
def write_atomically(path: str | os.PathLike[str]) -> Iterator[TextIO]:
    """Give a UTF-8 stream that replaces `path` once complete, compressed as its name says."""
    name = os.fspath(path)
    try:
        with (
            _replacing(name) as file,
            io.TextIOWrapper(packed(file, name), encoding="utf-8", newline="") as text,
        ):
            yield text
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror or error}") from None
    except UnicodeEncodeError as error:
        bad = error.object[error.start : error.end]
        raise InputError(f"cannot write {name}: {bad!a} has no UTF-8 form") from None


@contextmanager
def _replacing(name: str) -> Iterator[IO[bytes]]:
    if "\0" in name or not os.path.basename(name):
        raise InputError(f"cannot write {name!r}: it is not a file name")
    try:
        mode = os.stat(name).st_mode
    except FileNotFoundError:
        mode = None
    # /dev/stdout may lead to a regular file, but one that the shell holds open.
    is_descriptor = re.match(r"/dev/(std(out|err)$|fd/)|/proc/\w+/fd/", os.path.abspath(name))
    if is_descriptor or (mode is not None and not stat.S_ISREG(mode)):
        with open(name, "ab") as file:
            yield file
        return
    target = os.path.realpath(name)
    if mode is not None and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {name}: it is read-only")  # a rename would not notice
    folder, base = os.path.split(target)
    temporary = os.path.join(folder, f".{base[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb", buffering=0) as raw:
            if mode is not None:
                with suppress(PermissionError):  # some file systems have no modes
                    os.chmod(temporary, stat.S_IMODE(mode))
            # The caller closes its stream, and the descriptor has to outlive that for fsync.
            with open(raw.fileno(), "wb", closefd=False) as file:
                yield file
            os.fsync(raw.fileno())
        os.replace(temporary, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
        raise


_NOT_A_SYMBOL = re.compile(r"'*((?!-[0-9]+(\.[0-9]+)?\Z)[=+\-@]|(Grand )?(Total|TOTAL)\Z)")
_FRAGILE = re.compile(r"""\A([\s\ufeff]|\Z|'".*"\Z)|\s\Z|[\x00-\x1f\x7f-\x9f\ud800-\udfff]""")


def guard_cell(text: str) -> str:
    """Spell a symbol so that a spreadsheet keeps it as text and `unguard_cell` restores it.

    What could start a formula, or pass for a Total row, gets a leading apostrophe. What a reader
    would trim or drop (outer spaces, control characters, the empty symbol) becomes an apostrophe
    and a JSON string.
    """
    if _FRAGILE.search(text):
        return "'" + json.dumps(text)
    return "'" + text if _NOT_A_SYMBOL.match(text) else text


def unguard_cell(cell: str) -> str:
    """Undo `guard_cell`; a cell that it would not have written, such as 'tis, stays as it is."""
    if not cell.startswith("'"):
        return cell
    text = cell[1:]
    if text.startswith('"'):
        with suppress(ValueError):
            text = json.loads(text)
    return text if guard_cell(text) == cell else cell
