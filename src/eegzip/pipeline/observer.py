"""The interface that receives the intermediate variables of each block."""

from __future__ import annotations

from typing import Protocol

from eegzip.container.frames import Frame
from eegzip.methods.trace import Trace


class Observer(Protocol):
    """Receives the trace of each block, in order."""

    def new_trace(self) -> Trace: ...

    def write(self, frame: Frame, trace: Trace) -> None: ...


class Nobody:
    def new_trace(self) -> Trace:
        return Trace()

    def write(self, frame: Frame, trace: Trace) -> None:
        """Do nothing, as the trace is empty."""
