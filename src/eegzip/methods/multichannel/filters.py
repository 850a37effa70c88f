"""How the multichannel method stores its filters and its restarts. filters.c reads them."""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Bools, Int32s
from eegzip.coding import numbers
from eegzip.coding.wire import varints
from eegzip.predict.linear import CENTRE, COARSE, HEAD, SHIFT, WIDE, Filters, Restarts


def pack_filters(filters: Filters) -> bytes:
    centre, shift, coarse, wide = filters.table.T[[CENTRE, SHIFT, COARSE, WIDE]]
    listed, own_steps = filters.distances > 0, filters.own[:, 1:]
    orders = ((own_steps != 0) * np.arange(1, filters.own.shape[1])).max(axis=1)
    table = [centre, _steps(shift - coarse), coarse, wide]
    table += [_steps(orders), _steps(listed.sum(axis=1)), filters.own[:, 0]]
    # Numbers of like size stand together: by lag, then by place in the list, then by row.
    return b"".join(
        [
            varints(filters.lags, filters.ahead),
            numbers.encode(np.concatenate(table)),
            numbers.encode(own_steps[_within(orders, own_steps.shape[1])]),
            numbers.encode(filters.distances.T[listed.T]),
            numbers.encode(filters.cross.T[:, listed.T]),
        ]
    )


def pack_restarts(restarts: Restarts, ahead: int) -> bytes:
    """Serialize the restarts. Both lists are ordered by position, and then by row."""
    is_used = _within(restarts.orders - 1, restarts.reflections.shape[1])
    return b"".join(
        [
            numbers.encode_steps(restarts.orders),
            numbers.encode(restarts.reflections.T[is_used.T]),
            numbers.encode(_steps(restarts.low_bits[:, : HEAD + ahead].T)),
        ]
    )


def _steps(values: Int32s) -> Int32s:
    steps = values.copy()
    steps[..., 1:] -= values[..., :-1]
    return steps


def _within(counts: Int32s, width: int) -> Bools:
    return np.arange(width) < counts[:, None]
