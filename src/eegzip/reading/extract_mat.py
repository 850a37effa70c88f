"""A window as MATLAB variables: what `extract` puts in a .mat file, and `eegzip_read` returns."""

from __future__ import annotations

from typing import Any, BinaryIO

import numpy as np

from eegzip.formats.description import Annotation
from eegzip.reading import mat_writer
from eegzip.reading.window import Window


def write_mat(window: Window, file: BinaryIO) -> None:
    mat_writer.check_size(sum(map(window.length, window.numbers)))
    mat_writer.write_mat(file, {"data": window.read(window.numbers), **variables(window)})


def variables(window: Window) -> dict[str, Any]:
    """Return every variable except the samples. Times are seconds after the first sample."""
    recording, signals = window.recording, window.signals
    whole = Window(recording, window.numbers, 0, None)
    return {
        "labels": [signal.label for signal in signals],
        "units": [signal.unit for signal in signals],
        "rates": np.array([signal.rate for signal in signals]),
        "start": window.times(signals[0].rate, 1)[0],
        "events": mat_writer.Structs(Annotation._fields, window.annotations()),
        "samples": np.array([whole.length(number) for number in window.numbers]),
        "duration": recording.duration,
        "segments": np.array(recording.segments),
        "clock_time": recording.start.isoformat() if recording.start else "",
        "format": recording.format,
        "loss": recording.loss,
    }
