"""Compresses one recording: write, verify, publish."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from eegzip import formats
from eegzip.archive import output, removal
from eegzip.archive.decoder import discard, read_archive
from eegzip.archive.encoder import Totals, write_archive
from eegzip.archive.job import Job
from eegzip.archive.live import compress_live
from eegzip.archive.loss import unpacked
from eegzip.archive.repack import keep_reproducible
from eegzip.archive.result import Result
from eegzip.archive.sources import DiskFiles, MemoryFile, open_source
from eegzip.container import loss
from eegzip.container.index import full_reader
from eegzip.container.reader import ArchiveReader
from eegzip.errors import EegzipError, InputError, SettingsError, naming
from eegzip.formats.description import Description, Files


def compress(source: Path | BinaryIO | MemoryFile, target: Path | BinaryIO, job: Job) -> Result:
    if job.settings.live:
        if isinstance(source, MemoryFile):
            raise SettingsError("live: eegzip.Writer takes samples as they arrive")
        return compress_live(source, target, job)
    with (
        naming(source if isinstance(source, Path) else _name_of(source)),
        open_source(source, job.settings.is_lossy) as files,
    ):
        found = formats.describe(files, job.settings.raw)
        found = unpacked(found) if job.settings.is_lossy else keep_reproducible(found, files)
        if job.remove_source and not (isinstance(files, DiskFiles) and output.is_file(target)):
            raise SettingsError("--rm needs files on both sides, because it reads them again")
        if isinstance(target, Path) and output.is_file(target):
            totals = _to_file(files, found, target, job)
        else:
            totals = _to_stream(files, found, target, job)
    return Result(
        output=target if isinstance(target, Path) else None,
        original_bytes=totals.original_bytes,
        archive_bytes=totals.archive_bytes,
        samples=totals.samples,
        warnings=found.warnings + totals.warnings,
        loss=loss.summary(totals.loss),
    )


def _name_of(source: BinaryIO | MemoryFile) -> str:
    return source.main if isinstance(source, MemoryFile) else "stdin"


def verify(archive: BinaryIO, job: Job) -> Totals:
    """Decode a whole archive, keeping nothing."""
    archive.seek(0)
    quiet = Job(replace(job.settings, debug_dir=None), progress=lambda size: job.progress(0))
    return read_archive(ArchiveReader(full_reader(archive)), discard, quiet)


def _to_stream(files: Files, found: Description, target: Path | BinaryIO, job: Job) -> Totals:
    with output.stream_writer(target) as write:
        totals = write_archive(files, found, write, job, check_frames=job.settings.verify)
    if isinstance(files, DiskFiles):
        files.check_unchanged()
    return totals


def _to_file(files: Files, found: Description, target: Path, job: Job) -> Totals:
    disk = files if isinstance(files, DiskFiles) else None
    sources = [disk.folder / member.name for member in found.layout.members] if disk else []
    output.check_target(target, job.force, sources)
    if job.make_folders:
        target.parent.mkdir(parents=True, exist_ok=True)
    like = disk.status(disk.main) if disk else None
    with closing(output.NewFile(target, job.force, like)) as new:
        totals = write_archive(files, found, new.write, job, check_frames=False)
        new.flush()
        with ThreadPoolExecutor(1) as disk_work:
            synced = disk_work.submit(new.sync)
            if job.remove_source:
                synced.result()
                new.drop_cache()
            if job.settings.verify or job.remove_source:
                _read_back(new.file, totals, job)
            synced.result()
        if disk:
            disk.check_unchanged()
        new.publish()
    if disk and job.remove_source:
        output.sync_path(target)
        members = [member.name for member in found.layout.members]
        removal.remove_sources(disk, members, totals.source_sums)
    return totals


def _read_back(archive: BinaryIO, written: Totals, job: Job) -> None:
    try:
        if verify(archive, job) != written._replace(warnings=()):
            raise InputError("it holds another recording")
    except InputError as error:
        cause = str(error).partition(";")[0]
        raise EegzipError(f"verification failed, so no archive was kept: {cause}") from None
