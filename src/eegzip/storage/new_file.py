"""Output files that get their names only once they are complete."""

from __future__ import annotations

import errno
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import naming
from eegzip.storage import durable, status, windows

_PARTIAL_NAME = re.compile(r"\.eegzip-[0-9a-f]{16}\.part")
_OPEN_FILES = "/proc/self/fd"


def is_partial(name: str) -> bool:
    """Return whether `name` is an unfinished output, which a killed process may leave behind."""
    return bool(_PARTIAL_NAME.fullmatch(name))


def written_meanwhile_error(path: Path) -> FileExistsError:
    cause = "another program wrote it meanwhile, so it is not overwritten"
    return FileExistsError(errno.EEXIST, cause, str(path))


class NewFile:
    """A file under construction. Closing it before it has its name leaves nothing behind.

    On Linux it has no name at all, so even SIGKILL leaves nothing. Elsewhere it has a
    hidden, random one. Only an `Operation` gives it the real one.
    """

    def __init__(self, path: Path, mode: int) -> None:
        self.path = path
        self._partial = path.parent / f".eegzip-{os.urandom(8).hex()}.part"
        descriptor = _open_nameless(path.parent, mode)
        self._nameless = descriptor is not None
        if descriptor is None:
            flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
            try:
                descriptor = os.open(self._partial, flags, mode)
            except OSError as error:
                error.filename = str(path)
                raise
        self.file: BinaryIO = os.fdopen(descriptor, "w+b")

    def write(self, data: bytes | memoryview) -> None:
        with naming(self.path):
            self.file.write(data)

    def flush(self) -> None:
        with naming(self.path):
            self.file.flush()

    def sync(self) -> None:
        """Force the flushed data onto the disk."""
        with naming(self.path):
            durable.sync_descriptor(self.file.fileno())

    def seal(self, like: status.Status | None) -> tuple[os.stat_result, bool]:
        """End the writing. Return the file's final `stat`, and whether all of `like` was kept."""
        self.flush()
        with naming(self.path):
            if not self._nameless:
                self.file.close()  # Windows renames no open file
            target = self.file.fileno() if self._nameless else self._partial
            is_whole = like is None or status.apply(like, target)
            return os.stat(target), is_whole

    def take_free_name(self) -> None:
        if self._nameless:
            self._link_nameless(self.path)
        else:
            self._rename_without_replacing()
        self.close()

    def replace(self) -> None:
        if self._nameless:
            self._link_nameless(self._partial)
        try:
            with windows.writable(self.path):
                os.replace(self._partial, self.path)
        except OSError as error:
            error.filename = str(self.path)
            raise
        self.close()

    def close(self) -> None:
        # After a failed write, closing tries the same write again; the first error is enough.
        with suppress(OSError):
            self.file.close()
        with suppress(OSError), windows.writable(self._partial):
            self._partial.unlink()

    def _link_nameless(self, path: Path) -> None:
        open_files = os.open(_OPEN_FILES, os.O_RDONLY)
        try:
            os.link(str(self.file.fileno()), path, src_dir_fd=open_files, follow_symlinks=True)
        except FileExistsError:
            raise written_meanwhile_error(path) from None
        except OSError as error:
            error.filename = str(self.path)
            raise
        finally:
            os.close(open_files)

    def _rename_without_replacing(self) -> None:
        try:
            # On Windows, renaming never replaces.
            (os.link if os.name == "posix" else os.rename)(self._partial, self.path)
        except OSError:
            # Either the name is taken, or this file system has no hard links.
            if os.path.lexists(self.path):
                raise written_meanwhile_error(self.path) from None
            os.rename(self._partial, self.path)


def _open_nameless(folder: Path, mode: int) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir(_OPEN_FILES):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, mode)
    return None
