"""Two-way tables: grids, long form and nested JSON."""

import io

import pytest

from mls_cvx._base.errors import InputError, MLSWarning
from mls_cvx.files import read_two_way

TABLE = {"a": {"x": 3, "y": 0}, "b": {"x": 1, "y": 2}}


def two_way(text, **options):
    return read_two_way(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        ",x,y\na,3,0\nb,1,2",
        "group;x;y\na;3,0;0,0\nb;1,0;2,0",
        "x\ty\na\t3\t0\nb\t1\t2",
        "   x  y\na  3  0\nb  1  2",
        '"x","y"\n"a",3,0\n"b",1,2',
        "Hair, by eye\n\n,x,y\na,3,0\n,,\nb,1,2",
        "A survey,,,\n,,x,y\n,a,3,0\n,b,1,2",
        "x,y,group\n3,0,a\n1,2,b",
        "group,x,y,notes\na,3,0,checked\nb,1,2,",
        "g,h,count,notes\na,x,3,checked\na,y,0,\nb,x,1,\nb,y,2,",
        "a,x,3\na,y,0\nb,x,1\nb,y,2",
        "3 a x\n0 a y\n1 b x\n2 b y",
        "      3 a x\n      0 a y\n      1 b x\n      2 b y",
        "A survey\ncount,column,row\n3,x,a\n0,y,a\n1,x,b\n2,y,b",
        ",hair,eye,Freq\n1,a,x,3\n2,a,y,0\n3,b,x,1\n4,b,y,2",
        '{"a": {"x": 3, "y": 0}, "b": {"x": 1, "y": 2}}',
        '[["a", "x", 3], ["a", "y", 0], ["b", "x", 1], ["b", "y", 2]]',
        '{"r":"a","c":"x","n":3}\n{"r":"a","c":"y","n":0}\n'
        '{"r":"b","c":"x","n":1}\n{"r":"b","c":"y","n":2}',
    ],
)
def test_labelled_forms(text):
    assert two_way(text) == TABLE


@pytest.mark.parametrize(
    "text",
    [
        "3,0\n1,2",
        "3 0\n1 2",
        "[[3, 0], [1, 2]]",
        ",0,1\n0,3,0\n1,1,2",
        "cylinders,0,1\n0,3,0\n1,1,2",
        "row,column,count\n0,0,3\n0,1,0\n1,0,1\n1,1,2",
    ],
)
def test_numbered_forms(text):
    assert two_way(text) == {"0": {"0": 3, "1": 0}, "1": {"0": 1, "1": 2}}


def test_three_columns_are_long_form_only_if_row_labels_repeat():
    assert two_way("group,y,n\na,1,2\nb,3,4") == {"a": {"y": 1, "n": 2}, "b": {"y": 3, "n": 4}}
    assert two_way("a,2020,3\na,2021,4") == {"a": {"2020": 3, "2021": 4}}


def test_years_head_columns():
    assert two_way("site,2023,2024\na,3,0") == {"a": {"2023": 3, "2024": 0}}


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (",x,y,Total\na,3,0,3\nb,1,2,3\nTotal,4,2,6", "left out"),
        ("a,x,3\na,y,0\nb,x,1\nb,y,2\nTotal,,6", "line 5.*left out"),
        (",x,y\na,3,\nb,1,2", "line 2: empty cells"),
        ("a,x,1\na,y,0\nb,x,1\nb,y,2\na,x,2", "line 5: repeated"),
        ('{"a": {"x": 1, "y": 0}, "b": {"x": 1, "y": 2}, "a": {"x": 2}}', "repeated"),
    ],
)
def test_changes_are_reported(text, note):
    with pytest.warns(MLSWarning, match=note):
        assert two_way(text) == TABLE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,1,2\nb,3,4", "line 1.*labels or counts"),
        ("a,x,2\nb,3,4\nc,5,6", "line 1"),
        ("3,x\n1,2\n4,5", "line 1"),
        ("3,1\nx,2\n4,5", "line 2"),
        (",x,y\na,3\nb,1,2", "line 2"),
        (",x,y\na,3,0,1\nb,1,2", "line 2"),
        (",x,y\na,NA,NA\nb,1,2", "line 2"),
        (",x,y\na,3,0\nb,1,2.5", "line 3"),
        ("a,x,NA\nb,y,2", "line 1"),
        ("symbol,count\na,3\nb,2", "read_counts"),
        ("just some words", "without counts"),
        ('{"a": 1}', "row 'a'"),
        ("[[1, 2], [3]]", "length"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        two_way(text)


def test_from_and_to_mark_long_form_whatever_heads_the_counts():
    text = io.StringIO("from,to,times\n1,2,4\n2,3,1\n")
    assert read_two_way(text) == {"1": {"2": 4}, "2": {"3": 1}}
