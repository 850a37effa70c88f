"""Flushes files to the disk, and makes later reads bypass the cache."""

from __future__ import annotations

import os
import stat
import sys
from collections import defaultdict
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import naming
from eegzip.storage import in_use, windows
from eegzip.storage.status import identity

Fingerprint = tuple[int, ...]  # identifies one state of one file

MANY_FILES = 32  # for fewer files, syncing the whole file system is not worth the wait


def sync_descriptor(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's own cache. Not all file systems can do more.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def sync_file(path: Path) -> None:
    with windows.writable(path):  # it syncs only through a handle that could write
        _sync(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)


def sync_names(paths: Iterable[Path], synced: Container[Fingerprint] = ()) -> None:
    """Sync each folder that leads to these files or to their link targets, once.

    The parents of a folder whose fingerprint is in `synced` have been synced already.
    """
    if os.name != "posix":
        return  # Windows cannot sync folders, and journals their entries itself
    folders = {f for path in paths for f in (path.parent.resolve(), path.resolve().parent)}
    for folder in folders:
        _sync(folder, os.O_RDONLY)
    unsure = [folder for folder in folders if fingerprint(folder.stat()) not in synced]
    for parent in {parent for folder in unsure for parent in folder.parents} - folders:
        with suppress(OSError):  # a folder that we cannot open is not one that we made
            _sync(parent, os.O_RDONLY)


def fingerprint(found: os.stat_result) -> Fingerprint:
    """Return a value that changes when a file is written, renamed or linked.

    For a folder, it only identifies the folder.
    """
    if stat.S_ISDIR(found.st_mode):
        return found.st_dev, found.st_ino
    return *identity(found), found.st_ctime_ns


def sync_together(paths: Iterable[Path]) -> dict[Path, Fingerprint]:
    """Sync those of `paths` that exist, and their folders, and return their fingerprints.

    Each sync takes milliseconds, so thousands of small files must share one. On failure the result
    is empty, and each file's own sync will report the error later.
    """
    try:
        fingerprints = {path: fingerprint(path.stat()) for path in paths if os.path.exists(path)}
        devices = defaultdict(list)
        for path, (device, *_) in fingerprints.items():
            if path.is_file():
                devices[device].append(path)
        for files in devices.values():
            if len(files) < MANY_FILES or not _sync_file_system(files[0]):
                for path in files:
                    sync_file(path)
        sync_names(fingerprints)
    except OSError:
        return {}
    return fingerprints


def _sync_file_system(path: Path) -> bool:
    """Sync the whole file system and return True, if it is a local one on Linux."""
    if sys.platform != "linux" or not in_use.is_local(path):
        return False
    import ctypes

    with path.open("rb") as file:
        return ctypes.CDLL(None).syncfs(file.fileno()) == 0


def drop_cache(file: BinaryIO) -> None:
    """Drop a synced file from the page cache, so that the next read comes from the disk."""
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        with naming(path):
            sync_descriptor(descriptor)
    finally:
        os.close(descriptor)
