"""Which earlier signals each signal is predicted from."""

import numpy as np

from eegzip.array_types import Float64s, Int32s
from eegzip.native import Kernel

# As in references.c. Selection takes time by the square of this. Signals refer within their bundle.
_BUNDLE = 256

_choose = Kernel("ez_choose_references", "f64* int int f64* f64* i32*")


def choose_references(whitened: Float64s, least_gains: Float64s) -> Int32s:
    """Forward selection: for each row, the numbers of earlier rows, best first, then -1.

    `whitened` is folds x signals x observations, and a row refers only within its fold. Each
    reference must remove its share in `least_gains` of the variance that those before it left.
    """
    (folds, signals, _), count = whitened.shape, len(least_gains)
    chosen = np.full((folds, signals, count), -1, np.int32)
    scratch = np.empty((count, _BUNDLE))
    for fold in range(folds if count else 0):
        for first in range(0, signals, _BUNDLE):
            bundle, found = (rows[fold, first : first + _BUNDLE] for rows in (whitened, chosen))
            _choose(bundle @ bundle.T, len(bundle), count, least_gains, scratch, found)
            found[found >= 0] += fold * signals + first
    return chosen.reshape(folds * signals, count)
