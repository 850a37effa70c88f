"""The section that gives each file of a recording its own permissions and time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from eegzip.coding.wire import Cursor, signed_varint, varint

PERMISSION_BITS = 0o777
_NANOSECONDS = 10**9


class Attributes(NamedTuple):
    mode: int
    modified_ns: int  # since 1970


def pack_attributes(members: Sequence[Attributes]) -> bytes:
    parts = []
    for mode, modified_ns in members:
        seconds, rest = divmod(modified_ns, _NANOSECONDS)
        # Of a fixed width, so that an archive's size does not depend on the clock.
        parts += [varint(mode), signed_varint(seconds), rest.to_bytes(4, "little")]
    return b"".join(parts)


def unpack_attributes(body: bytes, count: int) -> list[Attributes]:
    cursor, members = Cursor(body), []
    for _ in range(count):
        mode = cursor.within(0, PERMISSION_BITS, "a file's permissions")
        seconds, rest = cursor.signed_varint(), int.from_bytes(cursor.take(4), "little")
        members.append(Attributes(mode, seconds * _NANOSECONDS + rest))
    cursor.finish()
    return members
