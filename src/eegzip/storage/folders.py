"""Creates output folders and mount points."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from eegzip.storage import links, replacing, status
from eegzip.storage.status import Status


def make_restricted(path: Path, original: Path, depth: int) -> None:
    """Create a folder with no wider access than `original`, and likewise `depth` parents."""
    if os.path.isdir(path):
        return
    original = Path(os.path.abspath(original))
    if depth:
        make_restricted(path.parent, original.parent, depth - 1)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.mkdir(original.stat().st_mode & 0o777 | stat.S_IRWXU)
    except FileExistsError:
        if not path.is_dir():  # if it is, another task came first
            raise replacing.exists_error(path, "is not a folder", "move it away") from None
    else:
        status.restrict_access(path, [original])


class MirroredFolders(ExitStack):
    """Creates a mirror's folders, and on exit gives each its original's permissions and times.

    If `top` is not empty, it may be the user's own folder, and gets only the times.
    """

    def __init__(self, top: Path, warn: Callable[[Path, str], object]) -> None:
        super().__init__()
        self._top, self._warn = top, warn
        self._owns_top = not os.path.isdir(top) or not os.listdir(top)

    def make(self, path: Path, original: Path) -> None:
        """Create one folder. Call this for a parent before its children."""
        like = Status.read(original)
        make_restricted(path, original, len(path.parts) - len(self._top.parts))
        if links.is_link(path) or (path == self._top and not self._owns_top):
            own = Status.read(path)
            like = own._replace(access_ns=like.access_ns, modified_ns=like.modified_ns)
        # The owner keeps full rights until the end, because the original may be read-only.
        status.apply(like._replace(mode=like.mode | stat.S_IRWXU), path)
        self.callback(self._finish, path, like)

    def _finish(self, path: Path, like: Status) -> None:
        if os.path.isdir(path) and not status.apply(like, path):
            self._warn(path, status.DROPPED)


@contextmanager
def empty_folder(path: Path) -> Iterator[None]:
    """Provide an empty folder at `path`. If it had to be created, remove it afterwards."""
    if os.path.lexists(path):
        if os.listdir(path):
            cause = "is not empty, and a mount would hide its files; choose an empty folder"
            raise OSError(errno.ENOTEMPTY, cause, str(path))
        yield
        return
    path.mkdir(parents=True)
    try:
        yield
    finally:
        with suppress(OSError):
            path.rmdir()
