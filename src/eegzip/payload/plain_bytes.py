"""The bytes between the samples of a block, such as EDF+ annotations."""

from __future__ import annotations

import numpy as np

from eegzip.array_types import UInt8s
from eegzip.coding import general
from eegzip.coding.wire import Cursor, counted, varint

_BY_RECORD, _BY_COLUMN = range(2)


def encode(records: UInt8s, columns: list[slice], thorough: bool) -> bytes:
    """Pack those `columns` of records x bytes, in the better of two arrangements.

    Time stamps that count up from record to record all but vanish when each column is
    written as the differences down it; free text packs better as it stands.
    """
    if not columns:
        return b""
    table = np.concatenate([records[:, column] for column in columns], axis=1)
    differences = np.diff(table, axis=0, prepend=np.zeros_like(table[:1]))
    choices = {_BY_RECORD: table.tobytes(), _BY_COLUMN: differences.T.tobytes()}
    best = min(choices, key=lambda arrangement: general.rough_size(choices[arrangement]))
    return varint(best) + counted(general.pack(choices[best], thorough))


def skip(cursor: Cursor) -> None:
    cursor.varint()
    cursor.skip(cursor.varint())


def decode(cursor: Cursor, records: UInt8s, columns: list[slice]) -> None:
    """Fill those `columns` of `records`."""
    if not columns:
        return
    width = sum(column.stop - column.start for column in columns)
    arrangement = cursor.within(_BY_RECORD, _BY_COLUMN, "the arrangement of plain bytes")
    data = np.frombuffer(general.unpack(cursor.counted(), len(records) * width), np.uint8)
    if arrangement == _BY_RECORD:
        table = data.reshape(-1, width)
    else:
        table = np.cumsum(data.reshape(width, -1), axis=1, dtype=np.uint8).T
    start = 0
    for column in columns:
        stop = start + column.stop - column.start
        records[:, column] = table[:, start:stop]
        start = stop
