"""Serves a tree of archives through FUSE, read-only."""

from __future__ import annotations

import errno
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from eegzip import extras
from eegzip.errors import EegzipError, SettingsError, explain
from eegzip.mounting.listing import Notify
from eegzip.mounting.nodes import Held
from eegzip.mounting.open_files import OpenFiles
from eegzip.mounting.tree import Tree
from eegzip.storage.folders import empty_folder

_INSTALL = "on Debian or Ubuntu, `apt install fuse3`; on macOS, install macFUSE"
_STAT_FIELDS = ("st_mode", "st_nlink", "st_uid", "st_gid", "st_size", "st_blocks")
_SPACE_FIELDS = ("f_bsize", "f_frsize", "f_blocks", "f_files", "f_namemax")
_REMEMBERED_NOTES = 10_000


def mount(
    source: Path,
    folder: Path,
    threads: int,
    allows_lossy: bool,
    notify: Notify,
    ready: Callable[[], object],
) -> None:
    """Serve `source` in `folder` until it is unmounted, or a signal arrives."""
    library = _library()
    places = [Path(os.path.realpath(path)) for path in (source, folder)]
    if places[0].is_relative_to(places[1]) or places[1].is_relative_to(places[0]):
        raise SettingsError(f"{source} and {folder} cannot lie inside each other")
    notify_once = lru_cache(_REMEMBERED_NOTES)(notify)
    tree = Tree(source, allows_lossy, notify_once)
    # libfuse changes the working folder.
    with _point(folder.absolute()), closing(OpenFiles(threads)) as files, _signals_left_to_fuse():
        system = _FileSystem(places[0], tree, files, notify_once, ready)
        # libfuse 3.14 complains of its own default for this.
        idle = {"max_idle_threads": 10} if library.fuse_version_major == 3 else {}
        try:
            # Without allow_other, the kernel lets nobody else in.
            library.FUSE(system, str(places[1]), foreground=True, ro=True, fsname="eegzip", **idle)
        except RuntimeError:  # which is also how libfuse reports the signal that ended it
            if not system.has_started:
                cause = f"FUSE cannot mount {folder}; it needs /dev/fuse and fusermount3"
                raise EegzipError(f"{cause}: {_INSTALL}") from None


def _library() -> Any:
    if sys.platform == "win32":
        raise EegzipError("mount needs FUSE, which Windows lacks; WSL 2 has it")
    try:
        return extras.require("mfusepy", "mount")
    except OSError as error:
        raise EegzipError(f"mount needs FUSE ({error}): {_INSTALL}") from None


@contextmanager
def _point(folder: Path) -> Iterator[None]:
    try:
        os.stat(folder)
    except OSError as error:
        if error.errno == errno.ENOTCONN:
            cause = f"a mount was killed there; `fusermount3 -u {folder}` clears it"
            raise OSError(error.errno, cause, str(folder)) from None
    with empty_folder(folder):
        yield


@contextmanager
def _signals_left_to_fuse() -> Iterator[None]:
    """Remove Python's signal handlers, which cannot run meanwhile, so that libfuse sets its own."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP")]
    before = {n: signal.signal(n, signal.SIG_DFL) for n in numbers if callable(signal.getsignal(n))}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class _FileSystem:
    """The operations that mfusepy calls, from several threads."""

    use_ns = True

    def __init__(
        self,
        source: Path,
        tree: Tree,
        files: OpenFiles,
        notify: Notify,
        ready: Callable[[], object],
    ) -> None:
        self._source, self._tree, self._files = source, tree, files
        self._notify, self._ready, self.has_started = notify, ready, False

    def init(self, path: str) -> None:
        self.has_started = True
        self._ready()

    def getattr(self, path: str, handle: int | None = None) -> dict[str, int]:
        node = self._tree.find(path)
        if isinstance(node, Held):
            _, accessed, modified, user, group, *_ = node.status
            values = node.mode, 1, user, group, node.size, -(-node.size // 512)
            times = accessed, modified, node.stamp.changed_ns
        else:
            found = os.lstat(node)
            values = (
                found.st_mode,
                1,
                found.st_uid,
                found.st_gid,
                found.st_size,
                -(-found.st_size // 512),
            )
            times = found.st_atime_ns, found.st_mtime_ns, found.st_ctime_ns
        names = (*_STAT_FIELDS, "st_atime", "st_mtime", "st_ctime")
        return dict(zip(names, (*values, *times), strict=True))

    def readdir(self, path: str, handle: int) -> list[tuple[str, None, int]]:
        return [(name, None, 0) for name in (".", "..", *self._tree.inside(self._tree.find(path)))]

    def readlink(self, path: str) -> str:
        return os.readlink(str(self._tree.find(path)))

    def statfs(self, path: str) -> dict[str, int]:
        found = getattr(os, "statvfs")(self._source)  # noqa: B009
        return {name: getattr(found, name) for name in _SPACE_FIELDS}

    def open(self, path: str, flags: int) -> int:
        with self._as_io_error():
            return self._files.open(self._tree.find(path))

    def read(self, path: str, size: int, offset: int, handle: int) -> bytes:
        with self._as_io_error():
            return self._files.read(handle, offset, size)

    def release(self, path: str, handle: int) -> None:
        self._files.release(handle)

    @contextmanager
    def _as_io_error(self) -> Iterator[None]:
        try:
            yield
        except EegzipError as error:
            self._notify(explain(error))
            raise OSError(errno.EIO, str(error)) from None
