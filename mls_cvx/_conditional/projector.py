"""Moves each row's prior into that row's set, by whichever route suits the options."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._band import repair, rising_root, violation
from .._classes import Classes
from .._counts import Floats, Ints, is_whole
from .._divergences import ClosedForm, resolve_divergence
from .._errors import InputError, MLSWarning, SolverError, some
from .._formulations import resolve_formulation
from .._objectives import FDivergence, Separable
from .._solve.attempts import resolve_solver
from .._solve.exact import has_exact_method, require_exact_method
from .._task import Task, zero_prior_error
from . import exact
from .parallel import Method, Outcome, solve_all
from .rows import Head, Projection, Unseen, with_head

Label = Callable[[int], object]
PROGRESS_DELAY = 2.0  # seconds


class Projector:
    """Validated options. With `backs_off`, rows list their seen symbols; without, all symbols."""

    def __init__(
        self,
        divergence: Any,
        solver: Any,
        formulation: str | None,
        n_jobs: int | None,
        progress: bool,
    ) -> None:
        self.divergence = resolve_divergence(divergence)
        self.backs_off = isinstance(self.divergence, FDivergence)
        example = Task(Classes.of(np.ones(2), np.ones(2), np.full(2, 0.5), 1.0), self.divergence)
        if isinstance(self.divergence, Separable):
            self.divergence._check()
        default = "seen-only" if self.backs_off else "band"
        self._formulation = resolve_formulation(formulation or default, example)
        self._solver = resolve_solver(solver, {})
        if self._solver == "exact":
            require_exact_method(example)
        elif self._solver == "auto" and has_exact_method(example):
            self._solver = "exact"
        if n_jobs is not None and (not is_whole(n_jobs) or n_jobs == 0):
            raise InputError(f"n_jobs must be a number of workers, or -1 for all cores: {n_jobs!r}")
        self._n_jobs, self._progress = n_jobs, progress

    def project(self, listed: Classes, unseen: Unseen | None, label: Label) -> Projection:
        """`unseen` describes the symbols that are not listed; `label` names a row in messages."""
        if not len(listed):
            return Projection(np.zeros(0), np.zeros(0), np.zeros(0), "none")
        possible = self._possible(listed, label)
        with progress_bar(len(listed.starts), "rows", self._progress) as bar:
            if unseen is None:
                result = self._each_row(listed.take(possible), label, bar.update)
                p = np.zeros(len(listed))
                p[possible] = result.p
                return replace(result, p=p)
            if self._solver == "exact":
                assert isinstance(self.divergence, ClosedForm)
                return exact.project(listed, unseen, self.divergence, bar.update)
            classes, source = _self_contained(listed, unseen)
            result = self._each_row(classes, label, bar.update)
            return replace(result, p=result.p[source >= 0])

    def _possible(self, listed: Classes, label: Label) -> Any:
        zero = listed.prior == 0
        if not (
            zero.any() and isinstance(self.divergence, Separable) and self.divergence._needs_prior()
        ):
            return np.ones(len(listed), dtype=bool)
        rows = np.unique(listed.row[zero & (listed.counts > 0)])
        if len(rows):
            raise zero_prior_error(
                f"a symbol in row {some(map(label, rows.tolist()))}", self.divergence
            )
        return ~zero

    def _each_row(
        self, classes: Classes, label: Label, advance: Callable[[int], object]
    ) -> Projection:
        problems: list[Classes] = []
        members: list[list[tuple[int, Ints]]] = []  # per problem: its rows, and their classes
        known: dict[bytes, int] = {}
        p, beta = classes.prior.copy(), np.ones(len(classes.starts))
        ceiling = np.empty(len(beta))
        spans = list(map(slice, classes.starts.tolist(), classes.stops.tolist()))
        for row, span in enumerate(spans):
            entries = Classes.of(classes.counts[span], classes.sizes[span], p[span], classes.alpha)
            if self.backs_off and violation(entries, entries.prior) <= 1e-15:
                ceiling[row] = repair(entries, entries.prior)[1] / classes.alpha
                advance(1)
                continue
            problem, class_of = self._canonical(entries)
            key = np.concatenate([problem.counts, problem.sizes, problem.prior]).tobytes()
            if known.setdefault(key, len(problems)) == len(problems):
                if not isinstance(self.divergence, Separable):
                    self.divergence._check(problem)
                problems.append(problem)
                members.append([])
            members[known[key]].append((row, class_of))
        method = Method(self.divergence, self._formulation, self._solver)
        outcomes = solve_all(problems, method, self._n_jobs, lambda i: advance(len(members[i])))
        _report(outcomes, [[row for row, _ in rows] for rows in members], label)
        for problem, outcome, rows in zip(problems, outcomes, members, strict=True):
            assert outcome.p is not None
            solved = outcome.p, np.nan, outcome.t / classes.alpha
            solved = _backed_off(problem, solved[0], solved[2]) if self.backs_off else solved
            for row, class_of in rows:
                p[spans[row]], beta[row], ceiling[row] = solved[0][class_of], solved[1], solved[2]
        solvers = ", ".join(sorted({outcome.solver for outcome in outcomes})) or "none"
        return Projection(p, beta, ceiling, solvers)

    def _canonical(self, entries: Classes) -> tuple[Classes, Ints]:
        """Collapsed and sorted, so that rows which differ only in their symbols' names match."""
        if not self.divergence.symmetric:
            return entries.take(np.arange(len(entries))), np.arange(len(entries))
        classes, class_of = entries.collapse()
        order = np.lexsort((classes.prior, classes.counts))
        return classes.take(order), np.argsort(order)[class_of]


