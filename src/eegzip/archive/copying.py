"""Copies one file of a mirror as it is."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from eegzip.archive.job import Job
from eegzip.archive.result import Result, Skipped
from eegzip.container.frames import Digest
from eegzip.errors import EegzipError, naming
from eegzip.formats.description import chunks
from eegzip.storage import replacing, status
from eegzip.storage.checksums import has_content, sha256_of
from eegzip.storage.operation import PRIVATE, Operation
from eegzip.storage.sources import DiskFiles


def copy(source: Path, target: Path, job: Job) -> Result:
    """The source always stays."""
    job = job._replace(keep_reason="it is only copied")
    with naming(source), job.claim([source], [target]) as operation:
        with closing(DiskFiles(source)) as files:
            size, like = files.size(source.name), status.Status.of(files.status(source.name))
            is_there = _is_there(files, target)
            if is_there:
                status.apply(like, target)
            else:
                _write(files, target, like, job, operation)
        kind = Skipped if is_there else Result
        return kind(output=target, original_bytes=size, archive_bytes=size, samples=0)


def _is_there(files: DiskFiles, target: Path) -> bool:
    size = files.size(files.main)
    is_likely = target.is_file() and not target.is_symlink() and target.stat().st_size == size
    return is_likely and has_content(target, Digest.of(chunks(files, files.main, 0, size)))


def _write(
    files: DiskFiles, target: Path, like: status.Status, job: Job, operation: Operation
) -> None:
    operation.clear(target, replacing.for_copy(job.intent(is_named=False, is_exact=True)))
    new = operation.create(target, PRIVATE)

    def written(data: bytes) -> bytes:
        new.write(data)
        job.progress(len(data))
        return data

    digest = Digest.of(map(written, chunks(files, files.main, 0, files.size(files.main))))

    def read_back(file: BinaryIO) -> None:
        if job.settings.verify and sha256_of(file) != digest.sha256:
            raise EegzipError("the copy does not read back as written, so it was not kept")

    operation.secure(new, read_back)
    files.check_unchanged()
    operation.publish(new, like)
