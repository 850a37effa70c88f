"""The sizes and checksums from one pass over an archive, in either direction."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from eegzip.container.frames import Digest
from eegzip.container.loss_words import source_sums

Progress = Callable[[int], object]  # told of each run of input bytes that is done


def ignore(news: object) -> None:
    """Do nothing. This is the callback for callers that show no progress or messages."""


class Totals(NamedTuple):
    digests: list[Digest]
    archive_bytes: int
    samples: int
    loss: dict[str, str] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def source_sums(self) -> list[bytes]:
        """The SHA-256 of the files that were compressed, which a lossy archive does not restore."""
        return source_sums(self.digests, self.loss)

    @property
    def original_bytes(self) -> int:
        return sum(digest.size for digest in self.digests)
