"""From bytes to text: which encoding a file has, or why it is no text at all."""

import codecs
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from .._base.errors import InputError, warn

_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {  # patterns for the first bytes
    rb"PK\x03\x04": "a zip archive or a workbook, not text; unpack it or save it as text",
    rb"(?s).{257}ustar(\x00|  \x00)": "a tar archive; unpack it, and name the file inside",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive; unpack it, and name the file inside",
    rb"\x28\xb5\x2f\xfd": "Zstandard data; unpack it (gzip, bzip2 and xz are read as they are)",
    rb"\x04\x22\x4d\x18": "LZ4 data; unpack it (gzip, bzip2 and xz are read as they are)",
    rb"\x1f\x8b|BZh[1-9]1AY&SY|\xfd7zXZ\x00": "compressed twice; unpack it once",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as xlsx, CSV or plain text",
    rb"%PDF-": "a PDF file; save it as text",
    rb"mmap lm http": "a KenLM binary model; give the ARPA file that it was built from",
    rb"PAR1\x15|ARROW1\x00": "a Parquet or Arrow file; save it as CSV",
    rb"SQLite format 3\x00": "an SQLite database; export the table as CSV",
    rb"(RDX\d\n)?X\n\x00\x00\x00": "R's binary data; save it with write.csv()",
    rb"\x93NUMPY|\x80[\x02-\x05]": "a NumPy file or a pickle; load it in Python, or save it as CSV",
}
_ISO_2022 = re.compile(rb"\x1b(\$[@AB()]|\([IJ])")  # valid as ASCII, and nonsense if read so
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


class Decoder:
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
        if self.encoding is None and b"\x1b" in data and (escape := _ISO_2022.search(data)):
            line += line_ends_in(data[: escape.start()].decode("latin-1"))
            raise InputError(
                f"{self.name}, line {line}: the text has ISO 2022 escape codes; name its encoding "
                "with --encoding, such as iso-2022-jp or iso-2022-kr"
            )
        try:
            text = self.codec.decode(data, not data)
        except UnicodeDecodeError as error:
            before = error.object[: error.start]
            if not data and not self._may_be_last_western_letter(error.object):
                raise self._cut(line, "ends") from None
            if self.encoding is None and self.ascii_so_far and before.isascii():
                return self._decode_western(error.object, line)
            line += line_ends_in(before.decode(self.encoding or "utf-8", "replace"))
            raise self._refusal(line, f"byte 0x{error.object[error.start]:02X}") from None
        except UnicodeError as error:
            raise self._refusal(line, f"the text ({error})") from None
        self.ascii_so_far &= text.isascii()
        return text

    def _may_be_last_western_letter(self, rest: bytes) -> bool:
        """The last byte of "café" in Windows-1252 could also start a character of UTF-8."""
        return self.encoding is None and self.ascii_so_far and len(rest) == 1 and rest[0] > 0xC5

    def _choose_codec(self, head: bytes) -> codecs.IncrementalDecoder:
        for signature, description in _NOT_TEXT.items():
            if re.match(signature, head):
                raise InputError(f"{self.name}, line 1: this is {description}")
        if self.encoding in (None, "utf-8") and _starts_inside_utf8(head):
            raise self._cut(1, "starts")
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
        line += line_ends_in(text[: text.index(first)])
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
                + ("; or it mixes encodings, or has cut characters" if has_utf8 else "")
            )
        if not self.guessed_western:
            warn(
                f"{self.name}, line {line}: not UTF-8, so it is read as Windows-1252, which gives "
                f"{first[:40]!r}; if that is wrong, name the encoding with --encoding"
            )
        self.guessed_western = True
        return text

    def _cut(self, line: int, where: str) -> InputError:
        return InputError(
            f"{self.name}, line {line}: the text {where} in the middle of a character, so the "
            "file is truncated; fetch it again, or cut it between lines"
        )

    def _refusal(self, line: int, what: str) -> InputError:
        cause = self.encoding or "UTF-8: a character is cut short, or the file mixes encodings"
        return InputError(
            f"{self.name}, line {line}: at {what}, the text is not valid {cause}; "
            "save it again as UTF-8, or name its encoding with --encoding"
        )


def _codec_name(encoding: str) -> str:
    try:
        "a".encode(encoding, "replace")  # also turns away codecs not for files: zlib, idna
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"unknown encoding {encoding!r}; --encoding takes a name such as utf-8 or cp1252"
        ) from None


def _starts_inside_utf8(head: bytes) -> bool:
    """Whether the last bytes of a character come first, and UTF-8 beyond ASCII follows."""
    stump = re.match(rb"[\x80-\xbf]{1,3}", head)
    if not stump:
        return False
    try:
        return not codecs.getincrementaldecoder("utf-8")().decode(head[stump.end() :]).isascii()
    except UnicodeDecodeError:
        return False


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


def line_ends_in(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n")
