"""The multichannel method within a largest error: samples are rounded to steps of 2 D + 1."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor
from eegzip.methods.bounds import Bound
from eegzip.methods.multichannel import modes as multichannel
from eegzip.methods.trace import Trace
from eegzip.settings.config import MAX_ERROR, Settings


def reduce(
    samples: Int32s, bits: int, settings: Settings, trace: Trace, bounds: Sequence[Bound]
) -> tuple[bytes, Int32s]:
    errors = np.array([bound.max_error for bound in bounds])
    table = np.array([errors, samples.min(axis=1), samples.max(axis=1)], np.int64)
    indices = ((samples + errors[:, None]) // (2 * errors[:, None] + 1)).astype(np.int32)
    code = numbers.encode(np.diff(table, prepend=0)) + multichannel.encode(
        indices, bits, settings, trace
    )
    return code, _expand(indices, table)


def decode(cursor: Cursor, signals: int, length: int, bits: int, trace: Trace) -> Int32s:
    table = numbers.decode(cursor, 3 * signals).reshape(3, signals).cumsum(axis=1, dtype=np.int32)
    numbers.check_within(table[0], 0, MAX_ERROR, "a largest error")
    return _expand(
        multichannel.decode(cursor, signals, length, bits, trace), table.astype(np.int64)
    )


def _expand(indices: Int32s, table: Int64s) -> Int32s:
    errors, low, high = table[:, :, None]
    return np.clip(indices * (2 * errors + 1), low, high).astype(np.int32)
