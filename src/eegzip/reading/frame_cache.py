"""Keeps what was decoded lately."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from eegzip.threads.fork_lock import ForkSafeLock


class FrameCache:
    """Threads and forked processes may share it. The latest item stays, however large."""

    def __init__(self, room: int) -> None:
        self.room = room  # in bytes
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._used = 0
        self._lock = ForkSafeLock()

    def get(self, key: Hashable) -> Any:
        """None if it is not there."""
        with self._lock:
            if key not in self._items:
                return None
            self._items.move_to_end(key)
            return self._items[key][0]

    def put(self, key: Hashable, item: object, size: int) -> None:
        with self._lock:
            self._used += size - self._items.pop(key, (None, 0))[1]
            self._items[key] = item, size
            while self._used > self.room and len(self._items) > 1:
                self._used -= self._items.popitem(last=False)[1][1]
