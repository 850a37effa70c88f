"""Integer prediction of each signal from its own past and from signals before it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from eegzip.array_types import Bools, Int32s, Int64s
from eegzip.native import Kernel, use_simd
from eegzip.predict.holds import Stretches, held_mask

# The sizes in linear.h.
MARGIN = 32
_CHUNK = 64
MAX_OWN = 32
MAX_REFERENCES = 32
MAX_LAGS = 16
MAX_SHIFT = 30

_WEIGHTS = "int i32* int int int i64* i32* i32* i32* int int int"
_errors = Kernel("ez_linear_errors", _WEIGHTS + " i32*")
_restore = Kernel("ez_linear_restore", _WEIGHTS + " u8*")


class Rows:
    """Signals x time, with margins that repeat each signal's first and last sample."""

    def __init__(self, signals: int, length: int) -> None:
        self.length = length
        self.padded = np.empty((signals, 2 * MARGIN + length + -length % _CHUNK), np.int32)
        self.samples = self.padded[:, MARGIN : MARGIN + length]

    def fill_margins(self) -> None:
        self.padded[:, :MARGIN] = self.samples[:, :1]
        self.padded[:, MARGIN + self.length :] = self.samples[:, -1:]


@dataclass(frozen=True)
class Filters:
    """Predicts the step `x[t] - x[t-1]` of each signal, in units of 2^-shift.

    A signal's own coefficients and those for each reference have one form. The first
    weighs a level, `x[t-1] - centre`. The others weigh steps and count 2^coarse times as
    much: for the signal itself from lag 1 on, and for a reference from lag -`ahead` on.
    """

    first: Int32s  # each signal's first sample
    centre: Int32s
    shift: Int32s
    coarse: Int32s
    wide: Bools  # whether sums need 64 bits
    own: Int32s  # signals x coefficients
    references: Int32s  # signals x references: earlier signals, then -1
    cross: Int32s  # signals x references x coefficients
    ahead: int

    def kernel_arguments(self, rows: Rows, held_rows: Int64s) -> tuple[object, ...]:
        """The same filters as weights on samples, which is how the kernels apply them."""
        own = np.zeros((len(self.own), MAX_OWN), np.int32)
        own[:, : self.own.shape[1]] = _on_samples(self.own, self.coarse[:, None], 0)
        cross = _on_samples(self.cross, self.coarse[:, None, None], self.ahead + 1)
        centre = self.centre.astype(np.int64)
        levels = self.own[:, 0] * centre + (self.cross[..., 0] * centre[self.references]).sum(1)
        constant = ((np.int64(1) << self.shift) >> 1) - levels
        columns = np.column_stack([self.shift, self.wide, constant, self.first, held_rows])
        return (
            *(use_simd(), rows.padded, *rows.padded.shape, rows.length),
            *(np.ascontiguousarray(columns, np.int64), own, np.maximum(self.references, 0), cross),
            *(*cross.shape[1:], self.ahead),
        )


def _on_samples(coefficients: Int32s, coarse: Int32s, level_place: int) -> Int32s:
    steps = coefficients[..., 1:] << coarse
    weights = np.zeros(coefficients.shape, np.int32)
    weights[..., :-1] = steps
    weights[..., 1:] -= steps
    weights[..., level_place] += coefficients[..., 0]
    return weights


def find_errors(rows: Rows, filters: Filters) -> Int32s:
    """Each sample less its prediction. Rows of the result go on with zeros."""
    errors = np.empty_like(rows.padded)
    _errors(*filters.kernel_arguments(rows, np.full(len(errors), -1)), errors)
    return errors


def restore(rows: Rows, filters: Filters, stretches: Stretches) -> None:
    """Turn the errors in `rows` into samples. In a flat stretch, a sample repeats the last."""
    marks = np.zeros((len(stretches), rows.padded.shape[1]), np.uint8)
    held_rows = np.full(len(rows.padded), -1)
    for index, (row, edges) in enumerate(stretches.items()):
        marks[index, : rows.length], held_rows[row] = held_mask(edges, rows.length), index
    _restore(*filters.kernel_arguments(rows, held_rows), marks)
