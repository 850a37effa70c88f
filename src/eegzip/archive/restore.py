"""Restores or checks one archive."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from eegzip.archive import names, output, removal
from eegzip.archive.decoder import discard, read_archive
from eegzip.archive.encoder import Totals
from eegzip.archive.job import Job
from eegzip.archive.result import Result
from eegzip.container import loss
from eegzip.container.index import full_reader
from eegzip.container.reader import ArchiveReader
from eegzip.errors import SettingsError, naming


class Into(NamedTuple):
    """A target that leaves the file's name to the archive."""

    folder: Path


def restore(source: Path | BinaryIO, target: Path | Into | BinaryIO, job: Job) -> Result:
    with _open_archive(source) as (reader, status):
        if job.remove_source and not (status and (type(target) is Into or output.is_file(target))):
            raise SettingsError("--rm needs files on both sides, because it reads them again")
        if isinstance(target, Into):
            if not isinstance(source, Path):
                raise SettingsError("a pipe has no name to restore to; give -o or -c")
            paths = names.restored_paths(reader.layout, source, target.folder)
        elif isinstance(target, Path):
            paths = names.paths_beside(reader.layout, target)
        else:
            return _result(None, _to_stream(reader, target, job))
        if output.is_stream(paths[0]) and isinstance(target, Path):
            return _result(target, _to_stream(reader, target, job))
        for path in paths:
            output.check_target(path, job.force, [source] if isinstance(source, Path) else [])
        if job.make_folders:
            paths[0].parent.mkdir(parents=True, exist_ok=True)
        totals = _to_files(reader, paths, status, job)
    if job.remove_source and isinstance(source, Path) and status:
        removal.remove_archive(source, status, paths, totals.digests)
    return _result(paths[0], totals)


def check(source: Path | BinaryIO, job: Job) -> Result:
    """Decode every frame and compare the SHA-256, writing nothing."""
    with _open_archive(source) as (reader, _):
        return _result(None, read_archive(reader, discard, job))


@contextmanager
def _open_archive(source: Path | BinaryIO) -> Iterator[tuple[ArchiveReader, os.stat_result | None]]:
    if not isinstance(source, Path):
        with naming("stdin"):
            yield ArchiveReader(full_reader(source)), None
        return
    with naming(source), source.open("rb") as file:
        status = os.fstat(file.fileno())
        yield ArchiveReader(full_reader(file)), status if stat.S_ISREG(status.st_mode) else None


def _to_stream(reader: ArchiveReader, target: Path | BinaryIO, job: Job) -> Totals:
    if len(reader.layout.members) > 1:
        raise SettingsError("it holds several files, which one stream cannot; restore it to disk")
    with output.stream_writer(target) as write:
        return read_archive(reader, lambda _, data: write(data), job)


def _to_files(
    reader: ArchiveReader, paths: list[Path], like: os.stat_result | None, job: Job
) -> Totals:
    with ExitStack() as stack:
        files = [stack.enter_context(closing(output.NewFile(p, job.force, like))) for p in paths]
        totals = read_archive(reader, lambda member, data: files[member].write(data), job)
        # The first file goes last: where it exists, so do the files that it refers to.
        for file in reversed(files):
            file.publish()
    return totals


def _result(path: Path | None, totals: Totals) -> Result:
    return Result(
        output=path,
        original_bytes=totals.original_bytes,
        archive_bytes=totals.archive_bytes,
        samples=totals.samples,
        loss=loss.summary(totals.loss),
    )
