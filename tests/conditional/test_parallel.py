"""Row solves in other processes: joblib's own workers and a local Dask cluster."""

import os
from contextlib import ExitStack

import cvxpy as cp
import joblib
import numpy as np
import pytest

import mls_cvx as mls

from ..definitions import relative_error

COUNTS = np.random.default_rng(0).poisson(0.6, (200, 12)) * np.arange(1, 13)
PRIOR = 1 / np.arange(1, 13)


@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_a_lambda_runs_in_workers_and_a_lost_worker_loses_nothing(backend, tmp_path):
    parent, folder = os.getpid(), str(tmp_path)

    def visit():
        """Record which processes work, and kill the first worker that does."""
        if os.getpid() != parent:
            os.close(os.open(os.path.join(folder, f"pid{os.getpid()}"), os.O_CREAT))
            try:
                os.close(os.open(os.path.join(folder, "killed"), os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                return
            os._exit(1)

    divergence = mls.FDivergence(lambda p, q: visit() or cp.kl_div(q, p))
    with ExitStack() as stack:
        if backend == "dask":
            from distributed import Client, LocalCluster

            cluster = LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            stack.enter_context(Client(stack.enter_context(cluster)))
        with joblib.parallel_config(backend=backend):
            table = mls.estimate_conditional(COUNTS, PRIOR, divergence, n_jobs=2, progress=False)
    assert (tmp_path / "killed").exists() and len(list(tmp_path.glob("pid*"))) >= 2
    exact = mls.estimate_conditional(COUNTS, PRIOR, "reverse-kl")
    assert relative_error(table.to_dense(), exact.to_dense()) < 1e-4


def test_a_failing_row_is_retried_and_then_named():
    class Flaky:
        name = "flaky"

        def __init__(self, failures):
            self.failures = failures

        def solve(self, model):
            if 7 in model.lower and self.failures:
                self.failures -= 1
                raise RuntimeError("out of luck")
            model.cvxpy.solve(solver="CLARABEL")

    counts = {"fine": {"a": 5, "b": 0}, "cursed": {"a": 7}}
    table = mls.estimate_conditional(counts, "uniform", solver=Flaky(1))
    assert table.row("cursed") == pytest.approx([7 / 8, 1 / 8])
    with pytest.raises(mls.SolverError, match=r"1 row.*'cursed'.*out of luck"):
        mls.estimate_conditional(counts, "uniform", solver=Flaky(99))
