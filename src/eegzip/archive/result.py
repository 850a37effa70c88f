"""What became of one recording."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from eegzip.container.loss_words import summary
from eegzip.pipeline.totals import Totals


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of compressing or restoring. It can stand in for the path of the output."""

    output: Path | None  # None if it went to a stream
    original_bytes: int
    archive_bytes: int
    samples: int
    warnings: tuple[str, ...] = ()
    loss: str = ""  # for a lossy archive: its bound and the measured error, in words

    @property
    def ratio(self) -> float:
        return self.original_bytes / self.archive_bytes if self.archive_bytes else 1.0

    @property
    def bits_per_sample(self) -> float | None:
        """Of the whole archive. None if the recording has no samples."""
        return 8 * self.archive_bytes / self.samples if self.samples else None

    def __fspath__(self) -> str:
        if self.output is None:
            raise TypeError("the output went to a stream, so it has no path")
        return str(self.output)


class Skipped(Result):
    """The output was there already."""


def result_of(totals: Totals, output: Path | None, warnings: tuple[str, ...] = ()) -> Result:
    return Result(
        output=output,
        original_bytes=totals.original_bytes,
        archive_bytes=totals.archive_bytes,
        samples=totals.samples,
        warnings=warnings + totals.warnings,
        loss=summary(totals.loss),
    )
