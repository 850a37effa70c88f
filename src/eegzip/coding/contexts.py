"""The context quantizer: errors are sorted into classes by how large the last six were."""

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.native import Kernel

# s has steps of a quarter, so activities and thresholds are kept as 4 s.
ACTIVITY_SCALE = 4
_MAX_CONTEXTS = 64  # MAX_CONTEXTS in contexts.h

_activity = Kernel("ez_activity", "i32* int i64*")


class CodeSteps(NamedTuple):
    """What a context coder did for each error."""

    activity: Int64s
    contexts: Int32s
    k: Int32s
    lengths: Int32s  # in bits

    @classmethod
    def empty(cls, length: int) -> "CodeSteps":
        contexts, k, lengths = np.zeros((3, length), np.int32)
        return cls(np.zeros(length, np.int64), contexts, k, lengths)


def activity(errors: Int32s) -> Int64s:
    """4 s before each error, where s = |e1| + |e2| + 0.75 (|e3| + |e4|) + 0.5 (|e5| + |e6|)."""
    activities = np.empty(len(errors), np.int64)
    _activity(errors, len(errors), activities)
    return activities


def equal_population_thresholds(activities: Int64s, contexts: int) -> Int64s:
    """The `contexts + 1` thresholds, from 0 to the largest, that fill the contexts about evenly."""
    if not len(activities):
        return np.zeros(contexts + 1, np.int64)
    ranks = np.maximum(np.arange(1, contexts) * (len(activities) // contexts) - 1, 0)
    ordered = np.sort(activities)
    return np.array([0, *ordered[ranks], ordered[-1]], np.int64)


def count_contexts(thresholds: Int64s) -> int:
    if not 2 <= len(thresholds) <= _MAX_CONTEXTS + 1:
        raise ValueError(f"there must be 2 to {_MAX_CONTEXTS + 1} thresholds")
    return len(thresholds) - 1
