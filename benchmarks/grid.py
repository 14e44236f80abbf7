"""Every formulation, solver and divergence on every instance; an interrupted run resumes."""

import csv
import io
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import cvxpy as cp
import pandas as pd
from tqdm import tqdm

import mls_cvx as mls
from mls_cvx._compare.solvers import Worker, accuracy, reference_answer
from mls_cvx._model.scaled_band import ScaledBand
from mls_cvx._solve import plan

from . import instances, markdown
from .slsqp import Slsqp

SMOOTH = ("kl", "reverse-kl", "hellinger", "chi2", "js")
DIVERGENCES = (*SMOOTH, "tv", "euclidean")
FORMULATIONS = ("band", "seen-only", "unscaled-band", "pairwise")
KEY = ("instance", "divergence", "formulation", "solver", "settings")
MEASURES = ("compile s", "solve s", "iterations", "memory MB", "violation", "gap", "error")
COLUMNS = (*KEY, "classes", "limit s", "status", "success", *MEASURES, "absolute error")
KL_ONLY_ABOVE = 10_000  # classes


def time_limit(classes):
    return 4 + classes / 2500


class Results:
    """The CSV file, a row appended as each solve ends."""

    def __init__(self, path):
        self.path, self._lock = path, threading.Lock()
        stamp, text = path.with_suffix(".environment"), ""
        if path.exists():
            if not stamp.exists() or stamp.read_text() != markdown.environment():
                raise mls.InputError(
                    f"{path} is from other versions or hardware; remove it or use --out"
                )
            whole_lines = path.read_bytes().rfind(b"\n") + 1
            with path.open("r+b") as file:
                file.truncate(whole_lines)
            text = path.read_text()
        stamp.write_text(markdown.environment())
        self.rows = {tuple(row[c] for c in KEY): row for row in csv.DictReader(io.StringIO(text))}
        if not text:
            self._append(dict(zip(COLUMNS, COLUMNS, strict=True)))

    def add(self, row):
        with self._lock:
            self._append(row)
            self.rows[tuple(row[c] for c in KEY)] = row

    def _append(self, row):
        with self.path.open("a", newline="") as file:
            csv.DictWriter(file, COLUMNS).writerow(row)


def run(path, quick, jobs):
    results, divergences = Results(path), ("kl", "euclidean") if quick else DIVERGENCES
    problems = {divergence: [] for divergence in divergences}
    for (name, options), divergence in product(instances.load(quick).items(), divergences):
        problem = mls.Problem(divergence=divergence, **options)
        if divergence == "kl" or problem.n_classes <= KL_ONLY_ABOVE:
            problems[divergence].append(
                (name, problem._reduced, reference_answer(problem._reduced))
            )
    series = [(divergence, *entrant) for divergence in divergences for entrant in entrants()]
    stop, pending = threading.Event(), iter(series)
    bar = tqdm(total=len(series), unit=" series", disable=None)

    def work():
        with Worker() as worker:
            for key in pending:
                run_series(key, problems[key[0]], worker, results, stop)
                bar.update()

    with bar, ThreadPoolExecutor(jobs) as pool:
        try:
            for future in [pool.submit(work) for _ in range(jobs)]:
                future.result()
        finally:
            stop.set()
    for divergence, cases in problems.items():
        for name, reduced, best in cases:
            if (key := (name, divergence, "band", "auto", "final")) not in results.rows:
                results.add(describe(key, reduced) | run_auto(reduced, best))
    return pd.read_csv(path, dtype={"formulation": str, "settings": str}).fillna(
        {"formulation": "", "settings": ""}
    )


def entrants():
    names = [name for name in cp.installed_solvers() if name != "ECOS_BB"]  # that is ECOS again
    return [("", "exact", ""), *product(FORMULATIONS, [*names, "SLSQP"], ("default", "tuned"))]


def run_series(series, cases, worker, results, stop):
    """One entrant on growing instances; those far beyond a time-out count as time-outs too."""
    _, formulation, name, settings = series
    make = Slsqp if name == "SLSQP" else lambda tuned: mls.solvers.Conic(name, tuned=tuned)
    solver = name if name == "exact" else make(settings == "tuned")
    hopeless_from, applicable = float("inf"), True
    for instance, reduced, best in sorted(cases, key=lambda case: len(case[1].classes)):
        key, classes = (instance, *series), len(reduced.classes)
        if key not in results.rows and not stop.is_set():
            if not applicable or classes >= hopeless_from:
                row = {"status": "skipped" if applicable else "not applicable", "success": False}
            else:
                row = worker.measure(reduced, formulation, solver, best, time_limit(classes))
            if row["status"] == "crashed":
                stop.wait(1)  # Ctrl-C reaches the worker first, and is no result
            if not stop.is_set():
                results.add(describe(key, reduced) | row)
        if stop.is_set():
            return
        status = results.rows[key]["status"]
        applicable = status != "not applicable"
        if status == "time-out" and classes >= 100:
            hopeless_from = min(hopeless_from, 2 * classes)


def run_auto(reduced, best):
    """What a user gets, after any retry, repair and polish."""
    start = time.perf_counter()
    try:
        answer = plan.solve(reduced, ScaledBand, "auto")
    except mls.SolverError:
        return {"status": "failed", "success": False}
    status = answer.solver + " polished" * answer.polished + " retried" * (answer.attempts > 1)
    return {"status": status, "solve s": time.perf_counter() - start} | accuracy(
        reduced, answer.point.p, best
    )


def describe(key, reduced):
    classes = len(reduced.classes)
    return dict(zip(KEY, key, strict=True)) | {"classes": classes, "limit s": time_limit(classes)}
