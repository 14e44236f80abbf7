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
from mls_cvx.files import count_words, read_counts, read_prior, read_spectrum, read_two_way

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


CELLS = [
    *["", "", " ", "0", "1", "2", "3", "7", "2024", "1.5", "1,234", "1e999", "9" * 350, "-1", "5%"],
    *["a", "b", "NA", "id", "n", "count", "word", "year", "notes", "from", "Total", "All", "# c"],
]
OPTIONS = {
    "symbol_column": [1, 2, "3", "word", (1, 2), ()],
    "count_column": [1, 2, 3, "n", (2, 3)],
    "header": [True, False],
    "totals": [True, False],
    "decimal": [".", ","],
}


def odd_table(rng):
    """Rows of likely cells, which get much further into the readers than scrambled text does."""
    kinds = [rng.sample(CELLS, rng.choice([1, 2, 5])) for _ in range(rng.randint(1, 5))]
    rows = [rng.choices(CELLS, k=len(kinds))]
    for number in range(rng.randrange(6)):
        row = [rng.choice([*kind, str(number)]) for kind in kinds]
        rows.append(row if rng.random() < 0.9 else row[: rng.randrange(len(row))])
    if rng.random() < 0.75:
        return "\n".join(map(rng.choice(",,;\t ").join, rows))
    head, *body = ([int(c) if c.isdecimal() else c or None for c in row] for row in rows)
    records = [dict(zip(head, row, strict=False)) for row in body]
    split = {"columns": head, "index": rng.choice([head, body, None]), "data": body}
    columns = dict(zip(head, body, strict=False))
    return json.dumps(rng.choice([body, records, split, columns, dict(enumerate(records))]))


def read_or_refuse(reader, rng):
    options = {name: rng.choice(each) for name, each in OPTIONS.items() if rng.random() < 0.15}
    try:
        return reader(io.StringIO(odd_table(rng)), **options)
    except InputError:
        return None


@pytest.mark.filterwarnings("ignore::mls_cvx.MLSWarning")
@pytest.mark.parametrize("reader", [read_counts, read_spectrum, read_two_way])
def test_any_table_is_read_or_refused_with_any_options(reader):
    rng = random.Random(0)
    results = [read_or_refuse(reader, rng) for _ in range(1500)]
    assert {} not in results
    assert sum(result is not None for result in results) > 15
