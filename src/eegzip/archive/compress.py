"""Compresses one recording: lock, write, verify, publish, and delete the source if asked."""

from __future__ import annotations

from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from eegzip import formats
from eegzip.archive import rerun
from eegzip.archive.dump import Dump
from eegzip.archive.job import Into, Job
from eegzip.archive.result import Result, result_of
from eegzip.container import parity
from eegzip.errors import EegzipError, InputError, SettingsError, naming
from eegzip.formats import heads
from eegzip.formats.description import Description
from eegzip.layout.files import Files
from eegzip.pipeline.coder import Coder, ExactCoder, StoringCoder
from eegzip.pipeline.decoder import verify
from eegzip.pipeline.encoder import Encoder
from eegzip.pipeline.totals import Totals
from eegzip.settings.config import Settings
from eegzip.storage import kinds, names, streams
from eegzip.storage.archiving import NewArchive, Originals
from eegzip.storage.new_file import NewFile
from eegzip.storage.operation import Operation
from eegzip.storage.sources import DiskFiles, MemoryFile, is_on_disk, open_source

Source = Path | BinaryIO | MemoryFile
Target = Path | Into | BinaryIO

_NEEDS_NAME = "input from a pipe needs an output name; give -o FILE or -c"


class _VerificationError(EegzipError):
    """The new archive does not give back its source."""


class _SpotCheckMissedError(Exception):
    """Verification failed after a spot check of the deflate streams, so all must be checked."""


def compress(source: Source, target: Target, job: Job) -> Result:
    """Compress `source` to `target`. A `Path` as the target is one that the user has named."""
    if job.settings.recovery:
        parity.library()  # whose absence should not show only after all the work
    if job.settings.live:
        from eegzip.archive.live_input import compress_live

        if isinstance(source, MemoryFile):
            raise SettingsError("live: to compress samples as they arrive, use eegzip.Writer")
        if isinstance(target, Into) and isinstance(source, Path):
            return compress_live(source, names.archive_path(source, target.folder), False, job)
        if isinstance(target, Into):
            raise SettingsError(_NEEDS_NAME)
        return compress_live(source, target, True, job)
    if isinstance(source, Path) and source.name in ("", ".."):
        source = source.resolve()  # a folder's archive needs the folder's name
    with naming(source if isinstance(source, Path) else _name_of(source)):
        sources = _files_of(source, job)
        outputs = _possible_outputs(source, target)
        to_file = bool(outputs) and streams.is_file(outputs[0])
        if job.remove_source and not (sources and to_file):
            raise SettingsError("--rm works only from a file to a file, as it reads both again")
        if not to_file:
            return _to_stream(source, outputs[0] if isinstance(target, Into) else target, job)
        # Where the verification deflates every stream again, a sample of them is enough before it.
        settings = job.settings
        spot_checks = settings.verify and not (settings.is_lossy or settings.debug_dir)
        while True:
            with suppress(_SpotCheckMissedError), job.lock(sources, outputs) as operation:
                path = outputs[0]
                if isinstance(source, Path) and isinstance(target, Into) and not target.name:
                    path = names.archive_path(source, target.folder)
                return _to_file(source, path, isinstance(target, Path), job, operation, spot_checks)
            spot_checks = False


def _name_of(source: BinaryIO | MemoryFile) -> str:
    return source.main if isinstance(source, MemoryFile) else "stdin"


def _files_of(source: Source, job: Job) -> list[Path]:
    """Return the recording's files, or none if it is not on the disk."""
    if not isinstance(source, Path) or not is_on_disk(source):
        return []
    with closing(DiskFiles(source, job.follows_links)) as files:
        is_alone = job.wraps or (job.settings.raw and not source.is_dir())
        others = [] if is_alone else formats.companions(files)
    return [source, *(source.parent / name for name in others)]


def _possible_outputs(source: Source, target: Target) -> list[Path]:
    """Return every name that the archive might get. One is chosen once all are locked."""
    if not isinstance(target, Into):
        return [target] if isinstance(target, Path) else []
    if target.name:
        return [target.folder / target.name]
    if not isinstance(source, Path):
        raise SettingsError(_NEEDS_NAME)
    return names.archive_paths(source, target.folder)


def _describe(files: Files, job: Job, spot_checks: bool = False) -> Description:
    raw, rate = job.settings.raw, job.settings.rate
    found = formats.as_wrapped(files) if job.wraps else formats.describe(files, raw, rate)
    if not any(m.gzip or m.deflated or m.tilings for m in found.layout.members):
        return found
    from eegzip.pipeline.reproducing import keep_reproducible

    return keep_reproducible(found, files, job.settings, job.progress, spot_checks)


