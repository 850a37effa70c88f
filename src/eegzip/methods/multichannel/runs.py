"""Signals that hold their values, run-length encoded."""

from __future__ import annotations

from eegzip.coding import numbers
from eegzip.coding.wire import varint
from eegzip.methods.multichannel import predicted
from eegzip.methods.multichannel.levels import Attempt
from eegzip.predict.holds import Runs

_AS_STEPS, _AS_SIGNAL = 0, 3  # how the values are coded
_FEWEST_PREDICTED = 192


def pack(runs: Runs, attempt: Attempt) -> bytes:
    choices = [varint(_AS_STEPS) + numbers.encode_steps(runs.values)]
    if len(runs.values) >= _FEWEST_PREDICTED:
        code = predicted.encode(runs.values[None], attempt, predicted.Cutting())
        choices.append(varint(_AS_SIGNAL) + code.in_one_piece())
    return varint(len(runs.values)) + numbers.encode(runs.lengths[:-1]) + min(choices, key=len)
