"""How the multichannel method stores its filters."""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Bools, Int32s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, varints
from eegzip.errors import DamagedArchiveError
from eegzip.predict.linear import MAX_LAGS, MAX_OWN, MAX_REFERENCES, MAX_SHIFT, Filters


def pack(filters: Filters) -> bytes:
    listed = filters.references >= 0
    own_steps = filters.own[:, 1:]
    orders = ((own_steps != 0) * np.arange(1, filters.own.shape[1])).max(axis=1, initial=0)
    table = [
        *(filters.centre, filters.first - filters.centre),
        *(_steps(filters.shift - filters.coarse), filters.coarse, filters.wide),
        *(_steps(orders), _steps(listed.sum(axis=1)), filters.own[:, 0]),
    ]
    signals = np.arange(len(listed))[:, None]
    # Numbers of like size stand together: by lag, then by place in the list, then by signal.
    return b"".join(
        [
            varints(filters.cross.shape[2], filters.ahead),
            numbers.encode(np.concatenate(table)),
            numbers.encode(own_steps[_within_order(orders, own_steps.shape[1])]),
            numbers.encode((signals - filters.references).T[listed.T]),
            numbers.encode(filters.cross.T[:, listed.T]),
        ]
    )


def unpack(cursor: Cursor, signals: int) -> Filters:
    lags = cursor.within(2, MAX_LAGS, "the count of coefficients on a reference")
    ahead = cursor.within(0, lags - 2, "the count of future samples")
    table = numbers.decode(cursor, 8 * signals).reshape(8, signals)
    centre, first, _, coarse, wide, _, _, own_level = table
    step_shift, orders, counts = table[[2, 5, 6]].cumsum(axis=1, dtype=np.int32)
    numbers.check_within(
        np.array([step_shift, coarse, step_shift + coarse]), 0, MAX_SHIFT, "a shift"
    )
    numbers.check_within(orders, 0, MAX_OWN - 1, "an order")
    numbers.check_within(counts, 0, MAX_REFERENCES, "a count of references")

    own = np.zeros((signals, 1 + orders.max()), np.int32)
    own[:, 0] = own_level
    own[:, 1:][_within_order(orders, orders.max())] = numbers.decode(cursor, int(orders.sum()))

    listed, total = _within_order(counts, counts.max()), int(counts.sum())
    distances = np.zeros(listed.shape, np.int32)
    distances.T[listed.T] = numbers.decode_within(cursor, total, 1, signals, "a reference")
    references = np.arange(signals, dtype=np.int32)[:, None] - distances
    if (references < 0).any():
        raise DamagedArchiveError("a signal refers to one before the first")
    references[~listed] = -1
    cross = np.zeros((*listed.shape, lags), np.int32)
    cross.T[:, listed.T] = numbers.decode(cursor, lags * total).reshape(lags, total)
    return Filters(
        first + centre,
        centre,
        step_shift + coarse,
        coarse,
        wide != 0,
        own,
        references,
        cross,
        ahead,
    )


def _steps(values: Int32s) -> Int32s:
    return values - np.concatenate([[0], values[:-1]])


def _within_order(counts: Int32s, width: int) -> Bools:
    return np.arange(width) < counts[:, None]
