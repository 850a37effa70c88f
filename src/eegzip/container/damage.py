"""Finds and rebuilds the damaged shards of an archive that has recovery data."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

from eegzip.container import parity
from eegzip.container.recovery import SHARD_BYTES, Plan


class Copy(NamedTuple):
    """One copy of an archive."""

    file: BinaryIO
    protected: BinaryIO  # the same without any recovery sections


class _Stripe(NamedTuple):
    """The damage to one stripe. Shards are counted within it."""

    borrowed: dict[int, Copy]  # shards that another copy has intact
    lost: list[int]
    unchecked: list[int]  # shards whose checksums are lost
    rows: dict[int, Copy]  # which copy has each parity shard

    @property
    def to_compute(self) -> list[int]:
        """The shards to rebuild. If parity is short, unchecked shards are assumed to be intact."""
        doubtful = self.lost + self.unchecked
        return doubtful if len(doubtful) <= len(self.rows) else self.lost


class Damage:
    """The damage to the first of the `copies`. Finding it needs no Reed-Solomon library."""

    def __init__(self, plan: Plan, copies: Sequence[Copy]) -> None:
        self._plan, self._copies = plan, copies
        self._stripes = [self._survey(stripe) for stripe in range(plan.stripes)]

    @property
    def shards(self) -> int:
        """The number of shards that are known to be damaged, not counting parity."""
        return sum(len(stripe.borrowed) + len(stripe.lost) for stripe in self._stripes)

    @property
    def sections(self) -> int:
        """The number of recovery sections that are damaged in every copy."""
        return self._plan.section_count - sum(len(stripe.rows) for stripe in self._stripes)

    @property
    def is_repairable(self) -> bool:
        return all(len(stripe.lost) <= len(stripe.rows) for stripe in self._stripes)

    @property
    def is_certain(self) -> bool:
        """Whether a repair is sure to work. If not, only the SHA-256 afterwards can tell."""
        return all(len(s.lost) + len(s.unchecked) <= len(s.rows) for s in self._stripes)

    def mend(self, target: BinaryIO) -> bool:
        """Write the protected bytes into an empty file. Return whether their SHA-256 is right."""
        target.writelines(parity.chunks(self._copies[0].protected, 0, self._plan.size))
        target.truncate(self._plan.size)
        for number, stripe in enumerate(self._stripes):
            if stripe.borrowed or stripe.to_compute:
                self._mend_stripe(number, stripe, target)
        return parity.sha256_of(target) == self._plan.sha256

    def _survey(self, number: int) -> _Stripe:
        plan, (first, *others) = self._plan, self._copies
        stripe, numbers = _Stripe({}, [], [], {}), plan.shards_of(number)
        checksums: dict[int, int] = {}
        for row, section in enumerate(plan.sections_of(number)):
            for copy in self._copies:
                if found := plan.read_section(copy.file, section):
                    stripe.rows[row] = copy
                    places = range(len(numbers))[plan.listed_by(row)]
                    checksums.update(zip(places, found[1], strict=False))
                    break
        for place, shard in enumerate(parity.read_stripe(first.protected, plan, number)):
            if place not in checksums:
                (stripe.unchecked if len(shard) == SHARD_BYTES else stripe.lost).append(place)
            elif not _matches(shard, checksums[place]):
                for copy in others:
                    if _matches(self._shard(copy, numbers[place]), checksums[place]):
                        stripe.borrowed[place] = copy
                        break
                else:
                    stripe.lost.append(place)
        return stripe

    def _mend_stripe(self, number: int, stripe: _Stripe, target: BinaryIO) -> None:
        plan = self._plan
        numbers, sections = plan.shards_of(number), plan.sections_of(number)

        def put(place: int, shard: bytes) -> None:
            offset = target.seek(numbers[place] * SHARD_BYTES)
            target.write(shard[: plan.size - offset])

        for place, copy in stripe.borrowed.items():
            put(place, self._shard(copy, numbers[place]))
        read = {row: plan.read_section(c.file, sections[row]) for row, c in stripe.rows.items()}
        parities = {row: found[0] for row, found in read.items() if found}
        # A failing disk may have lost more since the survey, which the SHA-256 will show.
        if 0 < len(lost := stripe.to_compute) <= len(parities):
            shards = parity.read_stripe(target, plan, number)
            for place, shard in parity.restore_shards(plan, shards, lost, parities).items():
                put(place, shard)

    def _shard(self, copy: Copy, number: int) -> bytes:
        return parity.read_shards(copy.protected, self._plan, range(number, number + 1))[0]


def _matches(shard: bytes, checksum: int) -> bool:
    return len(shard) == SHARD_BYTES and zlib.crc32(shard) == checksum
