"""Handles SIGTERM and similar signals like Ctrl-C, so that the report is still written."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from eegzip.errors import TerminatedError


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Unwind the block on a signal, and then die of that signal, as its sender expects."""
    names = "SIGTERM", "SIGHUP", "SIGBREAK"
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    heeded = [n for n in numbers if is_main and signal.getsignal(n) == signal.SIG_DFL]
    received = None
    try:
        for number in heeded:
            signal.signal(number, _terminate)
        yield
    except TerminatedError as stop:
        received = stop.args[0]
    finally:
        for number in heeded:
            signal.signal(number, signal.SIG_DFL)
    if received:
        signal.raise_signal(received)


def _terminate(number: int, frame: FrameType | None) -> None:
    raise TerminatedError(number)
