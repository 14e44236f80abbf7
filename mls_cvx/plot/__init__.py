"""Pictures of sets, estimates and comparisons. They need matplotlib, the extra `plot`.

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arguments import as_list
from .._base.errors import InputError, MLSError
from .._base.types import Floats, Ints
from .._divergences.base import Divergence, Separable
from .._divergences.names import resolve_divergence
from .._pmf.estimate import Estimate
from .._pmf.priors import resolve_prior
from .._pmf.problem import estimate as _estimate
from .._sample.counts import Counts, as_counts
from .._set.classes import Classes
from .._set.region import MaximumLikelihoodSet
from .._text.table import Table, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["backoff", "comparison", "envelope", "simplex"]

# The Okabe-Ito palette, which survives the common kinds of colour blindness.
_BLUE, _RED, _GREEN, _PINK, _ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
_SET, _GREY = "#F9E3B0", "#8A8A8A"
_PROJECTIONS = (
    (_BLUE, "o", "solid"),
    (_RED, "s", "dashed"),
    (_GREEN, "^", "dashdot"),
    (_PINK, "D", "dotted"),
    (_ORANGE, "v", "solid"),
)

_CORNERS = np.array([[0, 0], [1, 0], [0.5, 3**0.5 / 2]])
_MOST_TILED = 40  # observations; beyond that the sets are too small to see, and too many
_REACH = 2  # of the magnified view, in observations either side of the counts


class _MissingExtraError(MLSError, ImportError):
    pass


def simplex(
    counts: Any,
    prior: Any = None,
    divergences: Any = ("kl", "reverse-kl", "euclidean"),
    *,
    alpha: float = 1.0,
    ax: "Axes | None" = None,
) -> "Axes":
    """All pmfs on three symbols, tiled by the sets of every possible sample of this size.

    The set of `counts` is shaded; `alpha` widens it, but not the other tiles. With a `prior`, each
    of `divergences` adds its estimate and the level curve that touches the set there. Above 40
    observations the tiles are too small to draw, and an inset magnifies those around the set.
    After Figure 1 of Jedynak and Khudanpur (2005).
    """
    data = as_counts(counts)
    q = None if prior is None else resolve_prior(prior, data)
    data = data if q is None else q._counts  # a prior may add symbols
    if data.k != 3:
        raise InputError(
            f"simplex() draws exactly 3 symbols, not {data.k:,}; envelope() takes any number"
        )
    corners = MaximumLikelihoodSet(data, alpha=alpha).vertices()
    objectives = [] if q is None else [resolve_divergence(each) for each in as_list(divergences)]
    estimates = [_estimate(data, q, each, alpha=alpha) for each in objectives]

    def draw(ax: "Axes", floor: Floats, tiled: bool) -> None:
        """The triangle of the samples that have at least the counts `floor`."""
        spare = int(data.total - floor.sum())
        window = (floor + spare * np.eye(3)) / data.total if floor.any() else np.eye(3)
        if tiled and spare:
            _tiles(ax, floor + _compositions(spare))
        sample = ", ".join(f"{n:g}" for n in data.named)
        label = f"set of ({sample})" if len(sample) < 16 else "set of the counts"
        label += f"\nat alpha={alpha:g}" if alpha < 1 else ""
        ax.fill(*_outline(corners).T, facecolor=_SET, edgecolor="black", lw=1.2, label=label)
        if data.total:
            _mark(ax, data.named / data.total, "frequencies", marker="x", color="black", mew=1.5)
        if q is not None:
            _mark(ax, q.pmf, "prior", marker="*", color="black", ms=12, mew=0)
        for objective, result, style in zip(objectives, estimates, cycle(_PROJECTIONS)):
            colour, marker, dashes = style
            _level_curve(ax, objective, result, window, colors=colour, linestyles=dashes)
            # Hollow, because estimates often coincide.
            hollow = {"marker": marker, "mfc": "none", "mew": 1.6, "ms": 8}
            _mark(ax, result.pmf, _plain(objective.name), color=colour, ls=dashes, **hollow)
        ax.set_aspect("equal")

    ax = _axes(ax, 5.6, 4.6)
    draw(ax, np.zeros(3), tiled=data.total <= _MOST_TILED)
    ax.fill(*_CORNERS.T, fill=False, edgecolor="black", lw=1)
    for symbol, corner, rise in zip(data.symbols, _CORNERS, (-12, -12, 9), strict=True):
        text: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "parse_math": False,
            "textcoords": "offset points",
        }
        ax.annotate(f"p({_plain(symbol)}) = 1", corner, (0, rise), **text)
    ax.set(xlim=(-0.1, 1.1), ylim=(-0.07, 0.93))
    ax.set_axis_off()
    _legend(ax, loc="upper left", borderaxespad=0, frameon=False)
    # A widened set does not shrink with the tiles, and may be too large to need magnifying.
    if data.total > _MOST_TILED and np.abs(corners * data.total - data.named).max() < _REACH:
        inset = ax.inset_axes((0.68, 0.62, 0.32, 0.36), xticks=[], yticks=[])
        draw(inset, np.maximum(data.named - 2 * _REACH, 0), tiled=True)
        (x, y), reach = data.named / data.total @ _CORNERS, _REACH / data.total
        inset.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))
        ax.indicate_inset_zoom(inset, edgecolor=_GREY)
    return ax


def envelope(estimate: Estimate, *, ax: "Axes | None" = None) -> "Axes":
    """Frequencies, prior and estimate by rank of count, within the envelope of the set.

    The envelope is `MaximumLikelihoodSet.envelope`; for unseen symbols it reaches down to 0, which
    a log scale cannot show. After Figure 2 of Jedynak and Khudanpur (2005).
    """
    counts = _counts_of(estimate, "envelope")
    p, q = estimate._p, estimate.prior._p
    # One nameless symbol gets a place among the named, and stands for them all.
    region = MaximumLikelihoodSet(counts.n, unseen=counts.k - len(p), alpha=estimate.alpha)
    low, high = region.envelope()
    rank, entry = _ranks(counts, np.lexsort((-q, -counts.n)))
    ax = _log_axes(ax, "rank by count")
    band: dict[str, Any] = {"step": "mid", "facecolor": _SET, "edgecolor": _ORANGE, "lw": 0.8}
    ax.fill_between(rank, low[entry], high[entry], label="envelope of the set", **band)
    frequencies = counts.n / max(counts.total, 1)
    _curve(ax, rank, frequencies[entry], "frequencies", color="black", marker="x", ls=":")
    prior = f"prior ({_plain(estimate.prior.name)})"
    _curve(ax, rank, q[entry], prior, color=_GREEN, marker="^", ls="--")
    _curve(ax, rank, p[entry], "estimate", color=_BLUE, marker="o")
    _legend(ax, loc="lower left")
    return ax


def backoff(estimate: Estimate, *, ax: "Axes | None" = None) -> "Axes":
    """An estimate by rank of prior: unseen symbols follow the prior, up to a ceiling.

    `NgramModel.estimate(history)` and `ConditionalEstimate.estimate(row)` give the estimate.
    """
    counts = _counts_of(estimate, "backoff")
    rank, entry = _ranks(counts, np.argsort(-estimate.prior._p, kind="stable"))
    p, seen = estimate._p[entry], counts.n[entry] > 0
    capped = ~seen & (estimate._status[entry] == "ceiling")
    ax = _log_axes(ax, "rank by prior")
    _curve(ax, rank, estimate.prior._p[entry], "prior", color=_GREEN, marker="^", ls="--")
    _curve(ax, rank[~seen], p[~seen], "unseen", color=_BLUE, marker="o")
    if seen.any():
        ax.plot(rank[seen], p[seen], "x", color="0.35", ms=4, mew=0.8, label="seen", zorder=1.9)
    ax.axhline(estimate.ceiling, color=_RED, ls=":", label="ceiling for unseen symbols")
    if capped.any():
        held = list(dict.fromkeys(entry[capped].tolist()))
        names = [_plain(counts.label(each), 12) for each in held[:4]] + ["..."] * (len(held) > 4)
        label = f"{counts.sizes[held].sum():,.0f} at the ceiling: {', '.join(names)}"
        ax.plot(rank[capped], p[capped], "s", color=_RED, ms=5, label=label)
    _legend(ax, loc="lower left")
    return ax


def comparison(table: Table, *, ax: "Axes | None" = None) -> "Axes":
    """The result of `compare` (bits, with deviations) or `compare_solvers` (time, with errors)."""
    columns = set(table.columns) if isinstance(table, Table) else set()
    if {"estimator", "bits", "in set"} <= columns:
        names = [row["estimator"] for row in table]
        values, good = [row["bits"] for row in table], [row["in set"] for row in table]
        notes = [
            "failed" if np.isnan(bits) else "infinite" if np.isinf(bits) else f"{bits:.4f}"
            for bits in values
        ]
        kinds, scale = ("in the set", "outside the set"), "linear"
        axis = "held-out bits per observation (fewer is better)"
        axis += ", ± 1 deviation" * ("deviation" in columns)
    elif {"solver", "formulation", "settings", "status", "success"} <= columns:
        parts = ("solver", "formulation", "settings")
        names = [", ".join(row[part] for part in parts if row[part]) for row in table]
        notes, good = [_outcome(row) for row in table], [row["success"] for row in table]
        values = [row["compile s"] + row["solve s"] if "gap" in row else np.nan for row in table]
        kinds, scale = ("accurate", "inaccurate"), "log"
        axis = "seconds to compile and solve (errors at right)"
    else:
        raise InputError("comparison() takes the table that compare() or compare_solvers() returns")
    ax = _axes(ax, 8, 1.3 + 0.27 * len(table))
    x, y = np.array(values), np.arange(len(table))
    spread = np.array([row.get("deviation", np.nan) for row in table])
    for kind, label, style in zip((True, False), kinds, _PROJECTIONS, strict=False):
        if (shown := np.isfinite(x) & (np.array(good) == kind)).any():
            bars = spread[shown] if "deviation" in columns else None
            ax.errorbar(x[shown], y[shown], xerr=bars, color=style[0], fmt=style[1], label=label)
    for line, note in enumerate(notes):
        weight = "normal" if np.isfinite(x[line]) else "bold"
        ax.text(1.02, line, note, transform=ax.get_yaxis_transform(), va="center", weight=weight)
    ax.set_yticks(y, [_plain(name, 40) for name in names], parse_math=False)
    ax.set(xlabel=axis, ylim=(len(table) - 0.5, -0.5))
    ax.grid(axis="y", color="0.9")
    if np.isfinite(x).any():
        ax.set_xscale(scale)
        if scale == "linear":
            ax.ticklabel_format(axis="x", useOffset=False)  # close scores would show as an offset
        _legend(ax, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderpad=0)
    return ax


def _outcome(row: dict[str, Any]) -> str:
    if "gap" not in row:  # no answer came back
        return str(row["status"])
    if row["error"] is None:
        return f"gap {row['gap']:.0e}"
    return f"rel. {row['error']:.0e}, abs. {row['absolute error']:.0e}"


def _axes(ax: "Axes | None", width: float, height: float) -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise _MissingExtraError(
            "plots need matplotlib; in the mls_cvx checkout, run: pip install '.[plot]'"
        ) from error
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def _log_axes(ax: "Axes | None", rank: str) -> "Axes":
    ax = _axes(ax, 6.4, 4.2)
    from matplotlib.ticker import LogFormatter

    ax.set(xscale="log", yscale="log", xlabel=rank, ylabel="probability")
    ax.xaxis.set_major_formatter("{x:g}")  # rank 2, not 2 x 10^0
    ax.xaxis.set_minor_formatter(LogFormatter())
    return ax


def _legend(ax: "Axes", **placing: Any) -> None:
    for text in ax.legend(fontsize="small", **placing).get_texts():
        text.set_parse_math(False)


def _plain(name: object, most: int = 24) -> str:
    text = printable(str(name))
    return text if len(text) <= most else text[: most - 3] + "..."


def _counts_of(estimate: Estimate, function: str) -> Counts:
    if not isinstance(estimate, Estimate):
        raise InputError(
            f"{function}() takes the result of mls_cvx.estimate(), not {type(estimate).__name__}"
        )
    return estimate._counts


def _ranks(counts: Counts, order: Ints) -> tuple[Floats, Ints]:
    """Ranks, and the entry at each. Of the nameless symbols, only the first and last appear."""
    last = np.cumsum(counts.sizes[order])
    block = np.flatnonzero(counts.sizes[order] > 1)
    first = last[block] - counts.unseen + 1
    return np.insert(last, block, first), np.insert(order, block, order[block])


def _curve(ax: "Axes", rank: Floats, p: Floats, label: str, **style: Any) -> None:
    """A line with a few markers spread along the log axis, and gaps where p is 0."""
    if p.any():
        spread = np.searchsorted(rank, np.geomspace(rank[0], rank[-1], 16)).clip(max=len(p) - 1)
        style |= {"drawstyle": "steps-mid", "lw": 1.3, "ms": 5, "mfc": "none"}
        marked = np.unique(spread).tolist()
        ax.plot(rank, np.where(p > 0, p, np.nan), label=label, markevery=marked, **style)


def _compositions(total: int) -> Floats:
    """Every three counts with this total."""
    low, high = np.triu_indices(total + 1)
    return np.column_stack([low, high - low, total - high]).astype(float)


def _outline(vertices: Floats) -> Floats:
    """A convex set's vertices on the page, in order around it."""
    points = vertices @ _CORNERS
    x, y = (points - points.mean(axis=0)).T
    return points[np.argsort(np.arctan2(y, x))]


