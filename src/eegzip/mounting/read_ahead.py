"""Decodes frames for all readers of a mount: on a few threads, ahead of need, into the cache."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from eegzip.reading.cache import DECODED
from eegzip.reading.members import ArchiveFiles, Block
from eegzip.storage.shared_file import SharedFile


class Decoders:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool, self._lock = ThreadPoolExecutor(threads), threading.Lock()
        self._pending: dict[Hashable, Future[Block]] = {}

    def knows(self, key: Hashable) -> bool:
        return key in self._pending or DECODED.get(key) is not None

    @property
    def is_busy(self) -> bool:
        """Whether reading further ahead would evict what other readers still need."""
        return len(self._pending) > self.threads + 1

    def start(self, key: Hashable, decode: Callable[[], Block]) -> Callable[[], Block]:
        """Start decoding a block, and return a function that waits for it."""
        with self._lock:
            if (block := DECODED.get(key)) is not None:
                return lambda: block
            if key not in self._pending:
                self._pending[key] = self._pool.submit(self._run, key, decode)
            return self._pending[key].result

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _run(self, key: Hashable, decode: Callable[[], Block]) -> Block:
        try:
            block = decode()
            DECODED.put(key, block, len(block.data))
            return block
        finally:
            with self._lock:
                del self._pending[key]


class FilesReadAhead(ArchiveFiles):
    """Archive files that read ahead once two frames have been read in sequence."""

    def __init__(self, file: SharedFile, decoders: Decoders) -> None:
        super().__init__(file)
        self._decoders = decoders

    def blocks(self, indices: range) -> list[Block]:
        decoders, entries = self._decoders, self.contents.entries
        started = [self._start(index) for index in indices]
        if decoders.knows((self.name_in_cache, indices[0] - 1)):
            for index in range(
                indices.stop, min(indices.stop + decoders.threads + 1, len(entries))
            ):
                if not decoders.is_busy:
                    self._start(index)
        return [wait() for wait in started]

    def _start(self, index: int) -> Callable[[], Block]:
        return self._decoders.start((self.name_in_cache, index), partial(self.decode, index))
