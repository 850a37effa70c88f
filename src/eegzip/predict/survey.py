"""One quick pass over a group of signals, for the encoder's first decisions."""

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Int32s
from eegzip.native import Kernel, use_simd

_survey = Kernel("ez_survey", "int i32* int int i64*")


class Survey(NamedTuple):
    total: int  # the sum of the samples
    repeats: int  # samples that equal the one before
    step_bits: int  # the width of the largest step
    flat_pieces: int  # aligned pieces of 16 samples that are all the same


def survey(samples: Int32s) -> list[Survey]:
    found = np.empty((len(samples), len(Survey._fields)), np.int64)
    _survey(use_simd(), np.ascontiguousarray(samples), *samples.shape, found)
    return [Survey(*row) for row in found.tolist()]
