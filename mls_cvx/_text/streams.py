"""Text from files and streams: decoding, line ends and the token rule."""

import codecs
import gzip
import io
import os
import re
import sys
import warnings
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, islice
from typing import IO, Any, TypeAlias

from .._base.errors import InputError, LimitError, MLSWarning

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
"""A path, "-" for standard input, or an open binary or text file."""

CHUNK_SIZE = 1 << 20
MAX_LINE_LENGTH = 100_000_000  # characters; the text8 corpus is one line of this length


def source_name(source: Source) -> str:
    """What a message calls `source`."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) and name else "the input"


def read_blocks(source: Source, encoding: str | None = None) -> Iterator[tuple[int, list[str]]]:
    """Yield (number of the first line, lines without their ends), about 1 MB at a time."""
    return decode_blocks(read_chunks(source), source_name(source), encoding)


def read_chunks(source: Source) -> Iterator[bytes | str]:
    """Yield the contents in non-empty pieces, unpacked if gzip; text only from a text file."""
    name = source_name(source)
    try:
        with ExitStack() as stack:
            stream = _open(source, stack)
            if isinstance(stream.read(0), bytes):
                rewound = _Rewound(stream)
                stream = io.BufferedReader(rewound)
                if rewound.head == b"\x1f\x8b":
                    stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            while chunk := stream.read(CHUNK_SIZE):
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{name}: the gzip data is truncated or corrupt ({error})") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    except InputError:
        raise
    except ValueError as error:  # a closed file, or a text file opened in the wrong encoding
        raise InputError(f"cannot read {name}: {error}") from None


def _open(source: Source, stack: ExitStack) -> Any:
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
    """Shows the first two bytes of a stream and still reads them, since a pipe cannot seek."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        self.head = stream.read(1)
        self.head += stream.read(1) if self.head else b""
        self.ended = len(self.head) < 2

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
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
    decoder = _Decoder(name, encoding)
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    number = 1
    unfinished: list[str] = []  # pieces of the line that runs past the end of a chunk
    length = 0
    for index, chunk in enumerate(chain(chunks, [b""])):
        text = chunk if isinstance(chunk, str) else decoder.decode(chunk, number)
        text = line_ends.decode(text.removeprefix("\ufeff") if index == 0 else text, not chunk)
        if (position := text.find("\0")) >= 0:
            raise InputError(
                f"{name}, line {number + _line_ends_in(text[:position])}: a NUL byte, so this is "
                "binary data and not text (for UTF-16 or UTF-32, name it with --encoding)"
            )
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


def _line_ends_in(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n")


# Encodings

_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook, not text; unpack it or save it as text",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as xlsx, CSV or plain text",
    b"%PDF-": "a PDF file; save it as text",
    b"BZh91AY&SY": "bzip2 data; unpack it (gzip is read as it is)",
    b"\xfd7zXZ\0": "xz data; unpack it (gzip is read as it is)",
    b"\x28\xb5\x2f\xfd": "Zstandard data; unpack it (gzip is read as it is)",
}
_CONTROL = r"[\x00-\x08\x0e-\x19]"
_LETTER = "A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\xff"
_NOT_WESTERN = "|".join(  # how other code pages look when taken for Windows-1252
    [
        "[\xc0-\xff]{3}",  # Cyrillic, Greek, Hebrew and Arabic words
        "^(?=.*[\xc0-\xff\u0192\u201a])[^A-Za-z]{2,}$",  # short ones, and CJK characters
        "[a-z][\xc0-\xd6\u0152\u0160\u0178\u017d\u0192\u201a]",  # DOS and Mac accents
        f"[{_LETTER}][\xa1-\xac\xaf-\xb3\xb5\xb6\xb8-\xbf\u201e\u2020-\u2022\u2030][{_LETTER}]",
    ]
)


