"""The bytes between the samples of a block, such as EDF+ annotations."""

from __future__ import annotations

from array import array
from typing import TYPE_CHECKING

from eegzip.coding import general
from eegzip.coding.wire import Cursor, counted, varint
from eegzip.native import Kernel, address_of

if TYPE_CHECKING:
    from eegzip.array_types import UInt8s

_BY_RECORD, _BY_COLUMN = range(2)

_place = Kernel("ez_place_plain_bytes", "any int any int any int int")


def encode(records: UInt8s, columns: list[slice], thorough: bool) -> bytes:
    """Pack those `columns` of records x bytes, in the better of two arrangements.

    Time stamps that count up from record to record all but vanish when each column is
    written as the differences down it; free text packs better as it stands.
    """
    import numpy as np  # which restoring does without

    if not columns:
        return b""
    table = np.concatenate([records[:, column] for column in columns], axis=1)
    differences = np.diff(table, axis=0, prepend=np.zeros_like(table[:1]))
    choices = {_BY_RECORD: table.tobytes(), _BY_COLUMN: differences.T.tobytes()}
    best = min(choices, key=lambda arrangement: general.rough_size(choices[arrangement]))
    return varint(best) + counted(general.pack(choices[best], thorough))


def decode(cursor: Cursor, block: bytearray, records: int, columns: list[slice]) -> None:
    """Fill those `columns` of each record."""
    parts = array("q", [n for part in columns for n in (part.start, part.stop - part.start)])
    arrangement = cursor.within(_BY_RECORD, _BY_COLUMN, "the arrangement of plain bytes")
    data = general.unpack(cursor.counted(), records * sum(parts[1::2]))
    target = address_of(block), records, len(block) // records
    _place(data, arrangement, address_of(parts), len(columns), *target)
