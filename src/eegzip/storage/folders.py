"""Makes the folders of a tree of outputs, and the one that a mount appears in."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from eegzip.storage import links, replacing, status
from eegzip.storage.status import Status


def make_confined(path: Path, original: Path, depth: int) -> None:
    """Make a folder that lets in no more people than `original`, and so for `depth` parents."""
    if os.path.isdir(path):
        return
    original = Path(os.path.abspath(original))
    if depth:
        make_confined(path.parent, original.parent, depth - 1)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.mkdir(original.stat().st_mode & 0o777 | stat.S_IRWXU)
    except FileExistsError:
        if not path.is_dir():  # if it is, another task came first
            raise replacing.in_the_way(path, "is no folder", "move it away") from None
    else:
        status.confine(path, [original])


class MirroredFolders(ExitStack):
    """Makes a mirror's folders, and gives each the status of its original when it is left.

    If `top` holds something already, it may be the user's own, and gets only the times.
    """

    def __init__(self, top: Path, warn: Callable[[Path, str], object]) -> None:
        super().__init__()
        self._top, self._warn = top, warn
        self._owns_top = not os.path.isdir(top) or not os.listdir(top)

    def make(self, path: Path, original: Path) -> None:
        """Folders must come before those inside them."""
        like = Status.read(original)
        make_confined(path, original, len(path.parts) - len(self._top.parts))
        if links.is_link(path) or (path == self._top and not self._owns_top):
            own = Status.read(path)
            like = own._replace(access_ns=like.access_ns, modified_ns=like.modified_ns)
        # The rights hold from the start. Only the owner's wait, as the folder may be read-only.
        status.apply(like._replace(mode=like.mode | stat.S_IRWXU), path)
        self.callback(self._finish, path, like)

    def _finish(self, path: Path, like: Status) -> None:
        if os.path.isdir(path) and not status.apply(like, path):
            self._warn(path, status.DROPPED)


@contextmanager
def empty_folder(path: Path) -> Iterator[None]:
    """One that had to be made goes again."""
    if os.path.lexists(path):
        if os.listdir(path):
            cause = "is not empty, and a mount would hide its files"
            raise OSError(errno.ENOTEMPTY, cause, str(path))
        yield
        return
    path.mkdir(parents=True)
    try:
        yield
    finally:
        with suppress(OSError):
            path.rmdir()
