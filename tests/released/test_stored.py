"""What a release stored opens, whole."""

import csv
import json
import pickle
import pickletools
from pathlib import Path

import pytest

import mls_cvx as mls
from mls_cvx._cli import main

from .examples import TEXT, readings, results

FORMATS = sorted(Path(__file__).parent.glob("format-*"))
each_format = pytest.mark.parametrize("folder", FORMATS, ids=lambda path: path.name)


def assert_same(found, expected, where=""):
    """Equal to rounding; `found` may have further keys."""
    if isinstance(expected, dict):
        for key in expected:
            assert_same(found[key], expected[key], f"{where}/{key}")
    elif isinstance(expected, list):
        for each, other in zip(found, expected, strict=True):
            assert_same(each, other, where)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-12, abs=1e-14, nan_ok=True), where
    else:
        assert found == expected, where


@each_format
def test_pickles_open_and_can_be_stored_again(folder):
    expected = json.loads((folder / "readings.json").read_text())
    stored = pickle.loads((folder / "results.pickle").read_bytes())
    for copies in (stored, pickle.loads(pickle.dumps(stored))):
        assert_same({name: readings(each) for name, each in copies.items()}, expected)


def test_new_pickles_name_nothing_private():
    operations = pickletools.genops(pickle.dumps([results(), mls.UNSEEN]))
    texts = {argument for _, argument, _ in operations if isinstance(argument, str)}
    assert {"mls_cvx", "Estimate", "NgramModel", "UNSEEN", "format"} <= texts
    assert [text for text in texts if text.startswith("mls_cvx._")] == []


def test_a_later_format_is_refused():
    state = mls.classical.add_beta([1, 0]).__getstate__() | {"format": 99}
    with pytest.raises(mls.InputError, match=r"format 99.*upgrade"):
        mls.Distribution.__new__(mls.Distribution).__setstate__(state)


@each_format
def test_arpa_models_open(folder):
    expected = json.loads((folder / "readings.json").read_text())["model"]["scores"]
    scores = mls.NgramModel.load(folder / "model.arpa").scores([*TEXT, "the cow sat"])
    assert scores == pytest.approx(expected, abs=1e-5)


@each_format
@pytest.mark.parametrize("name", ["estimate.csv", "estimate.json"])
def test_a_stored_estimate_serves_as_a_prior(folder, name):
    expected = json.loads((folder / "estimate.json").read_text())["pmf"]
    assert mls.files.read_prior(folder / name) == pytest.approx(expected, rel=1e-15)


@each_format
def test_a_stored_estimate_gives_back_its_counts(folder):
    counts = mls.files.read_counts(folder / "estimate.csv")
    assert counts == {"R": 3, "B, dark": 2, "=G": 1, "Y": 0}


@each_format
def test_estimate_still_writes_the_same_fields(folder, tmp_path):
    for name in ("estimate.csv", "estimate.json"):
        options = ["--alpha", "0.9", "--solver", "exact", "-o", str(tmp_path / name)]
        assert main(["estimate", str(folder / "counts.csv"), *options]) == 0
    new, old = (json.loads((each / "estimate.json").read_text()) for each in (tmp_path, folder))
    assert_same(new, old)
    new, old = (
        [[*row[:2], row[2][:12], *row[3:]] for row in csv.reader(path.read_text().splitlines())]
        for path in (tmp_path / "estimate.csv", folder / "estimate.csv")
    )
    assert new == old
