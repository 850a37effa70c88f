"""Recognises the archive of an earlier run by its content, never by names or times."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from eegzip.archive.job import Job
from eegzip.archive.result import Skipped
from eegzip.container import loss_words
from eegzip.container.archive_reader import ArchiveReader
from eegzip.container.index import Contents, full_reader, read_contents
from eegzip.errors import InputError
from eegzip.layout.blocks import block_shape
from eegzip.pipeline.decoder import verify
from eegzip.storage import kinds, replacing
from eegzip.storage.checksums import sha256_of

if TYPE_CHECKING:
    from eegzip.storage.archiving import NewArchive


class Earlier(NamedTuple):
    """An earlier run's archive that holds the source's current bytes."""

    result: Skipped
    sums: list[bytes]  # the SHA-256 of each source
    is_current: bool  # False if its recovery data, or a mirror's permissions or times, are outdated


def adopt(archive: NewArchive, job: Job) -> Earlier:
    """Accept the existing file at the archive's path as the output.

    If it does not match, the error says why, and whether `-f` would help.
    """
    path, sources, operation = archive.path, archive.originals.paths, archive.operation
    sums, found = [sha256_of(source) for source in sources], []
    intent = job.intent(is_named=False, is_exact=not job.settings.is_lossy)

    def check(file: BinaryIO) -> None:
        contents = _check(file, path, job, decodes=operation.removes)
        if loss_words.source_sums(contents.digests, contents.loss) != sums:
            raise replacing.different_recording(path, contents.layout, intent)
        found.append(contents)

    try:
        if operation.removes:
            operation.verify_on_disk(path, check)
        else:
            with path.open("rb") as file:
                check(file)
    except FileExistsError:
        replacing.for_archive(sources, intent._replace(force=True))(path)  # raises if -f is no help
        raise
    if job.mirrors:
        archive.renew_status()
    is_current = not job.mirrors or list(found[0].attributes) == archive.originals.attributes
    if job.settings.recovery and kinds.recovery_percent(path) < job.settings.recovery:
        is_current = False
    return Earlier(skipped(path, found[0]), sums, is_current)


def _check(file: BinaryIO, archive: Path, job: Job, decodes: bool) -> Contents:
    """Check an archive.

    Checksums suffice to skip a source, but deleting one needs a full decode.
    """
    try:
        if decodes:
            verify(file, job.settings.workers, job.progress)
        else:
            for frame in ArchiveReader(full_reader(file)).frames():
                frame.segments.check()
                job.progress(0)
        contents = read_contents(file)
    except InputError as error:
        cause = error.args[0].partition(";")[0]
        raise replacing.exists_error(archive, f"is not an intact archive ({cause})") from None
    wanted = loss_words.as_words(job.settings.of_loss()) if job.settings.is_lossy else None
    if contents.loss is not None and loss_words.bound_of(contents.loss) != wanted:
        raise replacing.exists_error(
            archive, "is LOSSY, with a different error bound" if wanted else "is LOSSY"
        )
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
