"""The cache of recently decoded data, which all open recordings of a process share."""

from __future__ import annotations

import operator
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from eegzip.errors import SettingsError
from eegzip.threads.fork_lock import ForkSafeLock


class Cache:
    """A least-recently-used cache that threads and forked processes may share.

    The newest item is always kept, however large it is.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity, self.used = capacity, 0
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = ForkSafeLock()

    def get(self, key: Hashable) -> Any:
        """Return the cached item, or None if there is none."""
        with self._lock:
            if key not in self._items:
                return None
            self._items.move_to_end(key)
            return self._items[key][0]

    def put(self, key: Hashable, item: object, size: int) -> None:
        with self._lock:
            self.used += size - self._items.pop(key, (None, 0))[1]
            self._items[key] = item, size
            self._evict(keep=1)

    def resize(self, capacity: int) -> None:
        with self._lock:
            self.capacity = capacity
            self._evict(keep=0)

    def forget(self, owner: object) -> None:
        """Drop the items whose keys are tuples that begin with `owner`."""
        with self._lock:
            for key in [key for key in self._items if isinstance(key, tuple) and key[0] is owner]:
                self.used -= self._items.pop(key)[1]

    def _evict(self, keep: int) -> None:
        while self.used > self.capacity and len(self._items) > keep:
            self.used -= self._items.popitem(last=False)[1][1]


DECODED = Cache(256_000_000)


def set_cache_size(size: int) -> int:
    """Set the size of the cache of decoded data in bytes, and return the previous size.

    All open recordings share this cache, which holds 256 MB by default. Each worker process of a
    data loader has its own.
    """
    if operator.index(size) < 0:
        raise SettingsError(f"the cache's size is a number of bytes, and cannot be {size}")
    previous = DECODED.capacity
    DECODED.resize(operator.index(size))
    return previous
