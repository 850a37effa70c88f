"""Recognises the outputs of an earlier run by their content, never by names or times."""

from __future__ import annotations

import errno
import stat
from contextlib import closing
from pathlib import Path

from eegzip import formats
from eegzip.archive import names, output, removal
from eegzip.archive.compress import verify
from eegzip.archive.job import Job
from eegzip.archive.result import Result
from eegzip.archive.sources import DiskFiles
from eegzip.container import loss
from eegzip.container.index import Contents, full_reader, read_contents
from eegzip.container.reader import ArchiveReader
from eegzip.errors import InputError, naming
from eegzip.layout.blocks import block_shape


def already_compressed(source: Path, archive: Path, job: Job) -> Result:
    """Accept `archive` as the output for `source`, or raise an error that says why it is not."""
    with naming(source), closing(DiskFiles(source)) as files:
        members = [m.name for m in formats.describe(files, job.settings.raw).layout.members]
        contents = _sound_contents(archive, job)
        wanted = loss.as_words(job.settings.of_loss()) if job.settings.is_lossy else None
        if contents.loss is not None and loss.bound_of(contents.loss) != wanted:
            raise _in_the_way(archive, "is LOSSY" + ", with another bound" * bool(wanted))
        sums = loss.source_sums(contents.digests, contents.loss)
        if sums != [removal.sha256_of(source.parent / name) for name in members]:
            raise _in_the_way(archive, f"holds other content than {source.name} has now")
        if job.remove_source:
            output.sync_path(archive)
            removal.remove_sources(files, members, sums)
    return _result(archive, contents)


def already_restored(archive: Path, folder: Path, job: Job) -> Result | None:
    """The result of restoring `archive`, if all its files are in `folder` already."""
    with naming(archive):
        status = archive.stat()
        if not stat.S_ISREG(status.st_mode):
            return None
        try:
            with archive.open("rb") as file:
                contents = read_contents(file)
        except InputError:
            return None
        paths = names.restored_paths(contents.layout, archive, folder)
        for path, digest in zip(paths, contents.digests, strict=True):
            if not path.is_file() or removal.sha256_of(path) != digest.sha256:
                return None
        if job.remove_source:
            removal.remove_archive(archive, status, paths, contents.digests)
    return _result(paths[0], contents)


def _sound_contents(archive: Path, job: Job) -> Contents:
    """Checksums are enough to skip a file; deleting one takes a whole decoding from the disk."""
    try:
        with archive.open("rb") as file:
            if job.remove_source:
                output.forget_cached(archive)
                verify(file, job)
            else:
                for _ in ArchiveReader(full_reader(file)).frames():
                    job.progress(0)
            return read_contents(file)
    except InputError as error:
        raise _in_the_way(
            archive, f"is no sound archive ({str(error).partition(';')[0]})"
        ) from None


def _in_the_way(archive: Path, cause: str) -> FileExistsError:
    return FileExistsError(
        errno.EEXIST, f"already exists and {cause}; -f replaces it", str(archive)
    )


def _result(path: Path, contents: Contents) -> Result:
    return Result(
        output=path,
        original_bytes=contents.original_bytes,
        archive_bytes=contents.size,
        samples=sum(block_shape(contents.layout, *entry[:3]).samples for entry in contents.entries),
        loss=loss.summary(contents.loss),
    )
