"""Integer prediction of each signal from its own past and from signals before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegzip.array_types import Bools, Int32s
from eegzip.native import Kernel
from eegzip.predict.holds import Stretches

# The sizes in linear.h.
MARGIN = 32
_CHUNK = 64
MAX_OWN = 32
MAX_REFERENCES = 32
MAX_LAGS = 16
MAX_SHIFT = 30

_WEIGHTS = "path rows int int i16* u8* i32* i64* i32* i32* i32* int int int"
_errors = Kernel("ez_linear_errors", _WEIGHTS + " i32*")
_restore = Kernel("ez_linear_restore", _WEIGHTS + " u8* i64* i64*")


class Rows:
    """Signals x time, with margins that repeat each row's first and last sample.

    Long signals are cut into `folds` stretches of time. The first rows are the first stretch of
    each signal, then comes the second, and so on. That gives each stretch filters of its own.
    """

    def __init__(self, signals: int, total_length: int, folds: int) -> None:
        self.signals, self.total_length, self.folds = signals, total_length, folds
        self.length = -(-total_length // folds)
        room = self.length + -self.length % _CHUNK
        self.padded = np.empty((folds * signals, 2 * MARGIN + room), np.int32)
        self.samples = self.padded[:, MARGIN : MARGIN + self.length]

    def fill(self, signals: Sequence[Int32s]) -> None:
        """A signal's last sample repeats to fill its last fold."""
        by_fold = self.samples.reshape(self.folds, self.signals, self.length)
        whole, rest = divmod(self.total_length, self.length)
        for row, signal in enumerate(signals):
            by_fold[:whole, row] = signal[: whole * self.length].reshape(whole, -1)
            if rest:
                by_fold[whole, row, :rest], by_fold[whole, row, rest:] = signal[-rest:], signal[-1]
        self.padded[:, :MARGIN] = self.samples[:, :1]
        self.padded[:, MARGIN + self.length :] = self.samples[:, -1:]

    def unfolded(self) -> Int32s:
        if self.folds == 1:
            return self.samples
        by_fold = self.samples.reshape(self.folds, self.signals, self.length)
        return np.concatenate(by_fold, axis=1)[:, : self.total_length]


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

    def with_references(self, rows: Bools) -> Bools:
        """Those `rows`, and all that they depend on."""
        needed = rows.tolist()
        for row in reversed(range(len(needed)) if not all(needed) else ()):
            for reference in self.references[row].tolist() if needed[row] else ():
                needed[reference] |= reference >= 0
        return np.array(needed)

    def kernel_arguments(self, padded: Int32s) -> tuple[object, ...]:
        """The same filters as weights on samples, as the kernels apply them, and their scratch."""
        own = np.zeros((len(self.own), MAX_OWN), np.int32)
        own[:, : self.own.shape[1]] = _on_samples(self.own, self.coarse[:, None], 0)
        cross = _on_samples(self.cross, self.coarse[:, None, None], self.ahead + 1)
        centre = self.centre.astype(np.int64)
        levels = self.own[:, 0] * centre + (self.cross[..., 0] * centre[self.references]).sum(1)
        constant = ((1 << self.shift.astype(np.int64)) >> 1) - levels
        columns = np.empty((len(own), 3), np.int64)
        columns.T[:] = self.shift, self.wide, constant
        references = np.ascontiguousarray(np.maximum(self.references, 0))
        shorts = np.empty(1 + padded.size, np.int16), np.ones(len(own), np.uint8)
        return *shorts, self.first, columns, own, references, cross, *cross.shape[1:], self.ahead


def _on_samples(coefficients: Int32s, coarse: Int32s, level_place: int) -> Int32s:
    steps = coefficients[..., 1:] << coarse
    weights = np.zeros(coefficients.shape, np.int32)
    weights[..., :-1] = steps
    weights[..., 1:] -= steps
    weights[..., level_place] += coefficients[..., 0]
    return weights


def into_errors(padded: Int32s, length: int, filters: Filters) -> Int32s:
    """Each sample less its prediction, in the place of `Rows.padded`. Its rows go on with zeros."""
    scratch = np.empty(padded.shape[1], np.int32)
    _errors(padded, len(padded), length, *filters.kernel_arguments(padded), scratch)
    return padded[:, MARGIN:]


def restore(rows: Rows, filters: Filters, stretches: Stretches, needed: Bools, stop: int) -> None:
    """Turn the errors in the `needed` rows into samples, at least up to `stop`.

    The errors of a row stand end to end. In a flat stretch, a sample repeats the last.
    """
    stretches.open_gaps(rows.samples)
    # Each row may look ahead in one that looks ahead itself.
    length = min(stop + filters.ahead * rows.signals, rows.length)
    weights, marks = filters.kernel_arguments(rows.padded), needed.view(np.uint8)
    _restore(rows.padded, len(needed), length, *weights, marks, stretches.firsts, stretches.edges)
