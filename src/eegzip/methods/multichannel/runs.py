"""Held signals, as the lengths and the values of their runs."""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Int32s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, varint
from eegzip.errors import DamagedArchiveError
from eegzip.methods.multichannel import predicted
from eegzip.methods.multichannel.levels import Attempt
from eegzip.methods.trace import Trace
from eegzip.methods.wanted import Wanted
from eegzip.predict.holds import Runs

# How the values are coded. Only format version 1 wrote the second.
_AS_STEPS, _AS_UNFOLDED_SIGNAL, _AS_SIGNAL = range(3)
_FEWEST_PREDICTED = 192


def pack(runs: Runs, attempt: Attempt) -> bytes:
    choices = [varint(_AS_STEPS) + numbers.encode_steps(runs.values)]
    if len(runs.values) >= _FEWEST_PREDICTED:
        code, _ = predicted.encode([runs.values], attempt, Trace())
        choices.append(varint(_AS_SIGNAL) + code)
    return varint(len(runs.values)) + numbers.encode(runs.lengths[:-1]) + min(choices, key=len)


def unpack(cursor: Cursor, length: int) -> Int32s:
    count = cursor.within(1, length, "a count of runs")
    lengths = numbers.decode_within(cursor, count - 1, 1, length, "a run's length")
    last = length - int(lengths.sum(dtype=np.int64))
    if last < 1:
        raise DamagedArchiveError("the runs are longer than their block")
    coding = cursor.within(_AS_STEPS, _AS_SIGNAL, "the coding of runs")
    if coding == _AS_STEPS:
        values = numbers.decode_steps(cursor, count)
    else:
        whole = Wanted.all_of(1, count)
        (values,), _ = predicted.decode(cursor, 1, count, coding == _AS_SIGNAL, whole, Trace())
    return np.repeat(values, np.append(lengths, last))
