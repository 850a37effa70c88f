"""One quick pass over a group of signals, for the encoder's first decisions."""

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Bools, Int32s, Int64s
from eegzip.native import Kernel

_survey = Kernel("ez_survey", "path rows int int i64*")
_find_periodic = Kernel("ez_find_periodic", "path rows int int u8*")


class Survey(NamedTuple):
    """Statistics of a group. Each array has a value for each signal."""

    low: Int64s
    high: Int64s
    total: Int64s  # the sum of the samples
    repeats: Int64s  # samples that equal the one before
    step_bits: Int64s  # the width of the largest step
    step_sum: Int64s  # of their sizes, each up to 63

    def renew(self, row: int, signal: Int32s) -> None:
        for column, (value,) in zip(self, survey(signal[None]), strict=True):
            column[row] = value


def survey(samples: Int32s) -> Survey:
    found = np.empty((len(samples), len(Survey._fields)), np.int64)
    _survey(samples, *samples.shape, found)
    return Survey(*found.T)


def find_periodic(samples: Int32s) -> Bools:
    """Which signals repeat themselves exactly, as calibration signals and test patterns do."""
    found = np.empty(len(samples), np.uint8)
    _find_periodic(samples, *samples.shape, found)
    return found.view(bool)
