"""Text from files and streams: unpacking, line ends and the token rule."""

import io
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from .._base.errors import InputError, LimitError, warn
from .compression import SIGNATURE_LENGTH, unpacked
from .decoding import Decoder, line_ends_in

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
"""A path, "-" for standard input, or an open binary or text file."""

CHUNK_SIZE = 1 << 20
MAX_LINE_LENGTH = 100_000_000  # characters; the text8 corpus is one line of this length
_MARK_AT_EDGE = re.compile(r"(?<!\S)\ufeff++|(?<!\ufeff)\ufeff++(?!\S)", re.ASCII)  # of a word


def source_name(source: Source) -> str:
    """What a message calls `source`."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) and name else "the input"


def read_blocks(source: Source, encoding: str | None = None) -> Iterator[tuple[int, list[str]]]:
    """Yield (number of the first line, lines without their ends), about 1 MB at a time."""
    return decode_blocks(read_chunks(source), source_name(source), encoding)


def read_running_text(source: Source, encoding: str | None = None) -> Iterator[list[str]]:
    """The lines of `read_blocks`, without the byte-order marks that joining files puts in them."""
    has_warned = False
    for first, lines in read_blocks(source, encoding):
        if "\ufeff" in "".join(lines):
            lines = [_MARK_AT_EDGE.sub("", line) for line in lines]
            inside = [number for number, line in enumerate(lines, first) if "\ufeff" in line]
            if inside and not has_warned:
                has_warned = True
                warn(
                    f"{source_name(source)}, line {inside[0]}: a byte-order mark is kept inside "
                    "a word; if two files were joined there, put a line end between them"
                )
        yield lines


def read_chunks(source: Source) -> Iterator[bytes | str]:
    """Yield the contents in non-empty pieces, unpacked; text only from a text file."""
    name = source_name(source)
    try:
        with ExitStack() as stack:
            stream = _open(source, stack)
            if isinstance(stream.read(0), bytes):
                rewound = _Rewound(stream)
                buffered = io.BufferedReader(rewound)
                stream = stack.enter_context(unpacked(buffered, rewound.head, name))
            while chunk := stream.read(CHUNK_SIZE):
                yield chunk
    except EOFError as error:  # from a compressed file that the caller opened
        raise InputError(f"cannot read {name}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    except InputError:
        raise
    except ValueError as error:  # a closed file, or a text file opened in the wrong encoding
        raise InputError(f"cannot read {name}: {error}") from None


def _open(source: Source, stack: ExitStack) -> IO[Any]:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("cannot read standard input: it is closed")
        return getattr(sys.stdin, "buffer", sys.stdin)  # bytes, so the locale has no say
    if isinstance(source, str | os.PathLike):
        return stack.enter_context(open(source, "rb"))
    if not hasattr(source, "read"):
        raise InputError(f"expected a path, '-' or an open file, not {type(source).__name__}")
    return source


class _Rewound(io.RawIOBase):
    """Shows the first bytes of a stream and still reads them, since a pipe cannot seek."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        self.head = b""
        while len(self.head) < SIGNATURE_LENGTH and (byte := stream.read(1)):
            self.head += byte
        self.ended = len(self.head) < SIGNATURE_LENGTH

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        buffer = memoryview(buffer)
        size = len(buffer)
        data, self.head = self.head[:size], self.head[size:]
        if not data and not self.ended:
            # Once only past the end: a terminal would wait for a second Ctrl-D.
            data = getattr(self.stream, "read1", self.stream.read)(size)
            self.ended = not data
        buffer[: len(data)] = data
        return len(data)


def decode_blocks(
    chunks: Iterable[bytes | str], name: str, encoding: str | None = None
) -> Iterator[tuple[int, list[str]]]:
    """`read_blocks` for a caller that has already looked at the first chunk."""
    decoder = Decoder(name, encoding)
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    number = 1
    unfinished: list[str] = []  # pieces of the line that runs past the end of a chunk
    length = 0
    for chunk in chain(chunks, [b""]):
        text = chunk if isinstance(chunk, str) else decoder.decode(chunk, number)
        text = line_ends.decode(text, not chunk)
        if (position := text.find("\0")) >= 0:
            raise InputError(
                f"{name}, line {number + line_ends_in(text[:position])}: a NUL byte, so this is "
                "binary data and not text (for UTF-16 or UTF-32, name it with --encoding)"
            )
        if "\ufeff" in text:  # files joined by `cat` each bring their byte-order mark
            text = re.sub("\n\ufeff+", "\n", text if length else text.lstrip("\ufeff"))
        lines = text.split("\n")
        length += len(lines[0])
        if length > MAX_LINE_LENGTH:
            raise LimitError(
                f"{name}, line {number}: longer than the limit of {MAX_LINE_LENGTH:,} "
                "characters; break the text into lines"
            )
        unfinished.append(lines[0])
        if len(lines) > 1:
            lines[0] = "".join(unfinished)
            unfinished = [lines.pop()]
            length = len(unfinished[0])
            count = len(lines)  # taken first, because the caller may change the list
            yield number, lines
            number += count
    if length:
        yield number, ["".join(unfinished)]


_TOKEN = re.compile(r"[^ \t\v\f\r\n]+")
_SPACE_ONLY_TO_PYTHON = (
    "\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009"
    "\u200a\u2028\u2029\u202f\u205f\u3000"
)


def split_tokens(line: str) -> list[str]:
    """Split at ASCII white space only, as KenLM does: a no-break space is part of its token."""
    return _TOKEN.findall(line)


def split_lines(lines: Sequence[str]) -> list[list[str]]:
    """`split_tokens` of each line, with the quicker `str.split` wherever the two agree."""
    text = "".join(lines)
    if any(space in text for space in _SPACE_ONLY_TO_PYTHON):
        return [line.split() if line.isprintable() else split_tokens(line) for line in lines]
    return list(map(str.split, lines))
