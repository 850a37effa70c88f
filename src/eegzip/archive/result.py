"""The result of compressing, restoring or testing one recording."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from eegzip.container.loss_words import summary
from eegzip.pipeline.totals import Totals


@dataclass(frozen=True, kw_only=True)
class Result:
    """The result of compressing or restoring. It can be used as the path of the output.

    Attributes:
        output: The file that was written, or None if the output went to a stream.
        original_bytes: The size of the original recording, with all its files.
        archive_bytes: The size of the archive.
        samples: The number of samples in all channels together.
        warnings: The messages that the command line would print as warnings.
        loss: For a lossy archive, a description of its error bound and its measured error.
            It is empty for a lossless one.
    """

    output: Path | None
    original_bytes: int
    archive_bytes: int
    samples: int
    warnings: tuple[str, ...] = ()
    loss: str = ""

    @property
    def ratio(self) -> float:
        """The compression ratio, which is the original's size divided by the archive's."""
        return self.original_bytes / self.archive_bytes if self.archive_bytes else 1.0

    @property
    def bits_per_sample(self) -> float | None:
        """The archive's size in bits per sample, or None if there are no samples."""
        return 8 * self.archive_bytes / self.samples if self.samples else None

    def __fspath__(self) -> str:
        if self.output is None:
            raise TypeError("the output went to a stream, so it has no path")
        return str(self.output)


class Skipped(Result):
    """The result of a task whose output already existed."""


def result_of(totals: Totals, output: Path | None, warnings: tuple[str, ...] = ()) -> Result:
    return Result(
        output=output,
        original_bytes=totals.original_bytes,
        archive_bytes=totals.archive_bytes,
        samples=totals.samples,
        warnings=warnings + totals.warnings,
        loss=summary(totals.loss),
    )
