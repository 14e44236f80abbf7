"""Ctrl-C at a moment when Python drops exceptions: in a collector's callback, or a finaliser."""

import gc
import signal
import sys
import time
import weakref

import pytest

import mls_cvx as mls
from mls_cvx import _cli


class Litter:
    pass


def in_a_collection():
    def callback(phase, _):
        if phase == "stop":
            gc.callbacks.remove(callback)
            signal.raise_signal(signal.SIGINT)

    gc.callbacks.append(callback)
    gc.collect(0)


def in_a_finaliser():
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Finalised()


def in_a_weak_reference():
    weakref.finalize(Litter(), signal.raise_signal, signal.SIGINT)


@pytest.fixture(params=[in_a_collection, in_a_finaliser, in_a_weak_reference])
def long_work(request):
    def work(*_):
        request.param()
        for _ in range(2000):
            time.sleep(0.01)
        pytest.fail("the work went on")

    return work


class Solver:
    name = "own"

    def __init__(self, solve):
        self.solve = solve


def test_it_ends_a_solve(long_work):
    with pytest.raises(KeyboardInterrupt):
        mls.estimate([3, 2, 0], solver=Solver(long_work))


def test_it_ends_a_table(long_work):
    with pytest.raises(KeyboardInterrupt):
        mls.estimate_conditional([[9, 0], [0, 7]], "uniform", solver=Solver(long_work))


def test_it_ends_training(long_work):
    with pytest.raises(KeyboardInterrupt):
        mls.NgramModel.fit(map(long_work, ["a b"]))


def test_it_ends_a_command(long_work, monkeypatch):
    monkeypatch.setattr(_cli, "parser", long_work)
    assert _cli.main(["demo"]) == 130


def test_other_dropped_exceptions_are_still_reported(monkeypatch):
    def solve(model):
        weakref.finalize(Litter(), lambda: 1 / 0)
        model.cvxpy.solve(solver="CLARABEL")

    dropped = []
    monkeypatch.setattr(sys, "unraisablehook", dropped.append)
    mls.estimate([3, 2, 0], solver=Solver(solve))
    assert {each.exc_type for each in dropped} == {ZeroDivisionError}
    assert sys.unraisablehook == dropped.append
