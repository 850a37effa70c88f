"""Groups for the methods that meet an error budget, one signal at a time."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

import numpy as np

from eegzip.array_types import Int32s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, counted, signed_varint, varint
from eegzip.errors import DamagedArchiveError
from eegzip.methods.bounds import Bound, limits_of
from eegzip.methods.multichannel import modes as multichannel
from eegzip.methods.trace import SAMPLES, Trace
from eegzip.settings.config import Settings
from eegzip.threads.pool import ordered_map

# From this length on, a block is a good part of a recording, and its signals get a thread each.
_THREADED_LENGTH = 1 << 18


def coder(method: str) -> ModuleType:
    """Import the method's module on first use, so that lossless work does not wait for it."""
    return import_module(f"eegzip.methods.lossy.{method}.{method}_signal")


def reduce(
    method: str,
    samples: Int32s,
    bits: int,
    settings: Settings,
    trace: Trace,
    bounds: Sequence[Bound],
) -> tuple[bytes, Int32s]:
    """Encode each signal within its budget. One that has none, or misses it, stays lossless."""

    def code(row: int) -> tuple[bytes, Int32s] | None:
        budget = bounds[row].error_share * samples[row].var() * samples.shape[1]
        if budget <= 0 or samples.shape[1] < coder(method).SHORTEST:
            return None
        low, high = limits = limits_of(samples[row])
        found = coder(method).encode(samples[row], budget, limits, settings)
        return found and (signed_varint(low) + varint(high - low) + found[0], found[1])

    threads = settings.workers if samples.shape[1] >= _THREADED_LENGTH else 1
    found = list(ordered_map(code, range(len(samples)), threads))
    exact, restored = [row for row, result in enumerate(found) if not result], samples.copy()
    parts = [numbers.encode([result is not None for result in found])]
    if exact:
        parts.append(multichannel.encode(samples[exact], bits, settings, trace.of_rows(exact)))
    for row, result in enumerate(found):
        if result:
            parts.append(counted(result[0]))
            restored[row] = result[1]
            if trace.wants(row):
                _decode_signal(method, result[0], samples.shape[1], row, trace)
    return b"".join(parts), restored


def decode(
    method: str, cursor: Cursor, signals: int, length: int, bits: int, trace: Trace
) -> Int32s:
    is_lossy = numbers.decode_within(
        cursor, signals, 0, length >= coder(method).SHORTEST, "a switch"
    )
    samples, exact = np.empty((signals, length), np.int32), np.flatnonzero(is_lossy == 0).tolist()
    if exact:
        samples[exact] = multichannel.decode(cursor, len(exact), length, bits, trace.of_rows(exact))
    for row in np.flatnonzero(is_lossy).tolist():
        samples[row] = _decode_signal(method, cursor.counted(), length, row, trace)
    return samples


def _decode_signal(method: str, code: bytes, length: int, row: int, trace: Trace) -> Int32s:
    cursor = Cursor(code)
    low = cursor.signed_varint()
    high = low + cursor.varint()
    if low < -(1 << 31) or high >= 1 << 31:
        raise DamagedArchiveError("a signal's range is wider than 32 bits")
    samples, lengths = coder(method).decode(cursor, length, (low, high))
    cursor.finish()
    if trace.wants(row):
        # What describes the signal as a whole is shared out among its samples.
        lengths = (lengths + (8 * len(code) - lengths.sum()) / length).round(4)
        trace.add(SAMPLES, row, {"sample": samples, "code_length": lengths})
    return samples
