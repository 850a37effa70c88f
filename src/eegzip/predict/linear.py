"""Integer prediction of each signal from its own past and from signals before it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Int32s, Int64s, UInt8s
from eegzip.native import Kernel, succeed
from eegzip.predict.holds import SHORTEST_STRETCH

# The sizes and the columns in linear.h and restarts.h.
MARGIN = MAX_OWN = MAX_REFERENCES = HEAD = 32
_TAIL = 16
CENTRE, SHIFT, COARSE, WIDE, _OWN = range(5)
_DISTANCES = _OWN + MAX_OWN

_segment_errors = Kernel(
    "ez_segment_errors",
    "path rows int i32* int int int i32* i64* int int rows i64* i32* i32* u8* i64*",
)


class Filters(NamedTuple):
    """Predicts the step `x[t] - x[t-1]` of each row, in units of 2^-shift.

    Long signals are cut into *folds*, which are equal stretches of time with filters of their own.
    The first rows are the first fold of each signal, then comes the second, and so on.

    A row's own coefficients and those for each reference have one form. The first weighs a level,
    `x[t-1] - centre`. The others weigh steps and count 2^coarse times as much: for the row itself
    from lag 1 on, and for a reference from lag -`ahead` on. A wide row's sums need 64 bits.
    """

    table: Int32s  # a line for each row, of which the properties are views
    references: int
    lags: int
    ahead: int

    @staticmethod
    def width(references: int, lags: int) -> int:
        return _DISTANCES + references * (1 + lags)

    @property
    def own(self) -> Int32s:
        return self.table[:, _OWN:_DISTANCES]

    @property
    def distances(self) -> Int32s:
        """How many rows back each reference lies, and then zeros."""
        return self.table[:, _DISTANCES : _DISTANCES + self.references]

    @property
    def cross(self) -> Int32s:
        """Rows x references x coefficients."""
        shape = len(self.table), self.references, self.lags
        return self.table[:, _DISTANCES + self.references :].reshape(shape)


class Restarts(NamedTuple):
    """How each row gets through the two ends of a segment; restarts.h explains it."""

    table: Int32s

    @classmethod
    def none(cls, rows: int) -> Restarts:
        return cls(np.zeros((rows, 2 * HEAD + _TAIL), np.int32))

    @property
    def orders(self) -> Int32s:
        return self.table[:, 0]

    @property
    def reflections(self) -> Int32s:
        return self.table[:, 1:HEAD]

    @property
    def low_bits(self) -> Int32s:
        """For the first `HEAD` samples, then for the last, the one before it, and so on."""
        return self.table[:, HEAD:]


class Errors(NamedTuple):
    """What is coded of some segments."""

    rows: Int32s  # each has its errors end to end, without those in flat stretches
    lengths: Int64s  # of each row
    counts: Int32s  # segments x signals: of the errors
    edge_counts: Int32s  # segments x signals: of the edges of flat stretches
    edges: Int32s  # of all those in turn
    low_bits: UInt8s
    low_bit_ends: Int64s  # of each segment


def find_errors(
    signals: Int32s, filters: Filters, restarts: Restarts, spans: Int64s, skips_flat: bool = False
) -> Errors:
    """Return the prediction errors. `spans` has the start, length and fold of each segment."""
    count, rows = len(signals), len(filters.table)
    longest = int(np.bincount(spans[:, 2], spans[:, 1]).max())
    errors, lengths = np.empty((rows, longest), np.int32), np.zeros(rows, np.int64)
    counts = np.empty((len(spans), count, 2), np.int32)
    edges = np.empty(2 * count * int(spans[:, 1].sum()) // SHORTEST_STRETCH, np.int32)
    most_bytes = int(restarts.low_bits.sum(axis=1).max()) * count // 8 + 1
    low_bits, ends = np.empty(most_bytes * len(spans) + 8, np.uint8), np.empty(len(spans), np.int64)
    given = signals, count, *filters, restarts.table, spans, len(spans), skips_flat
    succeed(_segment_errors(*given, errors, lengths, counts, edges, low_bits, ends))
    return Errors(errors, lengths, counts[..., 0], counts[..., 1], edges, low_bits, ends)


def fold_spans(length: int, folds: int) -> Int64s:
    """Return the spans that make each fold one segment."""
    starts = np.arange(folds + 1, dtype=np.int64) * -(-length // folds)
    return np.column_stack([starts[:-1], np.diff(np.minimum(starts, length)), np.arange(folds)])
