"""Compresses one recording: claim, write, verify, publish, and delete the source if asked."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from eegzip import formats
from eegzip.archive import rerun
from eegzip.archive.dump import Dump
from eegzip.archive.job import LINKED, SHARED, Into, Job
from eegzip.archive.result import Result, result_of
from eegzip.errors import EegzipError, InputError, SettingsError, naming
from eegzip.formats import heads
from eegzip.formats.description import Description, Files
from eegzip.pipeline.coder import Coder, ExactCoder, StoringCoder
from eegzip.pipeline.decoder import verify
from eegzip.pipeline.encoder import Encoder
from eegzip.pipeline.totals import Totals
from eegzip.storage import kinds, names, replacing, status, streams
from eegzip.storage.new_file import NewFile
from eegzip.storage.operation import PRIVATE, Operation
from eegzip.storage.sources import DiskFiles, MemoryFile, is_on_disk, open_source

Source = Path | BinaryIO | MemoryFile
Target = Path | Into | BinaryIO

_NEEDS_NAME = "a pipe has no name for its archive; give -o FILE or -c"


def compress(source: Source, target: Target, job: Job) -> Result:
    """A `Path` as the target is one that the user has named."""
    if job.settings.live:
        from eegzip.archive.live_input import compress_live

        if isinstance(source, MemoryFile):
            raise SettingsError("live: eegzip.Writer takes samples as they arrive")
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
            raise SettingsError("--rm needs files on both sides, because it reads them again")
        if not to_file:
            return _to_stream(source, outputs[0] if isinstance(target, Into) else target, job)
        with job.claim(sources, outputs) as operation:
            path = outputs[0]
            if isinstance(source, Path) and isinstance(target, Into) and not target.name:
                path = names.archive_path(source, target.folder)
            return _to_file(source, path, isinstance(target, Path), job, operation)


def _name_of(source: BinaryIO | MemoryFile) -> str:
    return source.main if isinstance(source, MemoryFile) else "stdin"


def _files_of(source: Source, job: Job) -> list[Path]:
    """The recording's files, if it lies on the disk."""
    if not isinstance(source, Path) or not is_on_disk(source):
        return []
    with closing(DiskFiles(source, job.follows_links)) as files:
        is_alone = job.wraps or (job.settings.raw and not source.is_dir())
        others = [] if is_alone else formats.companions(files)
    return [source, *(source.parent / name for name in others)]


def _possible_outputs(source: Source, target: Target) -> list[Path]:
    """Which of its names an archive gets can be settled only once they are all claimed."""
    if not isinstance(target, Into):
        return [target] if isinstance(target, Path) else []
    if target.name:
        return [target.folder / target.name]
    if not isinstance(source, Path):
        raise SettingsError(_NEEDS_NAME)
    return names.archive_paths(source, target.folder)


def _describe(files: Files, job: Job) -> Description:
    found = formats.as_wrapped(files) if job.wraps else formats.describe(files, job.settings.raw)
    if not any(member.deflated or member.tilings for member in found.layout.members):
        return found
    from eegzip.pipeline.reproducing import keep_reproducible

    return keep_reproducible(found, files, job.settings, job.progress)


def _statuses(files: Files, found: Description) -> list[status.Status]:
    if not isinstance(files, DiskFiles):
        return []
    return [status.Status.of(files.status(member.name)) for member in found.layout.members]


def _write(
    files: Files, found: Description, write: streams.Write, job: Job, check_frames: bool
) -> Totals:
    # A single file's permissions and time are the archive's own.
    members = _statuses(files, found)
    attributes = status.attributes_of(members) if len(members) > 1 else []
    settings = job.settings
    dump = Dump(settings, found.layout)
    coder: Coder = StoringCoder(settings) if job.wraps else ExactCoder(settings)
    if settings.is_lossy:
        from eegzip.pipeline.lossy_coder import LossyCoder

        coder = LossyCoder(files, found, settings)
    encoder = Encoder(coder, settings, job.progress, dump, check_frames)
    return encoder.write_archive(files, found, write, attributes)


def _to_stream(source: Source, target: Path | BinaryIO, job: Job) -> Result:
    with open_source(source, job.settings.is_lossy, job.follows_links) as files:
        found = _describe(files, job)
        with streams.stream_writer(target) as write:
            totals = _write(files, found, write, job, check_frames=job.settings.verify)
        if isinstance(files, DiskFiles):
            files.check_unchanged()
    return _result(target if isinstance(target, Path) else None, found, totals)


def _to_file(source: Source, path: Path, is_named: bool, job: Job, operation: Operation) -> Result:
    with open_source(source, job.settings.is_lossy, job.follows_links) as files:
        found = _describe(files, job)
        disk = files if isinstance(files, DiskFiles) else None
        sources = [disk.folder / member.name for member in found.layout.members] if disk else []
        if job.deletes:
            job = job._replace(keep_reason=_why_kept(sources, job))
        if job.deletes:
            operation.check_deletable(sources)
        result: Result
        if disk and job.is_batch and not job.force and path.is_file():
            result, sums = rerun.adopt(path, sources, job, operation)
        else:
            intent = job.intent(is_named, is_exact=not job.settings.is_lossy)
            operation.clear(path, replacing.for_archive(sources, intent))
            totals = _write_and_publish(files, found, path, job, operation)
            result, sums = _result(path, found, totals), totals.source_sums
        # The header is first. Interrupted after it, a folder holds spare data, not a broken set.
        doomed = (
            {disk.folder / m.name: disk.status(m.name) for m in found.layout.members}
            if disk
            else {}
        )
    if job.deletes:
        operation.delete(doomed, sums)
    return replace(result, warnings=result.warnings + job.warnings)


def _why_kept(sources: Sequence[Path], job: Job) -> str:
    if job.follows_links and any(path.is_symlink() for path in sources):
        return LINKED
    is_shared = not job.is_batch and kinds.Headers().others_naming(sources, sources[0])
    return SHARED if is_shared else ""


def _write_and_publish(
    files: Files, found: Description, path: Path, job: Job, operation: Operation
) -> Totals:
    members = _statuses(files, found)
    new = operation.create(path, PRIVATE) if members else operation.create(path)
    totals = _write(files, found, new.write, job, check_frames=False)
    if job.deletes:
        operation.secure(new, lambda file: _read_back(file, totals, job))
    else:
        _sync_and_verify(new, totals, job)
    if isinstance(files, DiskFiles):
        files.check_unchanged()
    operation.publish(new, status.for_archive(members) if members else None)
    return totals


def _sync_and_verify(new: NewFile, totals: Totals, job: Job) -> None:
    """While the source stays, the two need not wait for each other."""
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
        raise EegzipError(f"verification failed, so no archive was kept: {cause}") from None


def _result(path: Path | None, found: Description, totals: Totals) -> Result:
    ending = heads.warnings_at_end(found.layout, totals.original_bytes)
    return result_of(totals, path, found.warnings + ending)
