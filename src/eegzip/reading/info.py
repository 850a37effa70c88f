"""Describes an archive or a recording without decoding its samples."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from eegzip import formats
from eegzip.batch import walk
from eegzip.container import recovery
from eegzip.errors import EegzipError, InputError, NotARecordingError, SettingsError, naming
from eegzip.formats.description import Description
from eegzip.reading.members import UNFINISHED, ArchiveFiles
from eegzip.storage import kinds, streams
from eegzip.storage.remote_file import RemoteFile
from eegzip.storage.shared_file import RandomAccess, SharedFile
from eegzip.storage.sources import DiskFiles


def describe_paths(scope: walk.Scope) -> Iterator[dict[str, Any] | EegzipError | OSError]:
    """Yield the facts about each archive and recording, or the error in reading it."""
    listing = walk.list_files(scope)
    yield from listing.errors
    many = listing.named if len(listing.named) > 1 else []
    claimed = {other for path in many for other in kinds.companions(path, scope.follows_links)}
    for path, named in listing.named.items():
        try:
            if path not in claimed and (named or not kinds.optional_kinds(path)):
                yield describe_file(path, scope.follows_links)
        except (EegzipError, OSError) as error:
            if named or not isinstance(error, NotARecordingError):
                yield error


def describe_urls(urls: Iterable[str]) -> Iterator[dict[str, Any] | EegzipError | OSError]:
    for url in urls:
        try:
            with naming(url):
                facts = _describe_archive(url, RemoteFile(url))
        except (EegzipError, OSError) as error:
            yield error
        else:
            yield facts


def describe_file(path: Path, follows_links: bool = False) -> dict[str, Any]:
    """Return the facts that `eegzip info --json` prints."""
    with naming(path):
        if str(path) == "-" or (streams.is_stream(path) and not path.is_file()):
            raise SettingsError("info cannot read from a pipe; save the input to a file first")
        if path.is_dir() or not kinds.is_archive(path):
            try:
                with closing(DiskFiles(path, follows_links)) as disk:
                    return _facts(path, formats.describe(disk))
            except InputError:
                if not kinds.may_be_archive(path):
                    raise
        with path.open("rb") as file:
            return _describe_archive(path, SharedFile(file))


def _describe_archive(path: Path | str, file: RandomAccess) -> dict[str, Any]:
    with closing(ArchiveFiles(file)) as files:
        facts = _facts(path, formats.describe_stored(files.scattered(), files.contents.layout))
    contents = files.contents
    plan = recovery.read_plan(file.view(contents.size))
    facts["files"] = [
        {"name": member.name, "bytes": digest.size, "sha256": digest.sha256.hex() or None}
        for member, digest in zip(contents.layout.members, contents.digests, strict=True)
        if not member.is_folder
    ]
    if not contents.is_finished:
        facts["warnings"].append(UNFINISHED)
    samples = sum(signal["samples"] for signal in facts["signals"])
    facts["lossy"] = contents.loss is not None
    facts["archive"] = {
        "loss": contents.loss,
        "version": contents.version,
        "bytes": contents.size,
        "ratio": contents.original_bytes / contents.size,
        "bits_per_sample": 8 * contents.size / samples if samples else None,
        "frames": len(contents.entries),
        "recovery_percent": plan.percent if plan else 0,
        "parameters": contents.parameters,
    }
    return facts


def _facts(path: Path | str, description: Description) -> dict[str, Any]:
    return {
        "path": str(path),
        "format": description.layout.format,
        "start": description.start and description.start.isoformat(),
        "records": description.records,
        "record_seconds": description.record_seconds,
        "signals": [
            {"label": s.label, "rate": s.rate, "samples": s.samples, "unit": s.unit}
            for s in description.signals
        ],
        "files": [
            {"name": m.name, "bytes": (m.size or 0) - m.growth}
            for m in description.layout.members
            if not m.is_folder
        ],
        "warnings": list(description.warnings),
    }
