"""Where an archive's recovery data lies, and what each of its sections holds.

The recovery sections stand between the last frame and the index. They protect all other bytes,
which are the archive as it would be without them. docs/format.md defines the words.
"""

from __future__ import annotations

import io
import math
import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from typing import BinaryIO, NamedTuple, cast

from eegzip.coding.wire import Cursor, varint
from eegzip.container import frames, limits, sections
from eegzip.container.sections import CHECKSUM_BYTES, MARKER, RECOVERY
from eegzip.errors import DamagedArchiveError
from eegzip.file_view import FileView

SHARD_BYTES = 4096  # a disk's sector, so that a bad one costs one shard
RUN_SHARDS = 16  # neighbours in one stripe, so that a disk need not seek for each
STRIPE_SHARDS = 4096  # at most; a stripe is coded in memory

# However small the archive, it then survives the loss of its first and its last sector.
_LEAST_PARITY = 4
_CHECKSUM_COPIES = 4
_MOST_TAIL_BYTES = 8 * limits.MAX_SECTION_BYTES
_FOOTER = struct.Struct("<QQH32sQ")  # a `Plan`, and the section's number
_LONGEST_SECTION = SHARD_BYTES + CHECKSUM_BYTES * STRIPE_SHARDS + 2 * _FOOTER.size
_SEARCH_BYTES = 1 << 20
_LEAD = re.compile(MARKER + RECOVERY + rb"([\x80-\xff]{1,2}[\x01-\x7f])")  # up to a section's body


class Plan(NamedTuple):
    """The layout of the recovery data, which every recovery section repeats."""

    size: int  # of the protected bytes
    start: int  # of the recovery sections
    parity: int  # shards for each stripe
    sha256: bytes = b""  # of the protected bytes

    @classmethod
    def for_percent(cls, size: int, start: int, percent: float) -> Plan:
        bare = cls(size, start, 0)
        parity = math.ceil(bare.shards * percent / (100 * bare.stripes))
        return cls(size, start, max(parity, _LEAST_PARITY))

    @property
    def shards(self) -> int:
        return -(-self.size // SHARD_BYTES)

    @property
    def stripes(self) -> int:
        return -(-self.shards // STRIPE_SHARDS)

    @property
    def percent(self) -> float:
        return round(100 * self.section_count / self.shards, 6)

    @property
    def section_count(self) -> int:
        return self.parity * self.stripes

    @property
    def section_size(self) -> int:
        body = SHARD_BYTES + CHECKSUM_BYTES * self._listed_count + _FOOTER.size
        return len(MARKER + RECOVERY + varint(body)) + body + CHECKSUM_BYTES

    @property
    def added_size(self) -> int:
        return self.section_count * self.section_size

    @property
    def archive_size(self) -> int:
        return self.size + self.added_size

    def position_of(self, section: int) -> int:
        return self.start + section * self.section_size

    def sections_of(self, stripe: int) -> range:
        """Return a stripe's sections. Stripes are interleaved, so a burst of damage is shared."""
        return range(stripe, self.section_count, self.stripes)

    def runs_of(self, stripe: int) -> list[range]:
        """Return the numbers of its shards, as runs of neighbours."""
        firsts = range(stripe * RUN_SHARDS, self.shards, self.stripes * RUN_SHARDS)
        return [range(first, min(first + RUN_SHARDS, self.shards)) for first in firsts]

    def shards_of(self, stripe: int) -> list[int]:
        return [shard for run in self.runs_of(stripe) for shard in run]

    def listed_by(self, row: int) -> slice:
        """Select the shards of a stripe whose checksums are stored with its parity shard `row`."""
        return slice(row % self._list_step, None, self._list_step)

    def pack_section(self, number: int, parity: bytes, checksums: Sequence[int]) -> bytes:
        """Return one recovery section. `checksums` are those of all shards of its stripe."""
        listed = checksums[self.listed_by(number // self.stripes)]
        table = struct.pack(f"<{len(listed)}I", *listed)
        table = table.ljust(CHECKSUM_BYTES * self._listed_count, b"\0")
        return sections.pack_section(RECOVERY, parity + table + _FOOTER.pack(*self, number))

    def read_section(self, file: BinaryIO, number: int) -> tuple[bytes, Sequence[int]] | None:
        """Return its parity shard and the checksums that it lists, unless it is damaged."""
        body = _body(read_from(file, self.position_of(number), self.section_size))
        if not body.endswith(_FOOTER.pack(*self, number)):
            return None
        return body[:SHARD_BYTES], struct.unpack_from(f"<{self._listed_count}I", body, SHARD_BYTES)

    @property
    def _list_step(self) -> int:
        return max(self.parity // _CHECKSUM_COPIES, 1)

    @property
    def _listed_count(self) -> int:
        most_shards = -(-self.shards // (RUN_SHARDS * self.stripes)) * RUN_SHARDS
        return -(-most_shards // self._list_step)


def protected_part(file: BinaryIO, plan: Plan) -> BinaryIO:
    """Return a view of `file` without the recovery sections that the `plan` puts into it."""

    def read_at(offset: int, size: int) -> bytes:
        before = min(max(plan.start - offset, 0), size)
        after = read_from(file, offset + before + plan.added_size, size - before)
        return read_from(file, offset, before) + after

    end = file.seek(0, io.SEEK_END)
    return cast(BinaryIO, FileView(read_at, max(min(end, plan.start), end - plan.added_size)))


def read_from(file: BinaryIO, position: int, size: int) -> bytes:
    if not size:
        return b""
    file.seek(position)
    return file.read(size)


def plan_in(body: bytes, end: int) -> Plan | None:
    """Return the plan of a recovery section that ends at `end`, if that is its right place.

    That sets apart the sections of another archive, which this one may hold as a file.
    """
    if len(body) < _FOOTER.size:
        return None
    *facts, number = _FOOTER.unpack(body[-_FOOTER.size :])
    plan = Plan(*facts)
    is_sane = 0 < plan.size - plan.start <= _MOST_TAIL_BYTES and plan.parity <= STRIPE_SHARDS
    is_placed = is_sane and number < plan.section_count and plan.position_of(number + 1) == end
    return plan if is_placed else None


def read_plan(file: BinaryIO) -> Plan | None:
    """Return the plan of an intact archive, if it has recovery data."""
    end = frames.index_position(file, file.read)
    return plan_in(read_from(file, max(end - CHECKSUM_BYTES - _FOOTER.size, 0), _FOOTER.size), end)


def search_plan(file: BinaryIO) -> Plan | None:
    """Return the plan of a damaged archive, if any of its recovery sections is intact."""
    for start in reversed(range(0, file.seek(0, io.SEEK_END), _SEARCH_BYTES)):
        data = read_from(file, start, _SEARCH_BYTES + _LONGEST_SECTION)
        for lead in _LEAD.finditer(data):
            body_end = lead.end() + Cursor(lead[1]).varint()
            end = body_end + CHECKSUM_BYTES
            plan = plan_in(data[body_end - _FOOTER.size : body_end], start + end)
            if plan and plan.section_size == end - lead.start() and _body(data[lead.start() : end]):
                return plan
    return None


def _body(data: bytes) -> bytes:
    """Return the body of the recovery section in `data`, or no bytes if it is damaged."""
    with suppress(DamagedArchiveError):
        section = sections.read_section(io.BytesIO(data).read)
        if (section.tag, section.size) == (RECOVERY, len(data)):
            return section.body
    return b""