def _write(
    files: Files,
    found: Description,
    originals: Originals,
    write: streams.Write,
    job: Job,
    check_frames: bool,
) -> Totals:
    settings = job.settings
    dump = Dump(settings, found.layout)
    coder: Coder = StoringCoder(settings) if job.wraps else ExactCoder(settings)
    if settings.is_lossy:
        from eegzip.pipeline.lossy_coder import LossyCoder

        coder = LossyCoder(files, found, settings)
    encoder = Encoder(coder, settings, job.progress, dump, check_frames)
    return encoder.write_archive(files, found, write, originals.attributes)


def _to_stream(source: Source, target: Path | BinaryIO, job: Job) -> Result:
    with open_source(source, job.settings.is_lossy, job.follows_links) as files:
        found = _describe(files, job)
        originals = Originals(files, found.layout)
        with streams.stream_writer(target) as write:
            totals = _write(files, found, originals, write, job, check_frames=job.settings.verify)
        originals.check_unchanged()
    return _result(target if isinstance(target, Path) else None, found, totals)


def _to_file(
    source: Source, path: Path, is_named: bool, job: Job, operation: Operation, spot_checks: bool
) -> Result:
    with open_source(source, job.settings.is_lossy, job.follows_links) as files:
        found = _describe(files, job, spot_checks)
        originals = Originals(files, found.layout)
        if operation.removes and (reason := originals.why_kept(job.follows_links, job.is_batch)):
            operation.keep(reason)
        archive, earlier = NewArchive(path, originals, operation), None
        if originals.paths and job.is_batch and not job.force and path.is_file():
            earlier = rerun.adopt(archive, job)
        if earlier and earlier.is_current:
            result: Result = earlier.result
            sums = earlier.sums
        else:
            job = _for_renewing(earlier.result, job) if earlier else job
            job = _keeping_recovery(path, job) if job.is_batch else job
            try:
                totals = _write_and_publish(files, found, archive, is_named, job)
            except (_VerificationError, InputError):
                if spot_checks and any(member.has_streams for member in found.layout.members):
                    raise _SpotCheckMissedError from None
                raise
            result, sums = _result(path, found, totals), totals.source_sums
    archive.remove_originals(sums)
    return replace(result, warnings=result.warnings + operation.warnings)


def _for_renewing(earlier: Result, job: Job) -> Job:
    """Return the job that rewrites an outdated archive. It needs no `-f`, and adds no loss."""
    would_lose = job.settings.is_lossy and not earlier.loss
    exact = Settings(threads=job.settings.threads, recovery=job.settings.recovery)
    return job._replace(force=True, settings=exact if would_lose else job.settings)


def _keeping_recovery(archive: Path, job: Job) -> Job:
    """Return the job with at least as much recovery data as the existing `archive` has."""
    percent = max(job.settings.recovery, kinds.recovery_percent(archive))
    return job._replace(settings=replace(job.settings, recovery=percent))


def _write_and_publish(
    files: Files, found: Description, archive: NewArchive, is_named: bool, job: Job
) -> Totals:
    new = archive.create(job.intent(is_named, is_exact=not job.settings.is_lossy))
    # A file can be read again, so its recovery data needs no temporary copy.
    plain = job._replace(settings=replace(job.settings, recovery=0))
    totals = _write(files, found, archive.originals, new.write, plain, check_frames=False)
    if job.settings.recovery:
        with naming(archive.path):
            plan = parity.protect(new.file, job.settings.recovery)
        totals = totals._replace(archive_bytes=plan.archive_size)
    if archive.operation.removes:
        archive.operation.verify_on_disk(new, lambda file: _read_back(file, totals, job))
    else:
        _sync_and_verify(new, totals, job)
    archive.publish(new, totals.source_sums, totals.original_bytes, reports_overwrite=job.is_batch)
    return totals


def _sync_and_verify(new: NewFile, totals: Totals, job: Job) -> None:
    """Sync and verify at the same time, which is safe because the source is kept."""
    from concurrent.futures import ThreadPoolExecutor

    new.flush()
    with ThreadPoolExecutor(1) as disk_work:
        synced = disk_work.submit(new.sync)
        if job.settings.verify:
            _read_back(new.file, totals, job)
        synced.result()


def _read_back(archive: BinaryIO, written: Totals, job: Job) -> None:
    try:
        if verify(archive, job.settings.workers, job.progress) != written._replace(warnings=()):
            raise InputError("it holds another recording")
    except InputError as error:
        cause = str(error).partition(";")[0]
        raise _VerificationError(f"verification failed, so no archive was kept: {cause}") from None


def _result(path: Path | None, found: Description, totals: Totals) -> Result:
    ending = heads.warnings_at_end(found.layout, totals.original_bytes)
    if any(member.transcript for member in found.layout.members):  # whose records hold more
        totals = totals._replace(samples=sum(signal.samples for signal in found.signals))
    return result_of(totals, path, found.warnings + ending)
