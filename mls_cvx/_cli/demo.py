"""Word probabilities from the English text that ships with Python."""

import re
import time
from argparse import Namespace
from collections import Counter
from pydoc_data.topics import topics

from .. import classical
from .._pmf.problem import estimate
from .._text.table import Table

_RUNS = (
    *(("kl", "good-turing", solver) for solver in ("CLARABEL", "ECOS", "SCS", "exact")),
    *(("kl", prior, "auto") for prior in ("zipf", "uniform")),
    *((name, "good-turing", "auto") for name in ("reverse-kl", "hellinger", "chi2", "js")),
)


def demo(_: Namespace) -> None:
    # Several topics repeat one another, and a paragraph must not be in both parts.
    paragraphs = dict.fromkeys(
        part for name in sorted(topics) for part in topics[name].split("\n\n")
    )
    train: Counter[str] = Counter()
    test: Counter[str] = Counter()
    for number, paragraph in enumerate(paragraphs):
        (train if number % 2 else test).update(re.findall("[a-z]+", paragraph.lower()))
    estimate([2, 0])  # loads cvxpy, which is no solver's time
    rows = []
    for divergence, prior, solver in _RUNS:
        start = time.perf_counter()
        result = estimate(train, prior, divergence, solver, unseen="singletons")
        seconds = time.perf_counter() - start
        rows.append(
            {"objective": divergence, "prior": prior, "solver": result.solver}
            | {"held-out bits": result.code_length(test), "gap": result.gap, "seconds": seconds}
        )
    print(
        f"Python's help text: {train.total():,} training words of {len(train):,} kinds, "
        f"{result.unseen:,} unseen kinds assumed, {test.total():,} held-out words.\n"
    )
    print(Table(rows, formats={"held-out bits": ".4f", "gap": ".0e", "seconds": ".3f"}))
    add_one = classical.add_beta(train, unseen="singletons").code_length(test)
    print(
        f"\nAdd-one needs {add_one:.4f} bits, and Good-Turing {result.prior.code_length(test):.4f}."
    )
