"""Finds what a path in a mount stands for. Each folder is listed when it is first needed."""

from __future__ import annotations

import errno
import os
import stat
import threading
from collections.abc import Mapping
from pathlib import Path

from eegzip.mounting.listing import Listing, Notify
from eegzip.mounting.nodes import Held, Node, Stamp, look_into
from eegzip.reading.cache import Cache

_MOST_LISTED = 50_000  # files, which take about 1 KB each


class Tree:
    """The mounted view of `source`, which is an archive or a folder. Threads may share it."""

    def __init__(self, source: Path, allows_lossy: bool, notify: Notify) -> None:
        self._allows_lossy, self._notify = allows_lossy, notify
        self._listings, self._lock = Cache(_MOST_LISTED), threading.Lock()
        self._top: Node = os.path.realpath(source)
        if not stat.S_ISDIR(source.stat().st_mode):
            files = look_into(source.absolute(), allows_lossy)
            self._top = next(iter(files.values())).as_folder(files)

    def find(self, path: str) -> Node:
        node = self._top
        for name in filter(None, path.split("/")):
            folder, node = node, self._child(node, name)
            if isinstance(folder, str) and isinstance(node, Held) and _has_changed(node):
                node = self._child(folder, name, anew=True)
        return node

    def inside(self, folder: Node, anew: bool = False) -> Mapping[str, Node]:
        if isinstance(folder, Held):
            return folder.inside or {}
        listing: Listing | None = self._listings.get(folder)
        if anew or listing is None or not listing.is_current():
            with self._lock:
                latest = self._listings.get(folder)
                if latest is listing or latest is None:
                    latest = Listing(folder, self._allows_lossy, self._notify, listing)
                    self._listings.put(folder, latest, 1 + len(latest.nodes))
                return latest.nodes
        return listing.nodes

    def _child(self, folder: Node, name: str, anew: bool = False) -> Node:
        if node := self.inside(folder, anew).get(name):
            return node
        raise FileNotFoundError(errno.ENOENT, "is not in the mount", name)


def _has_changed(node: Held) -> bool:
    return Stamp.of(os.stat(node.archive)) != node.stamp
