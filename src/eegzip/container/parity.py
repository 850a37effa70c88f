"""Computes recovery data, and rebuilds lost shards from it, with a Reed-Solomon library."""

from __future__ import annotations

import io
import tempfile
import weakref
import zlib
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import BinaryIO

from eegzip.container import frames
from eegzip.container.recovery import SHARD_BYTES, Plan, protected_part, read_from
from eegzip.errors import naming
from eegzip.extras import require

_CHUNK_BYTES = 1 << 20


def library() -> ModuleType:
    return require("reed_solomon_leopard", "recovery")


def chunks(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    for position in range(start, end, _CHUNK_BYTES):
        yield read_from(file, position, min(_CHUNK_BYTES, end - position))


def sha256_of(file: BinaryIO) -> bytes:
    return frames.Digest.of(chunks(file, 0, file.seek(0, io.SEEK_END))).sha256


def protect(file: BinaryIO, percent: float) -> Plan:
    """Put recovery data into a finished archive that has none."""
    plan = Plan.for_percent(
        file.seek(0, io.SEEK_END), frames.index_position(file, file.read), percent
    )
    insert(file, plan := plan._replace(sha256=sha256_of(file)))
    return plan


def insert(file: BinaryIO, plan: Plan) -> None:
    """Put the recovery sections of the `plan` into a file that has just the protected bytes."""
    tail = read_from(file, plan.start, plan.size - plan.start)
    file.seek(plan.start + plan.added_size)
    file.write(tail)
    protected = protected_part(file, plan)
    for stripe in range(plan.stripes):
        shards = read_stripe(protected, plan, stripe)
        checksums = [*map(zlib.crc32, shards)]
        parities = library().encode(_filled(shards, plan), plan.parity)
        for number, parity in zip(plan.sections_of(stripe), parities, strict=True):
            file.seek(plan.position_of(number))
            file.write(plan.pack_section(number, parity, checksums))
        del shards, parities  # or two stripes would be in memory at once


class Spool:
    """A temporary copy of an archive that goes where it cannot be read again, such as a pipe."""

    def __init__(self, percent: float) -> None:
        library()
        self._percent, self._file = percent, tempfile.TemporaryFile()  # noqa: SIM115
        self._close = weakref.finalize(self, self._file.close)

    def write(self, data: bytes) -> None:
        with naming(tempfile.gettempdir()):
            self._file.write(data)

    def finish(self, tail: bytes) -> Iterator[bytes]:
        """Yield the recovery sections, and then the `tail`, which starts with the index."""
        self.write(tail)
        with naming(tempfile.gettempdir()):
            plan = protect(self._file, self._percent)
        yield from chunks(self._file, plan.start, plan.archive_size)
        self._close()


def read_shards(protected: BinaryIO, plan: Plan, run: range) -> list[bytes]:
    """Read a run of shards. The last one is padded with zeros, but truncated ones stay short."""
    offset, size = run.start * SHARD_BYTES, len(run) * SHARD_BYTES
    filling = max(offset + size - plan.size, 0)
    data = read_from(protected, offset, size - filling)
    data += bytes(filling if len(data) == size - filling else 0)
    return [data[at : at + SHARD_BYTES] for at in range(0, size, SHARD_BYTES)]


def read_stripe(protected: BinaryIO, plan: Plan, stripe: int) -> list[bytes]:
    return [shard for run in plan.runs_of(stripe) for shard in read_shards(protected, plan, run)]


def restore_shards(
    plan: Plan, shards: list[bytes], lost: Sequence[int], parities: Mapping[int, bytes]
) -> dict[int, bytes]:
    """Return the `lost` ones among a stripe's `shards`. It takes as many `parities`, by row."""
    filled = dict(enumerate(_filled(shards, plan)))
    count = len(filled)
    for place in lost:
        del filled[place]
    return library().decode(count, plan.parity, filled, parities)


def _filled(shards: list[bytes], plan: Plan) -> list[bytes]:
    """Pad with zero shards, as the library uses another code if parity outnumbers data."""
    return shards + [bytes(SHARD_BYTES)] * (plan.parity - len(shards))