class _Decoder:
    """Decodes by byte-order mark, else as told, else as UTF-8, else warily as Windows-1252."""

    def __init__(self, name: str, encoding: str | None) -> None:
        self.name = name
        self.encoding = None if encoding is None else _codec_name(encoding)
        self.codec: codecs.IncrementalDecoder | None = None
        self.ascii_so_far = True
        self.guessed_western = False

    def decode(self, data: bytes, line: int) -> str:
        """The text of the next chunk, which starts in `line`; an empty chunk is the end."""
        if self.guessed_western:
            return self._decode_western(data, line)
        self.codec = self.codec or self._choose_codec(data)
        try:
            text = self.codec.decode(data, not data)
        except UnicodeDecodeError as error:
            before = error.object[: error.start]
            if self.encoding is None and self.ascii_so_far and before.isascii():
                return self._decode_western(error.object, line)
            line += _line_ends_in(before.decode(self.encoding or "utf-8", "replace"))
            raise self._refusal(line, f"byte 0x{error.object[error.start]:02X}") from None
        except UnicodeError as error:
            raise self._refusal(line, f"the text ({error})") from None
        self.ascii_so_far &= text.isascii()
        return text

    def _choose_codec(self, head: bytes) -> codecs.IncrementalDecoder:
        for magic, description in _NOT_TEXT.items():
            if head.startswith(magic):
                raise InputError(f"{self.name}, line 1: this is {description}")
        marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)]
        if marked:
            self.encoding = marked[0]
        elif self.encoding is None:
            self.encoding = _evident_utf16(head)
        elif self.encoding in ("utf-16", "utf-32"):
            self.encoding += "-be" if head[::2].count(0) > head[1::2].count(0) else "-le"
        return codecs.getincrementaldecoder(self.encoding or "utf-8")()

    def _decode_western(self, data: bytes, line: int) -> str:
        text = data.decode("cp1252", "replace")
        if text.isascii():
            return text
        words = list(islice(_words_beyond_ascii(text), 1000))
        first = words[0]
        line += _line_ends_in(text[: text.index(first)])
        if re.search(_CONTROL, text):
            raise InputError(
                f"{self.name}, line {line}: this is binary data, or text that needs --encoding"
            )
        has_utf8 = not data.decode("utf-8", "ignore").isascii()
        if has_utf8 or "\ufffd" in text or _mostly_foreign(words):
            raise InputError(
                f"{self.name}, line {line}: the text is not UTF-8, nor does it look like "
                f"Windows-1252 ({first[:40]!r}); name its encoding with --encoding, such as "
                "cp1250, cp1251, mac-roman, gbk or shift-jis"
                + ("; or if it mixes encodings, save it again as UTF-8" if has_utf8 else "")
            )
        if not self.guessed_western:
            warnings.warn(
                f"{self.name}, line {line}: not UTF-8, so it is read as Windows-1252, which gives "
                f"{first[:40]!r}; if that is wrong, name the encoding with --encoding",
                MLSWarning,
                stacklevel=2,
            )
        self.guessed_western = True
        return text

    def _refusal(self, line: int, what: str) -> InputError:
        cause = self.encoding or "UTF-8 throughout: the file is damaged or mixes encodings"
        return InputError(
            f"{self.name}, line {line}: at {what}, the text is not valid {cause}; "
            "save it again as UTF-8, or name its encoding with --encoding"
        )


def _codec_name(encoding: str) -> str:
    try:
        "a".encode(encoding)  # also turns away codecs that are not for text, such as zlib
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"unknown encoding {encoding!r}; --encoding takes a name such as utf-8 or cp1252"
        ) from None


def _evident_utf16(head: bytes) -> str | None:
    """Digits, spaces and line ends leave a zero in every second byte, always on the same side."""
    head = head[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= max(10 * min(even, odd), len(head) // 20, 1):
        return None
    encoding = "utf-16-be" if even > odd else "utf-16-le"
    text = head.decode(encoding, "replace")
    return encoding if re.search("[ \t\r\n,]", text) and not re.search(_CONTROL, text) else None


def _words_beyond_ascii(text: str) -> Iterator[str]:
    words = (match[0] for match in re.finditer(r"[A-Za-z\x80-\uffff]+", text))
    return (word for word in words if not word.isascii())


def _mostly_foreign(words: Sequence[str]) -> bool:
    lone_letters = {word for word in words if len(word) == 1 and word.isalpha()}
    if len(lone_letters) > 20 and all(len(word) == 1 for word in words):
        return True  # a whole alphabet, as in a table of letter counts
    return 4 * sum(bool(re.search(_NOT_WESTERN, word[:40])) for word in words) > len(words)


# Tokens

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
