"""A Huffman code for each context, as in Memon's original. The tables are part of the code."""

from __future__ import annotations

import heapq

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.coding import contexts, numbers
from eegzip.coding.contexts import CodeSteps, count_contexts
from eegzip.coding.wire import Cursor, varint
from eegzip.errors import DamagedArchiveError
from eegzip.native import Kernel

# The sizes in huffman.c.
_PLAIN_BITS, _LONGEST = 12, 32
_PLAIN = 1 << _PLAIN_BITS
_SYMBOLS = _PLAIN + 32 - _PLAIN_BITS

_encode = Kernel("ez_huffman_encode", "u32* i32* u32* i32* int u8*")
_decode = Kernel("ez_huffman_decode", "i32* int i64* int i32* i32* int u8* int")


def code_widths(counts: Int64s) -> Int32s:
    """The length of each symbol's Huffman code; 0 for one that never occurs."""
    used = np.flatnonzero(counts)
    # Counting no symbol as rarer than one in 2^20 keeps every code within 32 bits.
    heap = list(
        zip(np.maximum(counts[used], counts.sum() >> 20).tolist(), range(len(used)), strict=True)
    )
    heapq.heapify(heap)
    joined: list[tuple[int, int]] = []
    while len(heap) > 1:
        (first, a), (second, b) = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (first + second, len(used) + len(joined)))
        joined.append((a, b))
    depths = [0] * (len(used) + len(joined))
    for parent, (a, b) in reversed(list(enumerate(joined, len(used)))):
        depths[a] = depths[b] = depths[parent] + 1
    widths = np.zeros(len(counts), np.int32)
    widths[used] = np.maximum(depths[: len(used)], 1)
    return widths


def encode(errors: Int32s, thresholds: Int64s) -> tuple[bytes, CodeSteps]:
    """The tables, then a code for each error. In the steps, k counts digits after an escape."""
    steps, symbols, digits = _classify(errors, thresholds)
    count, stride = count_contexts(thresholds), int(symbols.max(initial=0)) + 1
    places = steps.contexts * stride + symbols
    counts = np.bincount(places, minlength=count * stride).reshape(count, stride)
    widths = np.array([code_widths(row) for row in counts])
    own = widths.ravel()[places]
    np.add(own, steps.k, out=steps.lengths)
    code = np.empty(-(-int(steps.lengths.sum(dtype=np.int64)) // 8), np.uint8)
    codes = np.concatenate([_canonical_codes(row) for row in widths])[places].astype(np.uint32)
    _encode(codes, own, digits.astype(np.uint32), steps.k, len(errors), code)
    tables = varint(stride) + numbers.encode(np.diff(widths, axis=1, prepend=0))
    return tables + code.tobytes(), steps


def decode(code: bytes, length: int, thresholds: Int64s) -> tuple[Int32s, CodeSteps]:
    """The inverse of `encode`, for `length` errors."""
    cursor, count = Cursor(code), count_contexts(thresholds)
    stride = cursor.within(1, _SYMBOLS, "the size of a Huffman table")
    rises = numbers.decode(cursor, count * stride).reshape(count, stride)
    widths = numbers.check_within(np.cumsum(rises, axis=1, dtype=np.int32), 0, _LONGEST, "a width")
    tallies = np.array([np.bincount(row, minlength=_LONGEST + 1) for row in widths], np.int32)
    in_order = np.argsort(np.where(widths, widths, _LONGEST + 1), kind="stable").astype(np.int32)
    errors, data = np.empty(length, np.int32), np.frombuffer(cursor.rest(), np.uint8)
    if _decode(errors, length, thresholds, count, tallies, in_order, stride, data, len(data)):
        raise DamagedArchiveError("a Huffman code does not end where it should")
    steps, symbols, _ = _classify(errors, thresholds)
    np.add(widths[steps.contexts, symbols], steps.k, out=steps.lengths)
    return errors, steps


def _classify(errors: Int32s, thresholds: Int64s) -> tuple[CodeSteps, Int64s, Int64s]:
    """The steps without their lengths, the symbols, and the digits that follow escapes."""
    activity, wide = contexts.activity(errors), errors.astype(np.int64)
    classes = (activity[:, None] > thresholds[1:-1]).sum(axis=1, dtype=np.int32)
    zigzagged = (wide << 1) ^ (wide >> 63)
    k = np.where(zigzagged < _PLAIN, 0, np.frexp(zigzagged)[1] - 1).astype(np.int32)
    symbols = np.where(k, _PLAIN + k - _PLAIN_BITS, zigzagged)
    return (
        CodeSteps(activity, classes, k, np.empty_like(k)),
        symbols,
        zigzagged % (1 << k.astype(np.int64)),
    )


def _canonical_codes(widths: Int32s) -> Int64s:
    """Shorter codes come first, and those of one width count up with their symbols."""
    order = np.argsort(widths, kind="stable")
    spare = _LONGEST - widths[order].astype(np.int64)
    shares = np.where(spare < _LONGEST, 1 << spare, 0)
    codes = np.empty(len(widths), np.int64)
    codes[order] = (np.cumsum(shares) - shares) >> spare
    return codes