def _tiles(ax: "Axes", samples: Floats) -> None:
    from matplotlib.collections import PolyCollection

    outlines = [_outline(MaximumLikelihoodSet(sample).vertices()) for sample in samples]

    style: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.7", "lw": 0.6}
    ax.add_collection(PolyCollection(outlines, label="_tiles", **style))
    if len(samples) < 100:
        types = samples / samples[0].sum() @ _CORNERS
        ax.plot(*types.T, "x", color="0.7", ms=3, mew=0.7, label="_types")


def _mark(ax: "Axes", p: Floats, label: str, ls: str = "none", **style: Any) -> None:
    ax.plot(*(p @ _CORNERS), label=label, ls=ls, lw=1.3, zorder=3, **style)


def _level_curve(
    ax: "Axes", objective: Divergence, result: Estimate, window: Floats, **style: Any
) -> None:
    from matplotlib.tri import Triangulation

    if np.allclose(result.pmf, result.prior.pmf, rtol=1e-6, atol=0):
        return  # the prior is in the set, and the curve is a point
    steps = 120 if isinstance(objective, Separable) else 30  # the others go point by point
    grid = (_compositions(steps) + 1e-6) / (steps + 3e-6)  # an objective may be infinite at an edge
    points = np.vstack([grid @ window, result.pmf])
    heights = _heights(objective, points, result)
    excess = heights[:-1] - heights[-1]
    if np.isfinite(excess).all() and excess.min() < 0 < excess.max():
        triangles = Triangulation(*(grid @ _CORNERS).T).triangles
        mesh = Triangulation(*(points[:-1] @ _CORNERS).T, triangles)
        ax.tricontour(mesh, excess, [0], linewidths=1.3, **style)


def _heights(objective: Divergence, points: Floats, result: Estimate) -> Floats:
    """The objective at each row of `points`, up to a constant."""
    q = result.prior.pmf
    if isinstance(objective, Separable):
        terms = objective._terms(points.ravel(), np.tile(q, len(points)))
        return terms.reshape(points.shape).sum(axis=1)
    classes = Classes.of(result.counts, np.ones(3), q, result.band)
    return np.array([objective._value(p, classes) for p in points])
