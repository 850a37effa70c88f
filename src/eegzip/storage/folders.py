"""Makes the folders of a mirror, and the one that a mount appears in."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from eegzip.storage import links, status
from eegzip.storage.status import Status


@contextmanager
def mirrored(folders: Mapping[Path, Path], top: Path | None) -> Iterator[None]:
    """Makes the folders in order, and gives each the status of its original in the end.

    If `top` holds something already, it is the user's own, and keeps its status.
    """
    with ExitStack() as ending:
        for path, original in folders.items():
            like = Status.of(original.stat())
            is_own = path != top or not os.path.isdir(path) or not os.listdir(path)
            path.mkdir(like.mode | stat.S_IRWXU, parents=True, exist_ok=True)
            if is_own and not links.is_link(path):
                ending.callback(status.apply, like, path)
            if not os.access(path, os.W_OK):  # as an earlier run may have left it
                before = Status.of(path.stat())
                path.chmod(before.mode | stat.S_IRWXU)
                if not is_own:
                    ending.callback(status.apply, before, path)
        yield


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
