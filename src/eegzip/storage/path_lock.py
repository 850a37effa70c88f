"""Locks a set of paths against other threads and other eegzip processes."""

from __future__ import annotations

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from eegzip.storage import locks
from eegzip.storage.names import key

_LONGEST_PAUSE = 0.05  # seconds


def _outermost(paths: Iterable[Path]) -> list[Path]:
    """Drop paths that lie inside another one, because a folder's lock covers its contents."""
    given = dict.fromkeys(paths)
    return [path for path in given if not any(parent in given for parent in path.parents)]


class PathLock:
    """Locks all its paths or none, so that two locks cannot deadlock.

    The constructor blocks until the paths are free, and meanwhile calls `waiting` with the folder.
    """

    def __init__(
        self, reads: Iterable[Path], changes: Iterable[Path], waiting: Callable[[str], object]
    ) -> None:
        self._wanted: dict[str, dict[str, bool]] = defaultdict(dict)
        changes = _outermost(changes)
        for path in [*_outermost(reads), *changes]:
            # Reading follows a link; replacing and deleting change only the link itself.
            for folder, name in (key(path), key(Path(os.path.realpath(path)))):
                self._wanted[folder][name] = False
        for folder, name in map(key, changes):
            self._wanted[folder][name] = True
        self.unlocked_folders: list[str] = []  # their file systems have no locks
        self._stack = ExitStack()
        while busy := self._take():
            waiting(busy)
            # A random pause keeps two processes from colliding again.
            time.sleep(_LONGEST_PAUSE * os.urandom(1)[0] / 255)

    def may_change(self, path: Path) -> bool:
        keys = map(key, (path, *path.parents))
        return any(self._wanted.get(folder, {}).get(name) for folder, name in keys)

    def release(self) -> None:
        self._stack.close()

    def _take(self) -> str | None:
        """Try to take all locks. Return None on success, or else the folder that is busy."""
        self.unlocked_folders.clear()
        with ExitStack() as stack:
            for folder, names in sorted(self._wanted.items()):
                try:
                    stack.enter_context(locks.lock(folder, names))
                except BlockingIOError:
                    return folder
                except OSError:
                    self.unlocked_folders.append(folder)
            self._stack = stack.pop_all()
        return None
