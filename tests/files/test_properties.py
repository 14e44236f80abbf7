"""The readers return what was written, and otherwise raise only the package's own errors."""

import csv
import gzip
import io
import json
import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mls_cvx._base.errors import InputError
from mls_cvx._text.output import guard_cell
from mls_cvx.files import count_words, read_counts, read_prior, read_two_way

seeded = settings(derandomize=True, deadline=None, database=None)
AWKWARD = [
    "symbol",
    "count",
    "probability",
    "NA",
    "007",
    "1e5",
    "1,000",
    "# a",
    "'tis",
    "total",
    "Total",
]
symbols = st.text() | st.text("'\",;=-# \t\r\n\\[{01\ufeff") | st.sampled_from(AWKWARD)
tallies = st.dictionaries(symbols, st.integers(0, 10**20), min_size=1)


def as_csv(heading, values):
    writer = csv.writer(text := io.StringIO())
    writer.writerow(["symbol", heading])
    writer.writerows((guard_cell(symbol), value) for symbol, value in values.items())
    return io.BytesIO(text.getvalue().encode())


@pytest.mark.filterwarnings("ignore:.*if it is a total")
@seeded
@given(tallies)
def test_counts_round_trip(counts):
    for stream in (as_csv("count", counts), io.StringIO(json.dumps(counts))):
        assert list(read_counts(stream).items()) == list(counts.items())


@pytest.mark.filterwarnings("ignore:.*if it is a total")
@seeded
@given(st.dictionaries(symbols, st.floats(0, 1), min_size=1))
def test_probabilities_round_trip(pmf):
    for stream in (as_csv("probability", pmf), io.StringIO(json.dumps({"pmf": pmf, "gap": 0}))):
        assert read_prior(stream) == pmf


@seeded
@given(st.dictionaries(st.text("\"',;|#[{a1.", min_size=1), st.integers(1, 9999), min_size=1))
def test_uniq_output_round_trips(counts):
    text = "".join(f"{count:7} {symbol}\n" for symbol, count in counts.items())
    assert read_counts(io.StringIO(text)) == counts


PIECES = [
    *'\n\n\n\n,,,,;\t\t  ""\'#[]{}:.-%01279ab\xa0é',
    *["symbol", "count", "Total", "NA", "1,234", "1e9", "      3 ", '"a":', "null", "sep=;"],
    *["a,1\n", ",x,y\n", "b,2,3\n", "[1,2]", '{"a":1}', "[]", "{}", "²", "\u0663"],
]


def scrambled(rng):
    text = "".join(rng.choices(PIECES, k=rng.randrange(14)))
    data = text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "utf-16-be", "cp1252"]), "replace")
    data = gzip.compress(data) if rng.random() < 0.05 else data
    cut = rng.randrange(len(data) + 1)
    return data[:cut] + rng.randbytes(2) if rng.random() < 0.1 else data


@pytest.mark.filterwarnings("ignore::mls_cvx.MLSWarning")
@pytest.mark.parametrize("reader", [read_counts, read_prior, read_two_way, count_words])
def test_any_input_is_read_or_refused(reader):
    rng = random.Random(0)
    for _ in range(2000):
        with suppress(InputError):
            reader(io.BytesIO(scrambled(rng)))
