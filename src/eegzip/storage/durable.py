"""Puts files on the disk itself, and gets them from there."""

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

Mark = tuple[int, ...]  # of one state of one file

MANY_FILES = 32  # for fewer, it does not pay to wait for all that other programs have written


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


def sync_names(paths: Iterable[Path], synced: Container[Mark] = ()) -> None:
    """Make durable the folders that lead to these files, and to what they link to, each once.

    The way to a folder whose mark is among `synced` is durable already.
    """
    if os.name != "posix":
        return  # Windows cannot sync folders, and journals their entries itself
    folders = {f for path in paths for f in (path.parent.resolve(), path.resolve().parent)}
    for folder in folders:
        _sync(folder, os.O_RDONLY)
    unsure = [folder for folder in folders if mark(folder.stat()) not in synced]
    for parent in {parent for folder in unsure for parent in folder.parents} - folders:
        with suppress(OSError):  # one that we cannot open is none that we made
            _sync(parent, os.O_RDONLY)


def mark(found: os.stat_result) -> Mark:
    """A file's changes with any write, rename or new link. A folder's only says which it is."""
    if stat.S_ISDIR(found.st_mode):
        return found.st_dev, found.st_ino
    return *identity(found), found.st_ctime_ns


def sync_together(paths: Iterable[Path]) -> dict[Path, Mark]:
    """Make those of `paths` that exist durable, names included, and return their marks.

    A drive takes milliseconds for each sync, so that thousands of small files must share them.
    After a failure it returns none, and each file's own sync will say what is wrong.
    """
    try:
        marks = {path: mark(path.stat()) for path in paths if os.path.exists(path)}
        devices = defaultdict(list)
        for path, (device, *_) in marks.items():
            if path.is_file():
                devices[device].append(path)
        for files in devices.values():
            if len(files) < MANY_FILES or not _sync_file_system(files[0]):
                for path in files:
                    sync_file(path)
        sync_names(marks)
    except OSError:
        return {}
    return marks


def _sync_file_system(path: Path) -> bool:
    """Only Linux can, and it does not pass the request on to every server."""
    if sys.platform != "linux" or not in_use.is_local(path):
        return False
    import ctypes

    with path.open("rb") as file:
        return ctypes.CDLL(None).syncfs(file.fileno()) == 0


def drop_cache(file: BinaryIO) -> None:
    """After a sync, have the next read come from the disk and not from memory."""
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        with naming(path):
            sync_descriptor(descriptor)
    finally:
        os.close(descriptor)
