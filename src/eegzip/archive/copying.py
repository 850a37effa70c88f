"""Copies one file of a mirror as it is."""

from __future__ import annotations

import os
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from eegzip.archive.job import Job
from eegzip.archive.result import Result, Skipped
from eegzip.container.frames import Digest
from eegzip.errors import EegzipError, naming
from eegzip.layout.files import chunks
from eegzip.storage import replacing
from eegzip.storage.checksums import has_content, sha256_of
from eegzip.storage.operation import PRIVATE, Operation
from eegzip.storage.sources import DiskFiles
from eegzip.storage.status import Status


def copy(source: Path, target: Path, job: Job) -> tuple[Result, Digest]:
    """Copy `source` to `target`, unless an identical copy is there. The source is never deleted."""
    job = job._replace(remove_source=False)
    with naming(source), job.lock([source], [target]) as operation:
        with closing(DiskFiles(source)) as files:
            like = Status.read(source, files.status(source.name))
            earlier = _earlier_copy(files, target)
            if earlier:
                operation.set_status(target, like)
            digest = earlier or _write(files, target, like, job, operation)
        sizes = {"original_bytes": digest.size, "archive_bytes": digest.size, "samples": 0}
        kind = Skipped if earlier else Result
        return kind(output=target, warnings=operation.warnings, loss="", **sizes), digest


def _earlier_copy(files: DiskFiles, target: Path) -> Digest | None:
    size = files.size(files.main)
    if not target.is_file() or target.is_symlink() or target.stat().st_size != size:
        return None
    digest = Digest.of(chunks(files, files.main, 0, size))
    return digest if has_content(target, digest) else None


def _write(files: DiskFiles, target: Path, like: Status, job: Job, operation: Operation) -> Digest:
    operation.check_can_write(target, replacing.for_copy(job.intent(is_named=False, is_exact=True)))
    old_size = target.lstat().st_size if os.path.lexists(target) else None
    new = operation.create(target, PRIVATE)

    def written(data: bytes) -> bytes:
        new.write(data)
        job.progress(len(data))
        return data

    digest = Digest.of(map(written, chunks(files, files.main, 0, files.size(files.main))))

    def read_back(file: BinaryIO) -> None:
        if job.settings.verify and sha256_of(file) != digest.sha256:
            raise EegzipError("the copy failed verification, so it was not kept; check the disk")

    operation.verify_on_disk(new, read_back)
    files.check_unchanged()
    operation.publish(new, like)
    if old_size is not None:
        operation.warn(f"-f overwrote {target}, of {old_size:,} bytes, with {digest.size:,} bytes")
    return digest
