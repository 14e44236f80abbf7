"""Keeps Ctrl-C from being lost during long work."""

import _thread
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread


@contextmanager
def keeping_ctrl_c() -> Iterator[None]:
    """Repeats a Ctrl-C that Python drops.

    Python only reports an exception raised in a finaliser or a callback of the garbage collector.
    Dask has such a callback, so any Ctrl-C during a collection would end there.
    """
    if current_thread() is not main_thread():  # signals go to that thread alone
        yield
        return
    report = sys.unraisablehook

    def repeat_or_report(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            # From another thread, or it would be raised in this hook, and dropped again.
            _thread.start_new_thread(_thread.interrupt_main, ())
        else:
            report(dropped)

    sys.unraisablehook = repeat_or_report
    try:
        yield
    finally:
        sys.unraisablehook = report
