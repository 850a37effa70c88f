"""Threads that work on blocks, in order and in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Items in hand beyond one per thread, so that no thread waits while the caller does its I/O.
_SPARE = 2


def ordered_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> Iterator[Outcome]:
    """Like `map`, but only a few items ahead of the consumer."""
    _keep_freed_memory()
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= threads + _SPARE:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _keep_freed_memory() -> None:
    """Spare each block the page faults of fresh memory.

    glibc hands freed memory back to the system unless it has seen a piece that large freed
    before, up to 32 MiB. This piece is never touched, and other allocators ignore it.
    """
    np.empty(31 << 20, np.uint8)