def progress_bar(total: int | None, unit: str, enabled: bool) -> Any:
    """A bar on standard error that appears only once the work has proved long."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        unit=f" {unit}",
        delay=PROGRESS_DELAY,
        disable=not enabled,
        leave=False,
        file=sys.stderr,
    )


def _self_contained(seen: Classes, unseen: Unseen) -> tuple[Classes, Ints]:
    """Rows that no longer refer to the vocabulary, with the same solutions.

    s is at most max n / q, so symbols below the threshold are never capped, and any others with
    the same total prior can stand in for them.
    """
    rows = np.arange(len(seen.starts))
    threshold = np.minimum.reduceat(seen.prior / seen.counts, seen.starts) / seen.alpha
    head = unseen.above(rows, threshold)
    lumped = np.flatnonzero(head.rest > 0)
    rest = head.rest[lumped]
    sizes = np.maximum(1, np.minimum(rest / threshold[lumped], 1e300))
    position, prior = np.append(head.position, lumped), np.append(head.prior, rest / sizes)
    return with_head(seen, rows, Head(position, np.append(head.sizes, sizes), prior, head.rest))


def _backed_off(classes: Classes, p: Floats, ceiling: float) -> tuple[Floats, float, float]:
    """p with its unseen part in the form min(ceiling, beta q), then beta and the ceiling."""
    unseen = classes.counts == 0
    q, sizes, solved = classes.prior[unseen], classes.sizes[unseen], p[unseen]
    beta = float((solved / q).max()) if len(q) else 1.0
    if not np.allclose(np.minimum(ceiling, beta * q), solved, rtol=1e-4, atol=0):
        # The minimiser is not unique. By Theorem 1 of Karakos and Khudanpur, this one is no worse.
        beta = rising_root(lambda b: float(sizes @ (np.minimum(ceiling, b * q) - solved)), 0, beta)
    p = np.where(unseen, np.minimum(ceiling, beta * classes.prior), p)
    mass = float(classes.sizes @ p)
    return p / mass, beta / mass, ceiling / mass


def _report(outcomes: list[Outcome], rows: list[list[int]], label: Label) -> None:
    for failed in (True, False):
        troubled = [i for i, o in enumerate(outcomes) if o.trouble and (o.p is None) == failed]
        if troubled:
            named = sorted(row for index in troubled for row in rows[index])
            what = "could not be solved, even on retry" if failed else "may be inaccurate"
            message = (
                f"{len(named)} row(s) {what}: {some(map(label, named), 20)}. "
                f"The first: {outcomes[troubled[0]].trouble}"
            )
            if failed:
                raise SolverError(message)
            warnings.warn(message, MLSWarning, stacklevel=5)
