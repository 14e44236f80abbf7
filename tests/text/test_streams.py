"""Decoding, the token rule, atomic output and spreadsheet escapes."""

import bz2
import errno
import gzip
import io
import lzma
import os
import pickle
import re
import stat
import subprocess
import sys
import tarfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mls_cvx._base.errors import InputError, LimitError, MLSWarning
from mls_cvx._text import streams
from mls_cvx._text.output import guard_cell, unguard_cell, write_atomically
from mls_cvx._text.streams import read_blocks, read_running_text, split_lines, split_tokens

seeded = settings(derandomize=True, deadline=None, database=None)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def lines_of(data, encoding=None):
    return [line for _, lines in read_blocks(io.BytesIO(data), encoding) for line in lines]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_encodings(encoding, mark, pack):
    data = f"{mark}café 語\r\nb\u2028\x85\vc\r\rd".encode(encoding)
    assert lines_of(pack(data)) == ["café 語", "b\u2028\x85\vc", "", "d"]


def test_a_byte_order_mark_beats_the_option():
    assert lines_of("é".encode("utf-32"), "cp1251") == ["é"]


@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_chunk_boundaries_change_nothing(monkeypatch, size):
    monkeypatch.setattr(streams, "CHUNK_SIZE", size)
    blocks = read_blocks(io.BytesIO("aé\r\n語語\r\r\nlast".encode()))
    numbered = [pair for first, lines in blocks for pair in enumerate(lines, first)]
    assert numbered == [(1, "aé"), (2, "語語"), (3, ""), (4, "last")]


def test_an_open_text_file_is_read_and_left_open():
    stream = io.StringIO("\ufeffa\r\nb\n")
    assert list(read_blocks(stream)) == [(1, ["a", "b"])]
    assert not stream.closed


@pytest.mark.parametrize("text", ["café", "ação à São Paulo", "Größe Ärger", "“it\u2019s” 5 €"])
def test_western_text_is_read_with_a_warning(text):
    with pytest.warns(MLSWarning, match="line 2.*Windows-1252.*--encoding"):
        assert lines_of(f"a\n{text}".encode("cp1252")) == ["a", text]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("привет мир", "cp1251"),
        ("日本語 です", "shift-jis"),
        ("的 是 了", "gbk"),
        ("café Größe", "mac-roman"),
        ("café über", "cp850"),
        ("był mały żółw", "cp1250"),
    ],
)
def test_other_code_pages_must_be_named(text, encoding):
    with pytest.raises(InputError, match=r"line 1.*--encoding"):
        lines_of(text.encode(encoding))
    assert lines_of(text.encode(encoding), encoding) == [text]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"caf\xc3\xa9\ncaf\xe9\n", "line 2.*mixes"),
        (b"caf\xe9\ncaf\xc3\xa9\n", "--encoding"),
        (b"a\nb\nc\0d", "line 3.*NUL"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"PK\x03\x04", "zip"),
        (gzip.compress(b"a\n" * 99)[:-5], "gzip"),
        (gzip.compress(b"a\n" * 99)[:-8] + b"12345678", "gzip"),
        ("a\nb".encode("utf-16")[:-1], "line 2"),
    ],
    ids=range(8),
)
def test_damaged_input(data, message):
    with pytest.raises(InputError, match=message):
        lines_of(data)


def test_unreadable_paths(tmp_path):
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match=re.escape(str(path))):
            list(read_blocks(path))


def test_an_overlong_line_is_refused_before_it_is_all_read(monkeypatch):
    monkeypatch.setattr(streams, "MAX_LINE_LENGTH", 1_500_000)
    stream = io.BytesIO(b"a\n" + b"b" * 5_000_000)
    with pytest.raises(LimitError, match="line 2"):
        list(read_blocks(stream))
    assert stream.tell() < 3_000_000


def test_only_ascii_white_space_separates_tokens():
    for space in filter(str.isspace, map(chr, range(0x10000))):
        line = f"a{space}b"
        expected = ["a", "b"] if space in " \t\v\f\r\n" else [line]
        assert split_tokens(line) == expected
        assert split_lines([line, " c  d"]) == [expected, ["c", "d"]]


def test_gzip_output_is_reproducible(tmp_path):
    paths = [tmp_path / "a.gz", tmp_path / "b.gz"]
    for path in paths:
        with write_atomically(path) as stream:
            stream.write("é\r\n")
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert gzip.decompress(paths[0].read_bytes()) == "é\r\n".encode()


@pytest.mark.parametrize("name", ["out", "out.gz"])
@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (BrokenPipeError(), BrokenPipeError),
    ],
)
def test_a_failed_write_leaves_the_old_file(tmp_path, name, failure, raised):
    (path := tmp_path / name).write_text("old")
    with pytest.raises(raised), write_atomically(path) as stream:
        stream.write("new" * 10_000)
        raise failure
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == [name]


def test_unwritable_paths(tmp_path):
    for path in (tmp_path, tmp_path / "missing" / "out", f"{tmp_path}/folder/", ""):
        with pytest.raises(InputError, match="cannot write"), write_atomically(path):
            pass


