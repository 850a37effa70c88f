"""Recognises the archive of an earlier run by its content, never by names or times."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from eegzip.archive.job import Job
from eegzip.archive.result import Skipped
from eegzip.container import loss_words
from eegzip.container.archive_reader import ArchiveReader
from eegzip.container.index import Contents, full_reader, read_contents
from eegzip.errors import InputError
from eegzip.layout.blocks import block_shape
from eegzip.pipeline.decoder import verify
from eegzip.storage import replacing
from eegzip.storage.checksums import sha256_of
from eegzip.storage.operation import Operation


def adopt(
    archive: Path, sources: Sequence[Path], job: Job, operation: Operation
) -> tuple[Skipped, list[bytes]]:
    """Take `archive` as the output for `sources`, and give their SHA-256 sums too.

    If it will not do, the error says why, and whether `-f` would help.
    """
    sums, found = [sha256_of(source) for source in sources], []

    def check(file: BinaryIO) -> None:
        found.append(_check(file, archive, sums, job))

    try:
        if job.deletes:
            operation.secure(archive, check)
        else:
            with archive.open("rb") as file:
                check(file)
    except FileExistsError:
        forced = job.intent(is_named=False, is_exact=not job.settings.is_lossy)._replace(force=True)
        replacing.for_archive(sources, forced)(archive)  # raises where -f would be refused
        raise
    return skipped(archive, found[0]), sums


def _check(file: BinaryIO, archive: Path, sums: list[bytes], job: Job) -> Contents:
    """Checksums are enough to skip a file; deleting one takes a whole decoding."""
    try:
        if job.deletes:
            verify(file, job.settings.workers, job.progress)
        else:
            for _ in ArchiveReader(full_reader(file)).frames():
                job.progress(0)
        contents = read_contents(file)
    except InputError as error:
        cause = error.args[0].partition(";")[0]
        raise replacing.in_the_way(archive, f"is no sound archive ({cause})") from None
    wanted = loss_words.as_words(job.settings.of_loss()) if job.settings.is_lossy else None
    if contents.loss is not None and loss_words.bound_of(contents.loss) != wanted:
        raise replacing.in_the_way(
            archive, "is LOSSY, with another bound" if wanted else "is LOSSY"
        )
    if loss_words.source_sums(contents.digests, contents.loss) != sums:
        raise replacing.different_recording(archive, contents.layout)
    return contents


def skipped(output: Path, contents: Contents) -> Skipped:
    return Skipped(
        output=output,
        original_bytes=contents.original_bytes,
        archive_bytes=contents.size,
        samples=sum(
            block_shape(contents.layout, *entry.place).samples for entry in contents.entries
        ),
        loss=loss_words.summary(contents.loss),
    )
