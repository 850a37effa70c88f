"""Rows of prediction errors, coded with rANS from tables that a running scale chooses."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float32s, Int32s, Int64s
from eegzip.coding import numbers
from eegzip.coding.wire import varint
from eegzip.native import Kernel

# The sizes in ans.h. Paces run from steady errors to bursts.
PACES, _SHAPES, _TABLES, _TOKEN_ROOM, _SLOTS = 5, 6, 36, 64, 4096
_LENGTH, _START, _PACE, _SHAPE = range(4)  # the columns of a `Plan`

FEWER_LANES = 16  # the fewest that vectors can decode
LANE_BYTES = 3.2  # what each lane adds to a stream
# From how many bytes of errors it is worth having so many lanes: in all, and in one stream.
_LANES_FROM_BYTES = {32: (200_000, 8_000), 16: (10_000, 2_500)}
_LANES_FROM_ERRORS = 1 << 17  # which would be slow in one lane, however few bytes they take
_SURVEYED_LANES, _SHORTEST_SURVEYED_LANE = 16, 128
_LONGEST_CODE_BYTES = 6  # an escape: 12 + 32 bits
_PADDING_BYTES = 512  # more than one step of all lanes writes

_encode = Kernel("ez_ans_encode", "path i32* i64* i32* int int i32* u8* int")
_prepare = Kernel("ez_ans_prepare", "rows i32* int")
_survey = Kernel("ez_ans_survey", "path rows i32* int int i32* int int i32* i32*")
_frequencies = Kernel("ez_ans_frequencies", "i32*")


class Plan(NamedTuple):
    """How each row is coded."""

    rows: Int32s  # rows x (length, first context, pace, shape); length 0 for a row of zeros
    bits: Float32s  # that each row's surveyed errors take

    def pack(self, lanes: int) -> bytes:
        live = self.rows[:, _LENGTH] > 0
        starts = np.diff(self.rows[live, _START], prepend=0)
        code = numbers.encode((self.rows[:, _SHAPE] + 1) * live)
        code += numbers.encode(np.concatenate([self.rows[live, _PACE], starts]))
        return code + (varint(lanes) if live.any() else b"")


def choose_plan(errors: Int32s, lengths: Int64s, paces: Sequence[int], surveyed: int) -> Plan:
    """Try `paces` and every shape on about `surveyed` errors of each row."""
    rows = np.zeros((len(errors), 4), np.int32)
    rows[:, _LENGTH] = lengths
    _prepare(errors, rows, len(rows))
    lanes = _SURVEYED_LANES if lengths.max() >= _SURVEYED_LANES * _SHORTEST_SURVEYED_LANE else 1
    costs, tried = _code_lengths(), np.array(paces, np.int32)
    scratch, least = np.empty((2, errors.shape[1]), np.int32), np.empty(len(rows), np.float32)
    for first in range(0, len(rows), 256):  # the counts of thousands of rows would be large
        batch = rows[first : first + 256]
        counts = np.zeros((len(batch), len(tried), costs.shape[1] + 1), np.int32)
        steps = -(-surveyed // lanes)
        _survey(errors[first:], batch, len(batch), lanes, tried, len(tried), steps, scratch, counts)
        trials = counts.reshape(-1, counts.shape[2]).astype(np.float32)
        bits = trials[:, :-1] @ costs.T + trials[:, -1:]
        bits = bits.reshape(len(batch), -1)
        least[first : first + 256] = bits.min(axis=1)
        pace, batch[:, _SHAPE] = np.divmod(bits.argmin(axis=1), len(costs))
        batch[:, _PACE] = tried[pace]
    return Plan(rows, least)


def choose_lanes(errors: int, size: float, streams: int = 1) -> int:
    """Choose the number of lanes for `errors` that take about `size` bytes in `streams`."""
    for lanes, (in_all, in_each) in _LANES_FROM_BYTES.items():
        if size >= max(in_all, streams * in_each):
            return lanes
    return FEWER_LANES if errors >= streams * _LANES_FROM_ERRORS else 1


def encode(errors: Int32s, plan: Plan, lanes: int, rows: Int64s, counts: Int32s) -> list[bytes]:
    """A stream for each line of `rows`, with the next `counts` errors of each of those rows."""
    plans = plan.rows[rows]
    plans[..., _LENGTH] = np.where(plans[..., _LENGTH], counts, 0)
    if not plan.rows[:, _LENGTH].any():
        return [b""] * len(rows)
    most = int(counts.sum(axis=1).max()) + lanes
    scratch = np.empty(2 * most, np.int32)
    code = np.empty(_LONGEST_CODE_BYTES * most + _PADDING_BYTES, np.uint8)
    starts, streams = np.arange(len(errors), dtype=np.int64) * errors.shape[1], []
    for own, plans_now, taken in zip(rows, plans, counts, strict=True):
        first = _encode(errors, starts[own], plans_now, len(own), lanes, scratch, code, len(code))
        streams.append(code[first:].tobytes())
        starts[own] += taken
    return streams


def explain(symbols: Int32s) -> tuple[Int32s, Int32s, Float32s]:
    """Return each decoded symbol's table, its raw bits, and its total length in bits."""
    raw, numbers = np.divmod(symbols, 1 << 16)
    lengths = np.append(np.float32(0), _code_lengths())[numbers] + raw.astype(np.float32)
    return np.maximum(numbers - 1, 0) // _TOKEN_ROOM % _TABLES, raw, lengths


@cache
def _code_lengths() -> Float32s:
    """Shapes x symbols, in bits."""
    frequencies = np.empty((_SHAPES, _TABLES * _TOKEN_ROOM), np.int32)
    _frequencies(frequencies)
    return np.log2(_SLOTS / np.maximum(frequencies, 1)).astype(np.float32)