@posix_only
def test_modes_and_links_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    link.symlink_to(target)
    previous = os.umask(0o027)
    try:
        for mode in (0o640, 0o604):
            with write_atomically(link) as stream:
                stream.write(oct(mode))
            assert (stat.S_IMODE(target.stat().st_mode), target.read_text()) == (mode, oct(mode))
            target.chmod(0o604)
    finally:
        os.umask(previous)
    assert link.is_symlink()


@posix_only
def test_a_fifo_is_written_in_place(tmp_path):
    os.mkfifo(path := tmp_path / "fifo")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with write_atomically(path) as stream:
            stream.write("a")
        assert reader.read() == b"a"


@posix_only
def test_redirected_standard_output_is_not_replaced(tmp_path):
    (path := tmp_path / "log").write_text("old ")
    code = (
        "from mls_cvx._text.output import write_atomically\n"
        "with write_atomically('/dev/stdout') as stream: stream.write('new')"
    )
    with path.open("a") as log:
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert path.read_text() == "old new"


def test_only_what_needs_it_is_escaped():
    assert [guard_cell(text) for text in ("=1+1", "@a", "-x", "'=")] == [
        "'=1+1",
        "'@a",
        "'-x",
        "''=",
    ]
    for text in ("a", "'tis", "''", "'", "-1", "a b", "'\""):
        assert guard_cell(text) == unguard_cell(text) == text


@seeded
@given(st.text("'\"=+-@ \t\n\\a1") | st.text())
def test_escapes_round_trip(text):
    cell = guard_cell(text)
    assert unguard_cell(cell) == text
    assert cell == cell.strip()
    assert cell[0] not in "=+@"


PACKERS = {"gzip": gzip, "bzip2": bz2, "xz": lzma}


@pytest.mark.parametrize("name", PACKERS)
def test_compressed_input(name):
    pack = PACKERS[name].compress
    assert lines_of(pack(b"a\n") + pack("é\n".encode())) == ["a", "é"]
    assert lines_of(pack(b"")) == []
    whole = pack(bytes(range(32, 127)) * 99)
    for damaged in (whole[:-9], whole[:30] + bytes(20) + whole[50:]):
        with pytest.raises(InputError, match=f"{name} data is truncated or corrupt"):
            lines_of(damaged)
    with pytest.raises(InputError, match="compressed twice"):
        lines_of(gzip.compress(whole))


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("XZ", lzma)])
def test_compressed_output(tmp_path, suffix, module):
    with write_atomically(path := tmp_path / f"out.{suffix}") as stream:
        stream.write("é\n")
    assert module.decompress(path.read_bytes()) == "é\n".encode()


def test_text_that_starts_like_a_binary_format_is_text():
    for line in ("BZh9 3", "PAR1 5", "x" * 256 + "mustard"):
        assert lines_of(line.encode()) == [line]


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_a_tar_archive_is_named(mode, form):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode=mode, format=form) as archive:
        archive.addfile(tarfile.TarInfo("counts.csv"))
    with pytest.raises(InputError, match="tar archive"):
        lines_of(data.getvalue())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"mmap lm http://kheafield.com/code format version 5\n\0", "KenLM binary"),
        (pickle.dumps({"a": 1}), "pickle"),
        ("a\né 語".encode()[:-1], "line 2.*ends in the middle of a character"),
        ("a\né 語".encode()[:-2], "ends in the middle"),
        ("a 語".encode()[:-1], "ends in the middle"),
        ("café".encode()[:-1], "ends in the middle"),
        ("語 é".encode()[1:], "starts in the middle"),
    ],
    ids=range(7),
)
def test_no_encoding_is_advised_where_none_would_help(data, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        lines_of(data)
    assert "encoding" not in str(refusal.value)


@pytest.mark.parametrize(("text", "encoding"), [("猫 が", "iso-2022-jp"), ("한 글", "iso-2022-kr")])
def test_escape_codes_are_not_words(text, encoding):
    data = b"a\n" + text.encode(encoding)
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        lines_of(data)
    assert lines_of(data, encoding) == ["a", text]
    assert lines_of(b"\x1b[1mbold\x1b(B") == ["\x1b[1mbold\x1b(B"]  # a terminal's codes


@pytest.mark.parametrize("size", [4, 6, 100])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_joined_files_lose_each_byte_order_mark(monkeypatch, encoding, size):
    monkeypatch.setattr(streams, "CHUNK_SIZE", size)
    parts = ["the cat\n", "", "the dog\r\n", "the end"]
    data = b"".join(part.encode(encoding) for part in parts)
    assert lines_of(data) == ["the cat", "the dog", "the end"]


def test_byte_order_marks_within_a_line_of_running_text():
    assert list(read_running_text(io.StringIO("a \ufeffb\t\ufeffc\ufeff\n"))) == [["a b\tc"]]
    with pytest.warns(MLSWarning, match="line 2.*joined"):
        assert list(read_running_text(io.StringIO("a\nb\ufeffc\n"))) == [["a", "b\ufeffc"]]
