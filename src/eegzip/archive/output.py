"""Output files that get their names only once they are complete."""

from __future__ import annotations

import errno
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import SettingsError, naming

_PARTIAL_NAME = re.compile(r"\.eegzip-[0-9a-f]{16}\.part")
_OPEN_FILES = "/proc/self/fd"
_PERMISSION_BITS = 0o777  # never set-user-ID, whatever the source had


def is_partial(name: str) -> bool:
    """Whether `name` is an unfinished output, which a killed process may leave behind."""
    return bool(_PARTIAL_NAME.fullmatch(name))


def is_stream(path: Path) -> bool:
    """Devices and named pipes are written to, never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def is_file(target: object) -> bool:
    """Whether what is written to `target` can be read again."""
    return isinstance(target, Path) and not is_stream(target)


@contextmanager
def stream_writer(target: Path | BinaryIO) -> Iterator[Callable[[bytes | memoryview], None]]:
    """Writes to a pipe or a device without delay, and puts its name into errors."""
    stream = target.open("wb") if isinstance(target, Path) else target

    def write(data: bytes | memoryview) -> None:
        with naming(target if isinstance(target, Path) else "stdout"):
            stream.write(data)
            stream.flush()

    try:
        yield write
    finally:
        if stream is not target:
            with suppress(OSError):  # it would only repeat a write that has failed already
                stream.close()


@contextmanager
def growing_writer(target: Path | BinaryIO, force: bool) -> Iterator[Callable[[bytes], None]]:
    """For a file that has its name from the start. Each write is on the disk when it returns."""
    if not (isinstance(target, Path) and is_file(target)):
        with stream_writer(target) as write:
            yield write
        return
    if force:
        target.unlink(missing_ok=True)
    with target.open("xb", buffering=0) as file:
        sync_path(target)

        def write_durably(data: bytes) -> None:
            with naming(target):
                while data:
                    data = data[file.write(data) :]
                sync_descriptor(file.fileno())

        yield write_durably


def write_file(path: Path, content: bytes, force: bool) -> None:
    if is_stream(path):
        with stream_writer(path) as write:
            write(content)
        return
    with closing(NewFile(path, force)) as new:
        new.write(content)
        new.publish()


def check_target(path: Path, force: bool, sources: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that would destroy something."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder; name a file", str(path))
    if path.exists() and any(path.samefile(source) for source in sources):
        raise SettingsError("the output would replace the input; choose another name with -o")
    if os.path.lexists(path) and not force and not is_stream(path):
        raise _exists(path)


def sync_path(path: Path) -> None:
    """Make a file durable under its name: its content, and the folders that lead to it."""
    _sync(path)
    # Windows cannot sync folders, and journals their entries itself.
    if os.name == "posix":
        folder = path.parent.resolve()
        _sync(folder)
        for parent in folder.parents:
            with suppress(OSError):  # one that we cannot open is none that we made
                _sync(parent)


def forget_cached(path: Path) -> None:
    """Have the next read of a file come from the disk and not from memory."""
    with path.open("rb") as file:
        _sync(path)
        _drop_cache(file)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        with naming(path):
            sync_descriptor(descriptor)
    finally:
        os.close(descriptor)


def sync_descriptor(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's own cache. Not all file systems can do more.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _drop_cache(file: BinaryIO) -> None:
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


class NewFile:
    """A file under construction. Closing it before `publish` leaves nothing behind.

    On Linux it has no name at all, so even SIGKILL leaves nothing. Elsewhere it has a
    hidden, random one. `like` gives it the permissions and times of another file.
    """

    def __init__(self, path: Path, force: bool, like: os.stat_result | None = None) -> None:
        self.path, self._force, self._like = path, force, like
        self._partial = path.with_name(f".eegzip-{os.urandom(8).hex()}.part")
        # A private recording must not be readable by others even while it is unfinished.
        mode = 0o600 if like else 0o666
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
        """Put what was flushed on the disk."""
        with naming(self.path):
            sync_descriptor(self.file.fileno())

    def drop_cache(self) -> None:
        """After `sync`, have the next read come from the disk and not from memory."""
        _drop_cache(self.file)

    def publish(self) -> None:
        """Give the file its name."""
        with naming(self.path):
            self.file.flush()
            if self._nameless:
                self._copy_status(self.file.fileno())
                self._link_nameless(self._partial if self._force else self.path)
            else:
                self.file.close()  # Windows renames no open file
                self._copy_status(self._partial)
            if self._force:
                os.replace(self._partial, self.path)
            elif not self._nameless:
                self._rename_without_replacing()

    def close(self) -> None:
        # After a failed write, closing tries the same write again; the first error is the news.
        with suppress(OSError):
            self.file.close()
        with suppress(OSError):
            self._partial.unlink()

    def _copy_status(self, target: int | Path) -> None:
        if self._like is None:
            return
        # FAT and some network shares refuse these; the content matters more.
        with suppress(OSError):
            os.utime(target, ns=(self._like.st_atime_ns, self._like.st_mtime_ns))
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(target, -1, self._like.st_gid)
                os.chown(target, self._like.st_uid, -1)
        with suppress(OSError):
            os.chmod(target, stat.S_IMODE(self._like.st_mode) & _PERMISSION_BITS)

    def _link_nameless(self, path: Path) -> None:
        open_files = os.open(_OPEN_FILES, os.O_RDONLY)
        try:
            os.link(str(self.file.fileno()), path, src_dir_fd=open_files, follow_symlinks=True)
        except FileExistsError:
            raise _exists(path) from None
        except OSError as error:
            error.filename = str(self.path)
            raise
        finally:
            os.close(open_files)

    def _rename_without_replacing(self) -> None:
        try:
            os.link(self._partial, self.path)
        except OSError:
            # Either the name is taken, or this file system has no hard links.
            if os.path.lexists(self.path):
                raise _exists(self.path) from None
            os.rename(self._partial, self.path)
        else:
            with suppress(OSError):
                self._partial.unlink()


def _open_nameless(folder: Path, mode: int) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir(_OPEN_FILES):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, mode)
    return None


def _exists(path: Path) -> FileExistsError:
    return FileExistsError(errno.EEXIST, "already exists; -f replaces it", str(path))
