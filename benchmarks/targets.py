"""The accuracy, speed and memory targets, each measured against a yardstick in the same run."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import mls_cvx as mls
from mls_cvx._conditional import parallel

from . import corpus, markdown, unigrams
from .grid import SMOOTH
from .measures import best_time, ratio, result

PRIORS, SOLVERS = ("uniform", "zipf", "good-turing"), ("CLARABEL", "ECOS", "SCS")
PAIRWISE_LIMIT = 120  # seconds
# A child's peak memory includes its parent's, so a small process stands in between.
MEASURE_CHILD = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10))
"""
NLTK_FIT = """
from nltk.lm import KneserNeyInterpolated, preprocessing
text = [line.split() for line in open("text")]
KneserNeyInterpolated(3).fit(*preprocessing.padded_everygram_pipeline(3, text))
"""


def report():
    parts = {"Accuracy": accuracy(), "One pmf": one_pmf(), "Rows and n-grams": [*rows(), *ngrams()]}
    sections = [
        text for name, part in parts.items() for text in (f"## {name}", markdown.table(part))
    ]
    method = (
        "Errors are the largest relative error per symbol against the exact solver, on the "
        "corpus's 766 classes with three priors. Times are the best of five runs, except for "
        "pairwise models, rows by cvxpy, loading, the tenfold text, IRSTLM and NLTK. The tenfold "
        "text is ten copies of the corpus, each with its own names for all but the 100 commonest "
        "words, so that its n-grams grow too."
    )
    met = all(row.get("met") != "NO" for part in parts.values() for row in part)
    return markdown.page("Targets", "targets", method, *sections), met


def accuracy():
    words = corpus.word_counts("train")
    found, outside = [], 0.0
    for name, solver in [("kl", solver) for solver in SOLVERS] + [
        (name, "auto") for name in SMOOTH
    ]:
        problems = [mls.Problem(words, prior, name, unseen="singletons") for prior in PRIORS]
        pairs = [(problem.solve(solver), problem.solve("exact")) for problem in problems]
        error = max(np.abs(ours._p / exact._p - 1).max() for ours, exact in pairs)
        for ours, _ in pairs:
            n, p = ours._counts.n, ours._p
            outside = max(outside, (p / (n + 1)).max() / (p[n > 0] / n[n > 0]).min() - 1)
        detail = "by " + ", ".join(sorted({ours.solver for ours, _ in pairs}))
        if solver != "auto":
            raw = [
                mls.compare_solvers(problem, [solver], settings="tuned")[0] for problem in problems
            ]
            detail = f"{max(row.get('error', np.inf) for row in raw):.0e} before repair and polish"
        found.append(result(f"error: {name}, {solver}", error, detail, most=1e-4))
    difference = unigrams.largest_difference(unigrams.measure())
    return [
        *found,
        result("worst relative violation of a pairwise constraint", outside, most=1e-12),
        result(
            "bits off the known unigram table", difference, "`benchmarks/unigrams.py`", most=1e-4
        ),
    ]


def one_pmf():
    words, found = corpus.word_counts("train"), []
    problem = mls.Problem(words, "zipf", unseen="singletons")
    for solver in SOLVERS:
        forms = ["band"] * 5 + ["pairwise"]
        *band, pairwise = mls.compare_solvers(
            problem, [solver], formulations=forms, settings="tuned", timeout=PAIRWISE_LIMIT
        )
        fast = min(row["compile s"] + row["solve s"] for row in band)
        slow = pairwise.get("compile s", 0) + pairwise.get("solve s", PAIRWISE_LIMIT)
        outcome = "solved" if pairwise["success"] else f"not solved: {pairwise['status']}"
        detail = f"{slow:.1f} s ({outcome}) / {fast:.3f} s"
        found.append(result(f"time, pairwise / band, {solver}", slow / fast, detail, least=100))
    rng = np.random.default_rng(0)
    prior = rng.lognormal(0, 2, 10**6)
    counts = rng.poisson(prior * rng.lognormal(0, 1, 10**6) / 10)
    found.append(
        ratio(
            "time, exact on 10^6 distinct priors / `argsort`",
            best_time(lambda: mls.estimate(counts, prior, solver="exact")),
            best_time(lambda: np.argsort(prior)),
            most=10,
        )
    )
    for solver in ("auto", "exact"):
        many, few = (
            best_time(lambda n=n, s=solver: mls.estimate(words, "zipf", solver=s, unseen=n))
            for n in (10**9, 10**4)
        )
        found.append(ratio(f"time, `unseen=10**9` / `10**4`, {solver}", many, few, most=1.25))
    return found


def rows():
    counts = corpus.bigram_matrix()[::20]

    def solve():
        mls.estimate_conditional(counts, "kneser-ney", solver="CLARABEL", progress=False)

    shared = best_time(solve, 1)
    with mock.patch.object(parallel, "BATCH_ROWS", 1):
        alone = best_time(solve, 1)
    return [
        ratio(
            f"time, {counts.shape[0]:,} bigram rows by Clarabel, singly / batched",
            alone,
            shared,
            least=1,
        )
    ]


def ngrams():
    train, common = corpus.sentences("train"), dict(corpus.word_counts("train").most_common(100))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def write(file, sentences, template="{}\n"):
            with (folder / file).open("w") as stream:
                stream.writelines(template.format(" ".join(sentence)) for sentence in sentences)

        def run(*command, repeats=1):
            line = [sys.executable, "-c", MEASURE_CHILD, *command]
            runs = (subprocess.check_output(line, cwd=folder).split() for _ in range(repeats))
            return min(tuple(map(float, each)) for each in runs)

        write("text", train)
        write("marked", train, "<s> {} </s>\n")
        write(
            "tenfold",
            ([w if w in common else f"{w}{c}" for w in s] for c in "ABCDEFGHIJ" for s in train),
        )
        ours = (sys.executable, "-m", "mls_cvx", "lm", "train", "-o")
        seconds, memory = run(*ours, "ours.arpa", "text", repeats=5)
        found = [
            result("trigrams, text to ARPA: peak MB", memory, f"in {seconds:.2f} s", most=1000)
        ]
        if shutil.which("lmplz"):
            peer = run(
                "lmplz", "-o", "3", "-S", "1G", "--text", "text", "--arpa", "k.arpa", repeats=5
            )
            found.append(ratio("time, ours / KenLM's `lmplz`", seconds, peer[0], most=3))
        if shutil.which("irstlm"):
            peer = run("irstlm", "tlm", "-tr=marked", "-n=3", "-lm=wb", "-ps=no", "-o=i.arpa")
            found.append(ratio("time, ours / IRSTLM's Witten-Bell", seconds, peer[0]))
        found.append(
            ratio("time, ours / NLTK's counting", seconds, run(sys.executable, "-c", NLTK_FIT)[0])
        )
        large = run(*ours, "large.arpa", "tenfold")
        found.append(ratio("time, tenfold text / text", large[0], seconds, most=13))
        found.append(ratio("memory, tenfold text / text", large[1], memory, "MB", most=13))
        start = time.perf_counter()
        model = mls.NgramModel.load(folder / "ours.arpa")
        found.append(
            ratio("time, loading the ARPA file / training", time.perf_counter() - start, seconds)
        )
    text = corpus.sentences("test") + corpus.sentences("validation")
    speed = model.evaluate(text).tokens / best_time(lambda: model.scores(text)) / 1e6
    return [*found, result("million held-out tokens scored a second", speed, least=1)]
