"""Timings, and the rows of a table of targets."""

import time


def result(measure, value, detail="", most=None, least=None):
    row = {
        "measure": measure,
        "measured": f"{value:,.0f}" if value >= 100 else f"{value:.3g}",
        "detail": detail,
    }
    if most is None and least is None:
        return row
    met = value <= most if least is None else value >= least
    return row | {
        "target": f"at most {most:g}" if least is None else f"at least {least:g}",
        "met": "yes" if met else "NO",
    }


def ratio(measure, numerator, denominator, unit="s", **target):
    detail = f"{numerator:.4g} {unit} / {denominator:.4g} {unit}"
    return result(measure, numerator / denominator, detail, **target)


def best_time(function, repeats=5):
    def once():
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))
