"""Puts files on the disk itself, and gets them from there."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import naming
from eegzip.storage import windows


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


def sync_name(path: Path) -> None:
    """Make durable the folders that lead to a file, and to what it links to."""
    if os.name != "posix":
        return  # Windows cannot sync folders, and journals their entries itself
    for folder in {path.parent.resolve(), path.resolve().parent}:
        _sync(folder, os.O_RDONLY)
        for parent in folder.parents:
            with suppress(OSError):  # one that we cannot open is none that we made
                _sync(parent, os.O_RDONLY)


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
