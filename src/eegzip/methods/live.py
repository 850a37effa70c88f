"""The method for short blocks that are coded as they arrive: normalised LMS and Golomb-Rice.

The encoder carries each signal's weights from block to block, and writes them coarsely into each.
So the filter keeps what it has learnt, and every frame still decodes without the others.
"""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Float64s, Int32s
from eegzip.coding import numbers
from eegzip.coding.rice import LONGEST_CODE_BYTES
from eegzip.coding.wire import Cursor, counted, varint
from eegzip.errors import DamagedArchiveError
from eegzip.methods.trace import SAMPLES, Trace
from eegzip.native import Kernel
from eegzip.settings.config import MAX_ORDER, Settings

_WEIGHT_UNIT, _LARGEST_WEIGHT = 1 / 16, 64
_LARGEST_SCALE = 32  # errors are expected to be about 2^scale / 2

_run = Kernel("ez_live", "int i32* int int f64* int i64* u8* int i32*")


class Encoder:
    """Encodes the blocks of one recording, in order."""

    def __init__(self) -> None:
        self._weights: dict[int, Float64s] = {}
        self._scales: dict[int, int] = {}

    def encode(self, samples: Int32s, bits: int, settings: Settings, trace: Trace) -> bytes:
        signals, order = trace.signals, settings.order
        learnt = np.array([self._weights.get(signal, np.zeros(order)) for signal in signals])
        guesses = _scales(np.diff(samples[:, :32].astype(np.int64), prepend=samples[:, :1]))
        scales = np.array([self._scales.get(*pair) for pair in zip(signals, guesses, strict=True)])
        stored = np.rint(learnt / _WEIGHT_UNIT).astype(np.int32)
        code = np.empty(LONGEST_CODE_BYTES * samples.size + 1, np.uint8)
        size, weights, errors = _code(False, samples, stored, scales, code, trace)
        learnt = np.nan_to_num(learnt + weights - stored * _WEIGHT_UNIT)
        self._weights.update(
            zip(signals, learnt.clip(-_LARGEST_WEIGHT, _LARGEST_WEIGHT), strict=True)
        )
        if samples.shape[1] > 8:
            self._scales.update(zip(signals, _scales(errors[:, -128:]), strict=True))
        table = np.vstack([scales, stored.T])
        sides = numbers.encode(samples[:, 0]) + numbers.encode(np.diff(table, prepend=0))
        return varint(order) + sides + counted(code[:size].tobytes())


def encode_alone(samples: Int32s, bits: int, settings: Settings, trace: Trace) -> bytes:
    return Encoder().encode(samples, bits, settings, trace)


def decode(cursor: Cursor, signals: int, length: int, bits: int, trace: Trace) -> Int32s:
    order = cursor.within(1, MAX_ORDER, "the order")
    samples = np.empty((signals, length), np.int32)
    samples[:, 0] = numbers.decode(cursor, signals)
    table = numbers.decode(cursor, (1 + order) * signals).reshape(-1, signals).cumsum(1, np.int32)
    scales = numbers.check_within(table[0], 0, _LARGEST_SCALE, "a scale")
    if _code(True, samples, table[1:].T, scales, np.frombuffer(cursor.counted(), np.uint8), trace)[
        0
    ]:
        raise DamagedArchiveError("a Golomb code does not end where it should")
    return samples


def _scales(errors: np.ndarray) -> list[int]:
    sizes = np.abs(errors.astype(float)).mean(axis=1)
    return np.rint(np.log2(2 * sizes + 0.5)).clip(0, _LARGEST_SCALE).astype(int).tolist()


def _code(
    decoding: bool, samples: Int32s, stored: Int32s, scales: Int32s, code: np.ndarray, trace: Trace
) -> tuple[int, Float64s, Int32s]:
    """Run the kernel, and return its result, the final weights and the errors."""
    weights, sizes = (
        np.ascontiguousarray(stored * _WEIGHT_UNIT),
        (1 << scales.astype(np.int64)) >> 1,
    )
    details = np.zeros((3, *samples.shape), np.int32)
    result = _run(
        decoding, samples, *samples.shape, weights, stored.shape[1], sizes, code, len(code), details
    )
    for row in filter(trace.wants, range(len(samples))):
        errors, k, lengths = details[:, row]
        columns = {"sample": samples[row], "prediction": samples[row] - errors, "error": errors}
        trace.add(SAMPLES, row, columns | {"k": k, "code_length": lengths})
    return result, weights, details[0]
