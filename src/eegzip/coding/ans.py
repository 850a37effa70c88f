"""Rows of prediction errors, coded with rANS from tables that a running scale chooses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float32s, Int32s, Int64s
from eegzip.coding import ans_tables, numbers
from eegzip.coding.wire import Cursor, counted, varint
from eegzip.errors import DamagedArchiveError
from eegzip.native import Kernel, use_simd

LANES = 16
PACES = 5  # in ans.c, from steady errors to bursts
_LAST_CONTEXT = 128
_LENGTH, _START, _PACE, _SHAPE = range(4)  # the columns of a `Plan`

# Sixteen lanes cost 50 bytes more than one, and each lane must find the scale anew.
_LANES_FROM_ERRORS = 1 << 17
_LANES_FROM_LENGTH = 2048
_LONGEST_CODE_BYTES = 6  # an escape: 12 + 32 bits
_PADDING_BYTES = 256  # more than one step of all lanes reads or writes

_CODER = "int i32* int i32* int int u32* i32* i32* u8* int"
_encode = Kernel("ez_ans_encode", _CODER)
_decode = Kernel("ez_ans_decode", _CODER)
_survey = Kernel("ez_ans_survey", "int i32* int i32* int int i32* int int i32* i32*")
_symbols = Kernel("ez_ans_symbols", "i32* i32* int i32* i32*")


class Plan(NamedTuple):
    """How each row is coded."""

    lanes: int
    rows: Int32s  # rows x (length, first context, pace, shape); length 0 for a row of zeros


def choose_plan(errors: Int32s, lengths: Int64s, paces: Sequence[int], surveyed: int) -> Plan:
    """Try `paces` and every shape on about `surveyed` errors of each row.

    A row of `errors` is zero from its length on, and has room for a whole step of lanes.
    """
    many = lengths.sum() >= _LANES_FROM_ERRORS and lengths.max() >= _LANES_FROM_LENGTH
    lanes = LANES if many else 1
    rows = np.zeros((len(errors), 4), np.int32)
    rows[:, _LENGTH] = [
        n if row[:64].any() or row.any() else 0 for row, n in zip(errors, lengths, strict=True)
    ]
    rows[:, _START] = _first_contexts(errors, lengths)
    costs = ans_tables.code_lengths()
    scratch = np.empty((2, errors.shape[1]), np.int32)
    tried = np.array(paces, np.int32)
    for first in range(0, len(rows), 256):  # the counts of thousands of rows would be large
        batch = rows[first : first + 256]
        counts = np.zeros((len(batch), len(tried), costs.shape[1] + 1), np.int32)
        _survey(
            *(use_simd(), errors[first:], errors.shape[1], batch, len(batch), lanes),
            *(tried, len(tried), -(-surveyed // lanes), scratch, counts),
        )
        bits = counts[..., :-1].astype(np.float32) @ costs.T + counts[..., -1:]
        pace, batch[:, _SHAPE] = np.divmod(bits.reshape(len(batch), -1).argmin(axis=1), len(costs))
        batch[:, _PACE] = tried[pace]
    return Plan(lanes, rows)


def _first_contexts(errors: Int32s, lengths: Int64s) -> Int32s:
    """The context of each row's typical error size, which outliers must not move."""
    step = max(1, int(lengths.max()) // 256)
    sizes = np.abs(errors[:, ::step].astype(np.float32))
    counts = np.maximum(-(-lengths // step), 1)
    typical = (np.sqrt(sizes).sum(axis=1) / counts) ** 2 * 1.2
    return np.clip(4 * np.log2(typical + 2**-6) + 24, 0, _LAST_CONTEXT).astype(np.int32)


def encode(errors: Int32s, plan: Plan) -> bytes:
    rows = plan.rows
    live = rows[:, _LENGTH] > 0
    shapes = np.where(live, rows[:, _SHAPE] + 1, 0)
    choices = [shapes, rows[live, _PACE], np.diff(rows[live, _START], prepend=0)]
    head = numbers.encode(choices[0]) + numbers.encode(np.concatenate(choices[1:]))
    if not live.any():
        return head
    coded = int(rows[:, _LENGTH].sum()) + LANES * len(rows)
    code = np.empty(_LONGEST_CODE_BYTES * coded + _PADDING_BYTES, np.uint8)
    scratch = np.empty((2, errors.shape[1]), np.int32)
    start = _encode(
        *(use_simd(), errors, errors.shape[1], rows, len(rows), plan.lanes),
        *(ans_tables.encoding_tables(), ans_tables.lane_orders()[0], scratch, code, len(code)),
    )
    return head + varint(plan.lanes) + counted(code[start:].tobytes())


def decode(cursor: Cursor, lengths: Int64s, errors: Int32s, first: int) -> Plan:
    """Fill each row of `errors` from column `first` on; up to a step more is overwritten."""
    shapes = numbers.decode_within(cursor, len(lengths), 0, ans_tables.SHAPES, "a table shape")
    live = shapes > 0
    paces, starts = numbers.decode(cursor, 2 * int(live.sum())).reshape(2, -1)
    starts = np.cumsum(starts, dtype=np.int32)
    rows = np.zeros((len(lengths), 4), np.int32)
    rows[live, _LENGTH], rows[live, _SHAPE] = lengths[live], shapes[live] - 1
    rows[live, _PACE] = numbers.check_within(paces, 0, PACES - 1, "a pace")
    rows[live, _START] = numbers.check_within(starts, 0, _LAST_CONTEXT, "a first context")
    errors[~live] = 0
    if not live.any():
        return Plan(1, rows)
    lanes, stream = cursor.varint(), cursor.counted()
    code = np.frombuffer(stream + bytes(_PADDING_BYTES), np.uint8)
    scratch = np.empty(errors.shape[1], np.int32)
    if lanes not in (1, LANES) or _decode(
        *(use_simd(), errors.ravel()[first:], errors.shape[1], rows, len(rows), lanes),
        *(ans_tables.decoding_tables(), ans_tables.lane_orders()[1], scratch, code, len(stream)),
    ):
        raise DamagedArchiveError("an ANS code does not end where it should")
    return Plan(lanes, rows)


def explain(errors: Int32s, plan: Plan, row: int) -> tuple[Int32s, Int32s, Float32s]:
    """For each of one row's `errors`: its table, its raw bits, and its whole length in bits."""
    columns = plan.rows[row]
    padded = np.pad(errors, (0, -len(errors) % plan.lanes))
    symbols = np.zeros(len(padded), np.int32)
    _symbols(padded, columns, plan.lanes, np.empty_like(padded), symbols)
    raw, symbols = np.divmod(symbols.reshape(-1, plan.lanes).T.ravel()[: len(errors)], 1 << 16)
    lengths = ans_tables.code_lengths()[columns[_SHAPE], symbols] + raw.astype(np.float32)
    return symbols // ans_tables.TOKEN_ROOM, raw, lengths * (columns[_LENGTH] > 0)
