"""gzip, bzip2 and xz: known by their first bytes when read, and by the name when written."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO, NamedTuple, cast

from .._base.errors import InputError

SIGNATURE_LENGTH = 10


class _Format(NamedTuple):
    name: str
    module: str  # imported on use, since a Python can be built without bz2 and lzma
    suffix: str
    signature: bytes


_FORMATS = (
    _Format("gzip", "gzip", ".gz", rb"\x1f\x8b"),
    _Format("bzip2", "bz2", ".bz2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    _Format("xz", "lzma", ".xz", rb"\xfd7zXZ\x00"),
)


@contextmanager
def unpacked(stream: IO[bytes], head: bytes, name: str) -> Iterator[IO[bytes]]:
    """`stream`, unpacked if `head`, its start, shows that it is compressed."""
    packing = next((each for each in _FORMATS if re.match(each.signature, head)), None)
    if packing is None:
        yield stream
        return
    opener = _opener(packing, name)
    damage = import_module("lzma").LZMAError if packing.name == "xz" else zlib.error
    try:
        with opener(stream, "rb") as file:
            yield file
    except (EOFError, OSError, damage) as error:
        if getattr(error, "errno", None):
            raise  # the system failed, not the data
        raise InputError(
            f"{name}: the {packing.name} data is truncated or corrupt ({error})"
        ) from None


def packed(file: IO[bytes], name: str) -> IO[bytes]:
    """`file`, compressing what is written to it if `name` asks for that."""
    packing = _named_by(name)
    if packing is None:
        return file
    if packing.name == "gzip":
        # With no name or time in the header, the same text gives the same bytes.
        return cast(IO[bytes], gzip.GzipFile("", "wb", 4, file, mtime=0))
    return _opener(packing, name)(file, "wb")


def without_packing_suffix(name: str) -> str:
    packing = _named_by(name)
    return name[: -len(packing.suffix)] if packing else name


def _named_by(name: str) -> _Format | None:
    return next((each for each in _FORMATS if name.lower().endswith(each.suffix)), None)


def _opener(packing: _Format, name: str) -> Callable[[IO[bytes], str], IO[bytes]]:
    try:
        return import_module(packing.module).open
    except ImportError:
        raise InputError(f"{name}: this Python was built without {packing.name} support") from None
