from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mls_cvx as mls
from mls_cvx import transitions


@pytest.mark.parametrize("seed", range(5))
def test_counts_are_those_of_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    paths = [rng.integers(6, size=rng.integers(8)) for _ in range(5)]
    expected = np.zeros((7, 7))
    for path in paths:
        for step in range(len(path) - 1):
            expected[path[step], path[step + 1]] += 1
    counts = transitions(iter(paths), states=range(7))
    assert (pd.DataFrame(counts).T.to_numpy() == expected).all()
    chain = mls.estimate_conditional(counts)
    assert chain.to_dense() == pytest.approx(mls.estimate_conditional(expected).to_dense())


def test_first_and_last_states_have_a_row_and_a_column():
    chain = mls.estimate_conditional(transitions([["start", "b", "end"], ["alone"]]), "uniform")
    assert chain.rows == chain.columns == ("start", "b", "end", "alone")


def test_many_states_stay_sparse_and_aligned():
    counts = transitions([range(5000, 0, -1)])
    assert sum(map(len, counts.values())) < 10_000 and counts[7][9] == 0
    chain = mls.estimate_conditional(counts)
    assert chain.rows == chain.columns == tuple(range(5000, 0, -1))


@pytest.mark.parametrize(
    ("sequences", "states"),
    [
        ("aab", None),
        (["a", "a", "b"], None),
        (pd.Series(list("aab")), None),
        (np.array([list("aa"), list("ab")]), None),
        ([("a", "a"), ("a", "b")], None),
        (["aa", "ab"], "ab"),
    ],
)
def test_forms_of_sequence(sequences, states):
    assert transitions(sequences, states) == {"a": {"a": 1, "b": 1}, "b": {"a": 0, "b": 0}}


def test_declared_states_settle_what_a_text_is():
    assert transitions(["sun", "fog"], ["fog", "sun"])["sun"]["fog"] == 1
    assert transitions([(0, 0), (0, 1)], [(0, 0), (0, 1)])[0, 0][0, 1] == 1


@pytest.mark.parametrize(
    ("sequences", "states", "message"),
    [
        (["sun", "rain"], None, r"\[sequence\]"),
        (["the cat sat"], None, "split"),
        (["sun", "rain"], ["sun"], "'rain', which states= does not list"),
        ([["a", "b"]], "aab", "duplicate"),
        ([["a"], "b"], None, "only sequences"),
        ([[1.0, np.nan]], None, "NaN"),
        ([[["a"]]], None, "flat"),
        ([{"a", "b"}], None, "no steps"),
        (Counter([("a", "b")]), None, "Counter"),
        (pd.DataFrame({"state": ["a"]}), None, "groupby"),
        (pd.DataFrame({"id": [1], "state": ["a"]}).groupby("id")["state"], None, "agg"),
        ([], None, "empty"),
        (3, None, "iterable"),
    ],
)
def test_bad_input_names_its_cause(sequences, states, message):
    with pytest.raises(mls.InputError, match=message):
        transitions(sequences, states)


def test_a_column_vector_has_no_steps():
    with pytest.warns(mls.MLSWarning, match="no steps"):
        transitions(np.array([[0], [1], [0]]))
