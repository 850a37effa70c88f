"""Rows of prediction errors, coded with rANS from tables that a running scale chooses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Bools, Float32s, Int32s, Int64s
from eegzip.coding import ans_tables, numbers
from eegzip.coding.wire import Cursor, counted, varints
from eegzip.errors import DamagedArchiveError
from eegzip.native import Kernel, chosen_path

_LANES = (1, 16, 32)
PACES = 5  # in ans.c, from steady errors to bursts
_LAST_CONTEXT = 128
_LENGTH, _START, _PACE, _SHAPE = range(4)  # the columns of a `Plan`

# Each lane costs three bytes, and must find the scale anew.
_LANES_FROM_ERRORS, _LANES_FROM_BYTES, _MOST_LANES_FROM_BYTES = 1 << 17, 10_000, 200_000
_SHORTEST_LANE = 128
# A reader can pass over a stream. One more costs its lanes' bytes.
_STREAM_ERRORS = 1 << 18
_LONGEST_CODE_BYTES = 6  # an escape: 12 + 32 bits
_PADDING_BYTES = 512  # more than one step of all lanes reads or writes

_CODER = "path rows i32* int int u32* i32* i32* u8* int"
_encode = Kernel("ez_ans_encode", _CODER)
_decode = Kernel("ez_ans_decode", _CODER)
_prepare = Kernel("ez_ans_prepare", "rows i32* int")
_survey = Kernel("ez_ans_survey", "path rows i32* int int i32* int int i32* i32*")
_symbols = Kernel("ez_ans_symbols", "i32* i32* int i32* i32*")


class Plan(NamedTuple):
    """How each row is coded."""

    lanes: int
    rows: Int32s  # rows x (length, first context, pace, shape); length 0 for a row of zeros
    bits: Float32s = np.zeros(0, np.float32)  # that each row's surveyed errors take


def choose_plan(errors: Int32s, lengths: Int64s, paces: Sequence[int], surveyed: int) -> Plan:
    """Try `paces` and every shape on about `surveyed` errors of each row.

    A row of `errors` is zero from its length on, and has room for a whole step of lanes.
    """
    rows = np.zeros((len(errors), 4), np.int32)
    rows[:, _LENGTH] = lengths
    _prepare(errors, rows, len(rows))
    lanes = _choose_lanes(rows)
    costs = ans_tables.code_lengths()
    scratch = np.empty((2, errors.shape[1]), np.int32)
    tried = np.array(paces, np.int32)
    least = np.empty(len(rows), np.float32)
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
    return Plan(lanes, rows, least)


def _choose_lanes(rows: Int32s) -> int:
    lengths = rows[:, _LENGTH]
    # A context counts quarters of an octave, and errors of the 20th take about a bit.
    rough_bytes = lengths @ np.maximum(rows[:, _START] / 4 - 4, 0) / 8
    is_large = lengths.sum() >= _LANES_FROM_ERRORS or rough_bytes >= _LANES_FROM_BYTES
    one, some, most = _LANES
    if not is_large or lengths.max() < some * _SHORTEST_LANE:
        return one
    is_long = rough_bytes >= _MOST_LANES_FROM_BYTES and lengths.max() >= 2 * most * _SHORTEST_LANE
    return most if is_long else some


def encode(errors: Int32s, plan: Plan) -> bytes:
    rows = plan.rows
    live = rows[:, _LENGTH] > 0
    starts = rows[live, _START]
    starts[1:] -= starts[:-1].copy()
    parts = [numbers.encode((rows[:, _SHAPE] + 1) * live)]
    parts.append(numbers.encode(np.concatenate([rows[live, _PACE], starts])))
    if live.any():
        streams = max(int(rows[:, _LENGTH].sum()) // _STREAM_ERRORS, 1)
        count = -(-len(rows) // streams)
        parts.append(varints(plan.lanes, count))
        for first in range(0, len(rows), count):
            some = slice(first, first + count)
            parts.append(counted(_encode_stream(errors[some], rows[some], plan.lanes)))
    return b"".join(parts)


def _encode_stream(errors: Int32s, rows: Int32s, lanes: int) -> bytes:
    coded = int(rows[:, _LENGTH].sum()) + lanes * len(rows)
    code = np.empty(_LONGEST_CODE_BYTES * coded + _PADDING_BYTES, np.uint8)
    scratch = np.empty((2, errors.shape[1]), np.int32)
    tables, orders = ans_tables.encoding_tables(), ans_tables.lane_orders(chosen_path())[0]
    start = _encode(errors, rows, len(rows), lanes, tables, orders, scratch, code, len(code))
    return code[start:].tobytes()


def decode(cursor: Cursor, lengths: Int64s, errors: Int32s, needed: Bools, is_split: bool) -> Plan:
    """Fill the rows of `errors` that are `needed`; up to a step more of each is overwritten.

    Unless it `is_split`, the code is one stream, as in format version 1.
    """
    shapes = numbers.decode_within(cursor, len(lengths), 0, ans_tables.SHAPES, "a table shape")
    live = shapes > 0
    paces, starts = numbers.decode(cursor, 2 * int(np.count_nonzero(live))).reshape(2, -1)
    starts = np.cumsum(starts, dtype=np.int32)
    rows = np.zeros((len(lengths), 4), np.int32)
    rows[live, _LENGTH], rows[live, _SHAPE] = lengths[live], shapes[live] - 1
    rows[live, _PACE] = numbers.check_within(paces, 0, PACES - 1, "a pace")
    rows[live, _START] = numbers.check_within(starts, 0, _LAST_CONTEXT, "a first context")
    errors[~live] = 0
    if not len(paces):
        return Plan(1, rows)
    lanes = cursor.varint()
    if lanes not in _LANES:
        raise DamagedArchiveError(f"an ANS code has {lanes} lanes")
    count = cursor.within(1, len(rows), "the rows of a stream") if is_split else len(rows)
    for first in range(0, len(rows), count):
        stream, is_needed = cursor.counted(), needed[first : first + count].tolist()
        if any(is_needed):
            # The rows of a stream follow one another, so only those at its end can be left out.
            some = slice(first, first + len(is_needed) - is_needed[::-1].index(True))
            rest = _decode_stream(stream, errors[some], rows[some], lanes)
            if rest < 0 or (rest and is_needed[-1]):
                raise DamagedArchiveError("an ANS code does not end where it should")
    return Plan(lanes, rows)


def _decode_stream(stream: bytes, errors: Int32s, rows: Int32s, lanes: int) -> int:
    code, scratch = stream + bytes(_PADDING_BYTES), np.empty(errors.shape[1], np.int32)
    tables, orders = ans_tables.decoding_tables(), ans_tables.lane_orders(chosen_path())[1]
    return _decode(errors, rows, len(rows), lanes, tables, orders, scratch, code, len(stream))


def explain(errors: Int32s, plan: Plan, row: int) -> tuple[Int32s, Int32s, Float32s]:
    """For each of one row's `errors`: its table, its raw bits, and its whole length in bits."""
    columns = plan.rows[row]
    padded = np.pad(errors, (0, -len(errors) % plan.lanes))
    symbols = np.zeros(len(padded), np.int32)
    _symbols(padded, columns, plan.lanes, np.empty_like(padded), symbols)
    raw, symbols = np.divmod(symbols.reshape(-1, plan.lanes).T.ravel()[: len(errors)], 1 << 16)
    lengths = ans_tables.code_lengths()[columns[_SHAPE], symbols] + raw.astype(np.float32)
    return symbols // ans_tables.TOKEN_ROOM, raw, lengths * (columns[_LENGTH] > 0)
