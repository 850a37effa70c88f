"""The Huffman codes of one deflate block (RFC 1951), with every tie broken as zlib breaks it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from eegzip.array_types import Int32s, Int64s

_END = 256
_LENGTH_EXTRA = np.array([0] * 4 + [bits for bits in range(6) for _ in range(4)] + [0])
_LENGTH_STARTS = np.append(3 + np.cumsum(np.append(0, 1 << _LENGTH_EXTRA[:-2])), 258)
_DISTANCE_EXTRA = np.array([0] * 2 + [bits for bits in range(14) for _ in range(2)])
_DISTANCE_STARTS = 1 + np.cumsum(np.append(0, 1 << _DISTANCE_EXTRA[:-1]))
_FIXED_WIDTHS = np.repeat([8, 9, 7, 8], [144, 112, 24, 8]), np.full(30, 5)
_TABLE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
_FIXED, _DYNAMIC = 1, 2
_NO_DISTANCE = 30


def code_block(tokens: Int32s, size: int, is_last: bool) -> Int64s | None:
    """The block as (value, width) fields, or None if its `size` bytes are better stored."""
    distances, values = np.vstack([tokens, [0, _END]]).T
    repeats = distances > 0
    length_class = np.where(repeats, np.searchsorted(_LENGTH_STARTS, values, "right") - 1, 0)
    distance_class = np.maximum(np.searchsorted(_DISTANCE_STARTS, distances, "right") - 1, 0)
    symbols = np.where(repeats, _END + 1 + length_class, values)
    counts = np.bincount(symbols, minlength=286), np.bincount(distance_class[repeats], minlength=30)
    extras = [
        [repeats * (values - _LENGTH_STARTS[length_class]), _LENGTH_EXTRA[length_class]],
        [repeats * (distances - _DISTANCE_STARTS[distance_class]), _DISTANCE_EXTRA[distance_class]],
    ]

    def cost(widths: tuple[Int64s, Int64s], table: Int64s) -> int:
        bits = sum(int(c[: len(w)] @ w[: len(c)]) for c, w in zip(counts, widths, strict=True))
        return (bits + int(extras[0][1].sum() + extras[1][1].sum() + table[:, 1].sum()) + 10) // 8

    own = _code_widths(counts[0], 15), _code_widths(counts[1], 15)
    choices = [(_FIXED, _FIXED_WIDTHS, np.zeros((0, 2), np.int64)), (_DYNAMIC, own, _table(*own))]
    kind, widths, table = min(choices, key=lambda choice: cost(*choice[1:]))
    if size + 4 <= cost(widths, table):
        return None
    far = np.zeros((_NO_DISTANCE + 1, 2), np.int64)
    far[: len(widths[1])] = _codes(widths[1])
    columns = [_codes(widths[0])[symbols], np.transpose(extras[0])]
    columns += [far[np.where(repeats, distance_class, _NO_DISTANCE)], np.transpose(extras[1])]
    return np.vstack([[is_last | (kind << 1), 3], table, np.hstack(columns).reshape(-1, 2)])


def _codes(widths: Int64s) -> Int64s:
    """The canonical (code, width) of each symbol, with the code's first bit lowest."""
    order = np.argsort(widths, kind="stable")
    shares = np.where(widths[order] > 0, 1 << (15 - widths[order]), 0)
    aligned = np.empty(len(widths), np.int64)
    aligned[order] = np.cumsum(shares) - shares
    places = np.arange(15)
    return np.column_stack([((aligned[:, None] >> (14 - places)) & 1) @ (1 << places), widths])


def _table(lengths: Int64s, distances: Int64s) -> Int64s:
    """The fields that tell a block's code widths."""
    runs = np.array([*_runs(lengths), *_runs(distances)])
    own = _code_widths(np.bincount(runs[:, 0], minlength=len(_TABLE_ORDER)), 7)
    listed = np.pad(own, (0, len(_TABLE_ORDER) - len(own)))[_TABLE_ORDER]
    listed = listed[: max(4, np.flatnonzero(listed)[-1] + 1)]
    sizes = [[len(lengths) - 257, 5], [len(distances) - 1, 5], [len(listed) - 4, 4]]
    told = np.hstack([_codes(own)[runs[:, 0]], runs[:, 1:]]).reshape(-1, 2)
    return np.vstack([sizes, [[width, 3] for width in listed], told])


def _runs(widths: Int64s) -> Iterator[tuple[int, int, int]]:
    """Each symbol of the table, with the value and the width of its extra bits."""
    for width, run in groupby(widths.tolist()):
        left = len(list(run))
        if width:
            yield width, 0, 0
            left -= 1
        while left >= 3:
            count = min(left, 6 if width else 138)
            left -= count
            if width:
                yield 16, count - 3, 2
            else:
                yield (17, count - 3, 3) if count <= 10 else (18, count - 11, 7)
        yield from [(width, 0, 0)] * left


def _code_widths(counts: Int64s, longest: int) -> Int64s:
    """Up to the last symbol that has a code. At least two symbols get one."""
    leaves = np.flatnonzero(counts).tolist()
    while len(leaves) < 2:
        last = max(leaves, default=-1)
        leaves.append(last + 1 if last < 2 else 0)
    joined = _join_rarest(leaves, np.maximum(counts, 1).tolist())
    depths = [0] * (len(counts) + len(joined))
    too_deep = 0
    for parent, pair in reversed(list(enumerate(joined, len(counts)))):
        too_deep += 2 * (depths[parent] == longest)
        depths[pair[0]] = depths[pair[1]] = min(depths[parent] + 1, longest)
    widths = np.array(depths[: max(leaves) + 1], np.int64)
    if too_deep:
        tally = np.bincount(widths[leaves], minlength=longest + 1)
        for _ in range(too_deep // 2):
            deepest = np.flatnonzero(tally[:longest])[-1]
            tally[deepest : deepest + 2] += -1, 2
            tally[longest] -= 1
        rarest_first = [node for pair in joined for node in pair if node < len(counts)]
        widths[rarest_first] = np.repeat(np.arange(longest + 1), tally)[::-1]
    return widths


def _join_rarest(leaves: list[int], counts: list[int]) -> list[tuple[int, int]]:
    """Huffman's pairs, in order. Each becomes a node, numbered on from `len(counts)`.

    Ties depend on how the heap moves, so `heapq` would give other codes.
    """
    keys = [count << 8 for count in counts]  # the low byte is the node's height
    heap = [0, *leaves]

    def sink(place: int, node: int) -> None:
        key, size = keys[node], len(heap)
        while (child := 2 * place) < size:
            child += child + 1 < size and keys[heap[child + 1]] <= keys[heap[child]]
            if key <= keys[heap[child]]:
                break
            heap[place], place = heap[child], child
        heap[place] = node

    for place in range(len(leaves) // 2, 0, -1):
        sink(place, heap[place])
    joined = []
    while len(heap) > 2:
        first = heap[1]
        sink(1, heap.pop())
        a, b = keys[first], keys[heap[1]]
        joined.append((first, heap[1]))
        keys.append((a & ~0xFF) + (b & ~0xFF) + max(a & 0xFF, b & 0xFF) + 1)
        sink(1, len(keys) - 1)
    return joined
