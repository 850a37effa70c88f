"""Which earlier signals each signal is predicted from."""

import numpy as np

from eegzip.array_types import Float64s, Int32s
from eegzip.native import Kernel

# As in references.c. Selection takes time by the square of this. Signals refer within their bundle.
_BUNDLE = 256

_choose = Kernel("ez_choose_references", "f64* int int double f64* i32*")


def choose_references(whitened: Float64s, count: int, least_gain: float) -> Int32s:
    """Forward selection: rows x `count` numbers of earlier rows, best first, then -1.

    `whitened` is folds x signals x observations, and a row refers only within its fold. A reference
    must remove at least the share `least_gain` of the variance that the ones before it left.
    """
    folds, signals, _ = whitened.shape
    chosen = np.full((folds, signals, count), -1, np.int32)
    scratch = np.empty((count, _BUNDLE))
    for fold in range(folds if count else 0):
        for first in range(0, signals, _BUNDLE):
            bundle, found = (rows[fold, first : first + _BUNDLE] for rows in (whitened, chosen))
            _choose(bundle @ bundle.T, len(bundle), count, least_gain, scratch, found)
            found[found >= 0] += fold * signals + first
    return chosen.reshape(folds * signals, count)
