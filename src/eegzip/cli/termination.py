"""Has other signals unwind the command as Ctrl-C does, so that its report is written."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from eegzip.errors import TerminatedError


@contextmanager
def ending_in_order() -> Iterator[None]:
    """The process still dies of the signal afterwards, as whoever sent it expects."""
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
