"""Decodes frames for all readers of a mount: on a few threads, ahead of need, into one cache."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from eegzip.container.index import Contents
from eegzip.reading.frame_cache import FrameCache
from eegzip.reading.members import ArchiveFiles
from eegzip.storage.shared_file import SharedFile

CACHE_BYTES = 256 << 20


class Decoders:
    def __init__(self, threads: int) -> None:
        self.threads, self.cache = threads, FrameCache(CACHE_BYTES)
        self._pool, self._lock = ThreadPoolExecutor(threads), threading.Lock()
        self._pending: dict[Hashable, Future[memoryview]] = {}

    def knows(self, key: Hashable) -> bool:
        return key in self._pending or self.cache.get(key) is not None

    @property
    def is_busy(self) -> bool:
        """Reading further ahead would then only push out what other readers still need."""
        return len(self._pending) > self.threads + 1

    def start(self, key: Hashable, decode: Callable[[], memoryview]) -> Callable[[], memoryview]:
        """Returns what waits for the block."""
        with self._lock:
            if (block := self.cache.get(key)) is not None:
                return lambda: block
            if key not in self._pending:
                self._pending[key] = self._pool.submit(self._run, key, decode)
            return self._pending[key].result

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _run(self, key: Hashable, decode: Callable[[], memoryview]) -> memoryview:
        try:
            block = decode()
            self.cache.put(key, block, len(block))
            return block
        finally:
            with self._lock:
                del self._pending[key]


class FilesReadAhead(ArchiveFiles):
    """Whoever reads a frame after the one before it is taken to go on."""

    def __init__(self, file: SharedFile, contents: Contents, decoders: Decoders) -> None:
        super().__init__(file, contents)
        self._decoders, self._name = decoders, object()

    def blocks(self, indices: range) -> list[memoryview]:
        decoders, entries = self._decoders, self.contents.entries
        started = [self._start(index) for index in indices]
        if decoders.knows((self._name, indices[0] - 1)):
            for index in range(
                indices.stop, min(indices.stop + decoders.threads + 1, len(entries))
            ):
                if not decoders.is_busy:
                    self._start(index)
        return [wait() for wait in started]

    def _start(self, index: int) -> Callable[[], memoryview]:
        return self._decoders.start((self._name, index), partial(self.decode, index))
