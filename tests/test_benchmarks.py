import numpy as np
import pandas as pd
import pytest

import mls_cvx as mls
from benchmarks import grid, grid_report, papers
from benchmarks.slsqp import Slsqp


@pytest.mark.parametrize("formulation", grid.FORMULATIONS)
def test_slsqp_solves_each_formulation(formulation):
    result = mls.estimate([3, 2, 1, 0], solver=Slsqp(tuned=True), formulation=formulation)
    assert result.pmf == pytest.approx([0.3666474381, 0.2667051238, 0.2444316254, 0.1222158127])


def test_an_interrupted_grid_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "entrants", lambda: [("", "exact", ""), ("band", "ECOS", "tuned")])
    path = tmp_path / "solvers.csv"
    whole = grid.run(path, quick=True, jobs=1)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:5]) + lines[5][:20])  # cut in the middle of a row
    resumed = grid.run(path, quick=True, jobs=1)
    assert path.read_bytes().startswith(b"".join(lines[:5]))
    assert resumed[[*grid.KEY, "success"]].equals(whole[[*grid.KEY, "success"]])
    assert len(whole) == 18 and whole["success"].all()


def test_a_missed_target_is_reported():
    auto = pd.DataFrame(
        {
            "divergence": ["kl", "js", "euclidean"],
            "error": [1e-9, np.nan, 1],
            "absolute error": 1e-9,
        }
    )
    assert [goal["met"] for goal in grid_report.auto_targets(auto)] == ["NO", "yes", "yes"]


@pytest.mark.filterwarnings("ignore:Kneser-Ney discounts")
def test_the_papers_experiments_take_ones_own_text(text, held_out, tmp_path):
    parts = {"train": text[:40], "test": held_out[:10], "validation": held_out[10:20]}
    for name, sentences in parts.items():
        (tmp_path / name).write_text("".join(" ".join(words) + "\n" for words in sentences))
    report = papers.report(*(tmp_path / name for name in parts))
    model = mls.NgramModel.fit(parts["train"], 2, "witten-bell")
    row = f"| {model.reference.bits(parts['test']):.4f} | {model.bits(parts['test']):.4f} |"
    assert row in report and "a different corpus" in report
