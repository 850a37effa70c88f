"""The pages of a table of numbers as text: a record for each row, and edits for all else."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from contextlib import suppress
from ctypes import create_string_buffer, string_at
from typing import TYPE_CHECKING, NamedTuple

from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import FLOAT32, FLOAT64, INT32, Field, Page, Transcript
from eegzip.native import Kernel

if TYPE_CHECKING:
    from eegzip.array_types import Float64s, Int32s

# As in tables.c. docs/format-transcripts.md says what they mean.
WHOLE, STEPS, GRID, SINGLE_GRID, SINGLE, DOUBLE = range(6)
PLACES, SIGNIFICANT, SHORTEST = range(3)
ALL_ZEROS, NO_ZEROS, ONE_IF_PLAIN, ONE_ZERO = range(4)
MOST_DIGITS, WIDEST, LONGEST_GAP = 19, 64, 33
ENCODINGS = "", "utf-16-le", "utf-16-be"  # the first is any that extends ASCII

_COLUMN = struct.Struct(f"<2d11B2bB{LONGEST_GAP + 1}p")
_FIELD_BYTES = 32
_NO_EDITS = b"\0"

_print = Kernel("ez_print_rows", "any int any int any int any any int")
_rest_room = Kernel("ez_rest_room", "int int")
_transcribe = Kernel("ez_transcribe_rows", "any int u8* int i32* f64* int any any u8*")


class Column(NamedTuple):
    """How one column's numbers are stored, rounded and spelled, and the text before each."""

    gain: float = 1.0
    offset: float = 0.0
    storage: int = WHOLE
    rounding: int = PLACES
    precision: int = 0
    ties_up: int = False
    zeros: int = ALL_ZEROS
    point: int = ord(".")
    plus: int = False
    hour_digits: int = 0
    letter: int = ord("e")
    exponent_plus: int = True
    exponent_digits: int = 2
    least_plain: int = -99
    least_scientific: int = 99
    width: int = 0
    gap: bytes = b"\n"

    @property
    def field(self) -> Field:
        return Field({SINGLE: FLOAT32, DOUBLE: FLOAT64}.get(self.storage, INT32), 1)

    @property
    def is_sound(self) -> bool:
        return (
            self.storage <= DOUBLE
            and self.rounding <= SHORTEST
            and (self.rounding == SIGNIFICANT) <= self.precision <= MOST_DIGITS
            and self.zeros <= ONE_ZERO
            and max(self.hour_digits, self.exponent_digits) <= 4
            and self.width <= WIDEST
        )


def spell_plan(columns: Sequence[Column], encoding: int) -> bytes:
    return bytes([encoding]) + b"".join(_COLUMN.pack(*column) for column in columns)


def read_encoding(transcript: Transcript) -> int:
    if not transcript.plan or transcript.plan[0] >= len(ENCODINGS):
        raise DamagedArchiveError("has a table in an unknown encoding")
    return transcript.plan[0]


def to_utf8(data: bytes, encoding: int) -> bytes:
    return _recode(data, ENCODINGS[encoding], "utf-8") if encoding else data


def from_utf8(text: bytes, encoding: int) -> bytes:
    return _recode(text, "utf-8", ENCODINGS[encoding]) if encoding else text


def _recode(data: bytes, source: str, target: str) -> bytes:
    try:
        return data.decode(source, "surrogatepass").encode(target, "surrogatepass")
    except UnicodeError:
        raise DamagedArchiveError("a table has text that is not in its encoding") from None


def split(plan: bytes, text: bytes, spans: Int32s, values: Float64s) -> list[bytes]:
    """Return the rest and the records of a text, from each cell's span and number."""
    import numpy as np

    rows, count = values.shape
    records = create_string_buffer(rows * record_size(plan))
    rest = np.empty(_rest_room(len(text), values.size), np.uint8)
    fields = create_string_buffer(2 * count * _FIELD_BYTES)
    size = _transcribe(plan[1:], count, text, len(text), spans, values, rows, fields, records, rest)
    return [rest[:size].tobytes(), records.raw]


def record_size(plan: bytes) -> int:
    storages = plan[1 + struct.calcsize("2d") :: _COLUMN.size]
    return 4 * (len(storages) + storages.count(DOUBLE))


class Joiner:
    def __init__(self, transcript: Transcript) -> None:
        plan, self._encoding = transcript.plan, read_encoding(transcript)
        self._count, spare = divmod(len(plan) - 1, _COLUMN.size)
        if (
            spare
            or transcript.record_sizes != (record_size(plan),)
            or max(plan[_COLUMN.size - LONGEST_GAP :: _COLUMN.size]) > LONGEST_GAP
            or not all(Column(*column).is_sound for column in _COLUMN.iter_unpack(plan[1:]))
        ):
            raise DamagedArchiveError("has a table with unknown columns")
        self._columns = plan[1:]

    def join(self, page: Page, rest: bytes, arrays: Sequence[bytes]) -> bytes:
        # Two bytes of UTF-16 take up to three of UTF-8.
        return self._print(page, rest, arrays, 2 * page.size)

    def mend(self, page: Page, rest: bytes, arrays: Sequence[bytes]) -> bytes:
        """Rebuild a damaged page, padded with blank lines so that later ones stay in place."""
        room, text = 8 * page.size, b""
        with suppress(DamagedArchiveError):
            text = self._print(page, _NO_EDITS, arrays, room)
            text = self._print(page, rest, arrays, room) if any(rest) else text
        line_end = from_utf8(b"\n", self._encoding)
        return (text + line_end * page.size)[: page.size]

    def _print(self, page: Page, rest: bytes, arrays: Sequence[bytes], room: int) -> bytes:
        out, fields = map(create_string_buffer, (room, 2 * self._count * _FIELD_BYTES))
        table = self._columns, self._count, arrays[0], page.rows[0]
        if (size := _print(*table, rest, len(rest), fields, out, room)) < 0:
            raise DamagedArchiveError("a table's edits do not fit its rows")
        return from_utf8(string_at(out, size), self._encoding)
