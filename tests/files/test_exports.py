"""Tables as NumPy, pandas, R, spreadsheets and SQL shells export them."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import mls_cvx as mls
from mls_cvx.files import read_counts, read_spectrum, read_two_way

from .test_roles import read

ABC = {"a": 12, "b": 7, "c": 3}
GRID = {"f": {"x": 5, "y": 3}, "m": {"x": 2, "y": 7}}
CARS = pd.DataFrame({"cyl": [4, 4, 6, 8], "gear": [3, 4, 3, 5], "cases": [1, 8, 2, 2]})
PAIRS = {"4": {"3": 1, "4": 8}, "6": {"3": 2}, "8": {"5": 2}}


def saved(**options):
    np.savetxt(file := io.StringIO(), [[0, 216], [1, 184], [2, 91]], **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (saved(fmt="%4d"), {}),
        (saved(fmt="%d", header="k count"), {"header": True}),
        (saved(fmt="%d", header="k count"), {"header": True, "count_column": 2}),
        (saved(fmt="%d", header="made today\nk,cases", delimiter=","), {"count_column": "cases"}),
    ],
)
def test_numpy_savetxt(text, options):
    assert read(read_counts, text, **options)[0] == {"0": 216, "1": 184, "2": 91}


def test_uniq_on_numbers():
    text = "      1 4 3\n      8 4 4\n      2 6 3\n      2 8 5\n"
    assert read(read_two_way, text) == (PAIRS, "")
    assert read(read_spectrum, "     90       1\n     30       2\n")[0] == {1: 90, 2: 30}


@pytest.mark.parametrize(
    "text",
    [
        " g | count\n---+-------\n a |    12\n b |     7\n c |     3\n(3 rows)\n",
        "+---+----+\n| g | n  |\n+---+----+\n| a | 12 |\n| b |  7 |\n| c |  3 |\n+---+----+\n"
        "3 rows in set (0.00 sec)\n",
        "g  n \n-  --\na  12\nb  7 \nc  3 \n\n(3 rows affected)\n",
        "┌───┬────┐\n│ g │ n  │\n├───┼────┤\n│ a │ 12 │\n│ b │ 7  │\n│ c │ 3  │\n└───┴────┘\n",
    ],
)
def test_sql_shells(text):
    assert read(read_counts, text) == (ABC, "")


def test_a_last_symbol_that_looks_like_a_footer_stays():
    assert read(read_counts, "g | n\n--|--\na | 12\n3 rows | 7")[0] == {"a": 12, "3 rows": 7}


def test_r_leaves_out_the_heading_of_row_names():
    text = '"m" "Vm"\n"1" 1 90\n"2" 2 30\n"3" 5 11\n'
    assert read(read_spectrum, text) == ({1: 90, 2: 30, 5: 11}, "")


def test_the_bins_of_a_histogram_are_no_json():
    assert read(read_counts, "[0,10) 12\n[10,20] 7")[0] == {"[0,10)": 12, "[10,20]": 7}


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_long_form_of_numbers_in_json(orient):
    text = CARS.to_json(orient=orient)
    result, notes = read(read_two_way, text)
    assert result == PAIRS or "--count-column" in notes
    chosen = {"symbol_column": ["cyl", "gear"], "count_column": "cases"}
    assert read(read_two_way, text, **chosen) == (PAIRS, "")


def test_columns_are_chosen_in_any_json():
    chosen = {"symbol_column": [1, 2], "count_column": 3}
    assert read(read_two_way, CARS.to_json(orient="values"), **chosen) == (PAIRS, "")
    records = json.dumps([{"id": 101, **GRID["f"]}, {"id": 102, **GRID["m"]}])
    expected = {"101": GRID["f"], "102": GRID["m"]}
    assert read(read_two_way, records)[0] == expected
    assert read(read_two_way, records, symbol_column="id") == (expected, "")


@pytest.mark.parametrize("orient", ["columns", "index"])
def test_a_frame_of_one_column_in_json(orient):
    frame = pd.Series(ABC).to_frame("n")
    assert read(read_counts, frame.to_json(orient=orient)) == (ABC, "")
    assert read(read_counts, frame.assign(m=1).to_json(orient=orient), count_column="n")[0] == ABC


@pytest.mark.parametrize(
    "text",
    [
        "g,n\na,12\nb,7\nc,3\nsum,22",
        "g;n\na;12\nb;7\nc;3\nEindtotaal;22",
        "species,count\nAll species,22\na,12\nb,7\nc,3",
        "g\tn\nNULL\t22\na\t12\nb\t7\nc\t3",
        "g,n\na,12\nb,7\nab Total,19\nc,3\nc Total,3\nGrand Total,22",
    ],
)
def test_a_total_of_any_name_is_told_and_can_be_dropped(text):
    assert "totals" in read(read_counts, text)[1]
    assert read(read_counts, text, totals=True)[0] == ABC
    assert len(read(read_counts, text, totals=False)[0]) > 3


def test_what_is_no_total_survives_the_option():
    text = "word,count\nthe,12\nall,7\nNULL,3\nTotal,22"
    assert read(read_counts, text, totals=True)[0] == {"the": 12, "all": 7, "NULL": 3}
    assert read(read_counts, "g,n\na,50\nb,25\nc,15\nd,10")[1] == ""


@pytest.mark.parametrize(
    "text",
    [
        "r;x;y;Totale complessivo\nf;5;3;8\nm;2;7;9\nTotale complessivo;7;10;17",
        "s,a,count\nf,x,5\nf,y,3\nf,NULL,8\nm,x,2\nm,y,7\nm,NULL,9\nNULL,NULL,17",
    ],
)
def test_the_margins_of_a_pivot_table_and_of_a_rollup(text):
    result, notes = read(read_two_way, text)
    assert result == GRID and "--no-totals" in notes


def test_options_of_yes_or_no_are_checked():
    with pytest.raises(mls.InputError, match="True, False or None"):
        read(read_counts, "a,1", header="no")
    assert "header=True" in read(read_counts, "a,1", header=0)[1]
    assert "Total" in read(read_counts, "a,12\nb,7\nTotal,19", totals=0)[0]


def test_the_same_slips_in_python():
    with pytest.warns(mls.MLSWarning, match="'cyl'"):
        mls.estimate_conditional(CARS)
    with pytest.warns(mls.MLSWarning, match="counts the counts"):
        mls.count(CARS["cyl"].value_counts())
    with pytest.warns(mls.MLSWarning, match="splitlines"):
        mls.NgramModel.fit(["a b\nc d\n"], 2, "witten-bell")


def test_a_corner_of_a_box_may_be_a_symbol():
    assert read(read_counts, "┌,5\n─,7\n│,2") == ({"┌": 5, "─": 7, "│": 2}, "")


def test_a_choice_of_column_leaves_a_large_wrapped_object_readable():
    counts = {f"w{number}": number for number in range(2000)}
    assert read(read_counts, json.dumps({"counts": counts}), count_column="count") == (counts, "")


def test_observations_named_count_need_no_index():
    class Named:
        name = "count"

        def __iter__(self):
            return iter([1, 1, 2])

    assert mls.count(Named()) == {1: 2, 2: 1}


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split"])
@pytest.mark.parametrize("columns", [["n"], ["n", "year"]])
def test_a_long_frame_reads_in_every_orientation_with_a_chosen_column(orient, columns):
    counts = {f"w{number}": number for number in range(2000)}
    frame = pd.DataFrame({"word": list(counts), "n": counts.values(), "year": 1999})
    frame = frame[["word", *columns]] if orient == "records" else frame.set_index("word")[columns]
    assert read(read_counts, frame.to_json(orient=orient), count_column="n") == (counts, "")


def test_records_with_keys_of_their_own_are_refused():
    with pytest.raises(mls.InputError, match="do not share their keys"):
        read(read_counts, json.dumps([{f"w{number}": 1} for number in range(2000)]))
