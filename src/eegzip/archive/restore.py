"""Restores or checks one archive."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from eegzip.archive import rerun
from eegzip.archive.job import Into, Job
from eegzip.archive.result import Result, result_of
from eegzip.container.archive_reader import ArchiveReader
from eegzip.container.frames import Digest
from eegzip.container.index import Contents, full_reader, read_contents
from eegzip.errors import EegzipError, InputError, SettingsError, naming
from eegzip.layout.model import Layout
from eegzip.pipeline.decoder import Sink, discard, read_archive
from eegzip.pipeline.totals import Totals
from eegzip.storage import kinds, names, replacing, status, streams
from eegzip.storage.checksums import has_content, sha256_of
from eegzip.storage.operation import PRIVATE, Operation
from eegzip.storage.publishing import NewRecording

_NEEDS_FILES = "--rm works only from a file to a file, as it reads both again"


def restore(source: Path | BinaryIO, target: Path | Into | BinaryIO, job: Job) -> Result:
    """Restore the archive `source`. A `Path` as the target is one that the user has named."""
    with _advising(source):
        if isinstance(source, Path) and names.is_regular(source):
            paths = _paths(kinds.stored_layout(source), source, target)
            if paths and streams.is_file(paths[0]):
                with job.lock([source], paths) as operation:
                    return _between_files(source, target, job, operation)
        if job.remove_source:
            raise SettingsError(_NEEDS_FILES)
        with _open_archive(source) as reader:
            return _with_a_stream(reader, source, target, job)


def check(source: Path | BinaryIO, job: Job) -> Result:
    """Decode every frame and compare the SHA-256, writing nothing."""
    with _advising(source), _open_archive(source) as reader:
        return result_of(_decode(reader, discard, job), None, _doubts(reader))


@contextmanager
def _advising(source: Path | BinaryIO) -> Iterator[None]:
    """Name the archive in errors, and say whether its damage can be repaired."""
    with naming(source if isinstance(source, Path) else "stdin"):
        try:
            yield
        except InputError as error:
            if isinstance(source, Path) and names.is_regular(source):
                from eegzip.archive.repair import advise

                advise(error, source)
            raise


def _doubts(reader: ArchiveReader) -> tuple[str, ...]:
    layout = reader.layout
    is_set = layout.members[0].name.lower().endswith(".set") and layout.format.startswith("MAT")
    doubt = "eegzip 0.1 could not read this set, and may have left out its data file; see `info`"
    return (doubt,) if reader.version == 1 and is_set else ()


def _decode(reader: ArchiveReader, sink: Sink, job: Job) -> Totals:
    dump = None
    if job.settings.debug_dir:
        from eegzip.archive.dump import Dump

        dump = Dump(job.settings, reader.layout)
    return read_archive(reader, sink, job.settings.workers, job.progress, dump)


@contextmanager
def _open_archive(source: Path | BinaryIO) -> Iterator[ArchiveReader]:
    if isinstance(source, Path):
        with source.open("rb") as file:
            yield ArchiveReader(full_reader(file))
    else:
        yield ArchiveReader(full_reader(source))


def _paths(layout: Layout, source: Path | BinaryIO, target: Path | Into | BinaryIO) -> list[Path]:
    if isinstance(target, Path):
        return names.paths_beside(layout, target)
    if not isinstance(target, Into):
        return []
    if not isinstance(source, Path):
        raise SettingsError("input from a pipe needs an output name; give -o FILE or -c")
    return names.restored_paths(layout, source, target.folder)


def _overwrite_check(
    reader: ArchiveReader,
    source: Path | BinaryIO,
    target: Path | Into | BinaryIO,
    job: Job,
    identical: Sequence[Path] = (),
) -> replacing.OverwriteCheck:
    intent = job.intent(isinstance(target, Path), is_exact="lossy" not in reader.parameters)
    archive = source if isinstance(source, Path) else None
    main = _paths(reader.layout, source, target)[0]
    return replacing.for_restored(reader.layout, archive, main, intent, identical)


def _between_files(
    archive: Path, target: Path | Into | BinaryIO, job: Job, operation: Operation
) -> Result:
    with archive.open("rb") as file:
        like, contents = status.Status.read(file.fileno()), _contents_if_sound(file)
        file.seek(0)
        reader = ArchiveReader(full_reader(file))
        paths = _paths(reader.layout, archive, target)
        present = _already_there(paths, contents) if contents else []
        if contents and present == paths and not job.force:
            if not (job.is_batch or job.remove_source):
                raise replacing.exists_error(paths[0], "is identical")
            result: Result = rerun.skipped(paths[0], contents)
            digests = contents.digests
        else:
            new = NewRecording(reader.layout, paths, operation, kept=[] if job.force else present)
            new.check_can_write(_overwrite_check(reader, archive, target, job, identical=present))
            totals = _decode(reader, new.write, job)
            differing = [
                f.path for f in new.files.values() if f.path not in present and f.path.exists()
            ]
            new.publish(status.for_members(like, reader.attributes, len(paths)))
            for path in differing if job.is_batch else ():
                operation.warn(f"-f overwrote {path}, which held different data")
            result, digests = result_of(totals, paths[0], _doubts(reader)), totals.digests
    if operation.removes:
        for path, digest, member in zip(paths, digests, reader.layout.members, strict=True):
            if not member.is_folder:
                operation.verify_on_disk(path, partial(_read_back, path, digest))
        operation.remove()
    return replace(result, warnings=result.warnings + operation.warnings)


def _contents_if_sound(file: BinaryIO) -> Contents | None:
    """Return None for a damaged archive, because decoding will give a better error."""
    with suppress(InputError):
        return read_contents(file)
    return None


def _already_there(paths: Sequence[Path], contents: Contents) -> list[Path]:
    folders = names.folders_among(paths, contents.layout)
    return [
        path
        for path, digest in zip(paths, contents.digests, strict=True)
        if (
            path.is_dir() and not path.is_symlink()
            if path in folders
            else has_content(path, digest)
        )
    ]


def _read_back(path: Path, digest: Digest, file: BinaryIO) -> None:
    if sha256_of(file) != digest.sha256:
        raise EegzipError(
            f"{path.name} failed verification, so the archive is kept; check the disk"
        )


def _with_a_stream(
    reader: ArchiveReader, source: Path | BinaryIO, target: Path | Into | BinaryIO, job: Job
) -> Result:
    """Restore when the source or the target is a pipe or a device."""
    paths = _paths(reader.layout, source, target)
    if paths and streams.is_file(paths[0]):
        with job.lock([], paths) as operation:
            check_overwrite = _overwrite_check(reader, source, target, job)
            return result_of(_from_pipe(reader, paths, check_overwrite, job, operation), paths[0])
    if len(reader.layout.members) > 1:
        raise SettingsError("it holds several files, so it cannot go to a pipe; restore it to disk")
    with streams.stream_writer(paths[0] if isinstance(target, Into) else target) as write:
        totals = _decode(reader, lambda _, data: write(data), job)
    return result_of(totals, paths[0] if paths else None)


def _from_pipe(
    reader: ArchiveReader,
    paths: Sequence[Path],
    check_overwrite: replacing.OverwriteCheck,
    job: Job,
    operation: Operation,
) -> Totals:
    """Restore from a pipe. Only the archive's end shows whether existing files are identical."""
    new = NewRecording(reader.layout, paths, operation, mode=PRIVATE if paths[1:] else 0o666)
    if len(paths) == 1:
        new.check_can_write(check_overwrite)
    totals = _decode(reader, new.write, job)
    new.drop_identical()
    new.check_can_write(check_overwrite)
    new.publish(status.for_members(None, reader.attributes, len(paths)))
    return totals
