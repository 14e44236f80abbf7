"""Running text from one or several sources."""

import gzip
import io

import pytest

from mls_cvx._base.errors import InputError
from mls_cvx.files import count_words, read_sentences


def test_several_sources_do_not_run_together(tmp_path):
    (tmp_path / "a").write_bytes("the\vcat\r\n \r\nNew\xa0York".encode())
    (tmp_path / "b").write_bytes(gzip.compress("the end".encode("utf-16")))
    sources = [tmp_path / "a", str(tmp_path / "b")]
    assert list(read_sentences(sources)) == [["the", "cat"], ["New\xa0York"], ["the", "end"]]
    assert count_words(sources) == {"the": 2, "cat": 1, "New\xa0York": 1, "end": 1}


def test_an_open_file_is_one_source_and_is_streamed():
    stream = io.BytesIO(b"a b c d e f g h i j k l m n o p\n" * 200_000)
    assert next(read_sentences(stream))[:2] == ["a", "b"]
    assert stream.tell() < 2_000_000


@pytest.mark.parametrize("source", [None, 3, [["a", "b"]], b"a b"])
def test_what_is_not_a_source(source):
    with pytest.raises(InputError, match="expected a path"):
        count_words(source)
