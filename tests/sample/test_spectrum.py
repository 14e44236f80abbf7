"""Counts of counts."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mls_cvx as mls
from mls_cvx import from_spectrum

SPECTRUM = {1: 3, 2: 2, 4: 0, 7: 1}


@pytest.mark.parametrize(
    "form",
    [
        dict,
        Counter,
        pd.Series,
        dict.items,
        lambda rows: iter(rows.items()),
        lambda rows: np.array([*rows.items()], dtype=float),
        lambda rows: pd.DataFrame({"r": list(rows), "Nr": list(rows.values())}),
    ],
)
def test_forms_of_a_spectrum(form):
    assert from_spectrum(form(SPECTRUM)).tolist() == [1, 1, 1, 2, 2, 7]


def test_a_spectrum_gives_the_answers_of_its_counts():
    counts = from_spectrum(SPECTRUM | {0: 4})
    assert mls.missing_mass.estimate(counts) == pytest.approx(3 / 14)
    assert mls.classical.good_turing(counts).pmf[-4:].sum() == pytest.approx(3 / 14)
    nameless = mls.estimate(from_spectrum(SPECTRUM), unseen=4, solver="exact")
    assert mls.estimate(counts, solver="exact").pmf[:6] == pytest.approx(nameless.pmf)


@pytest.mark.parametrize(
    ("spectrum", "message"),
    [
        ([120, 40], "enumerate"),
        ({"1": 3}, "pairs of numbers"),
        (7, "pairs of numbers"),
        ({1.5: 3}, "counts must be whole"),
        ({1: -3}, "numbers of symbols must be whole"),
        ({1: np.nan}, "numbers of symbols must be whole"),
        ([(1, 3), (1, 4)], "duplicate"),
        ({}, "no symbols"),
        ({1: 0}, "no symbols"),
        ({10**16: 1}, "1e15"),
        ({1: 10**30}, "limit is 10,000,000$"),
        ({0: 74 * 10**9, 1: 5}, "unseen=74000000000"),
    ],
)
def test_a_wrong_spectrum_names_its_cause(spectrum, message):
    with pytest.raises(mls.InputError, match=message):
        from_spectrum(spectrum)


@pytest.mark.parametrize("counts", [[1, 1, 1, 1, 2], [1, 1, 2, 7]])
def test_the_columns_of_numpy_unique(counts):
    assert from_spectrum(np.unique(counts, return_counts=True)).tolist() == counts


def test_columns_the_wrong_way_round_are_doubted():
    with pytest.warns(mls.MLSWarning, match="swap"):
        from_spectrum(pd.DataFrame({"Nr": [90, 30, 2], "r": [1, 2, 3]}))
