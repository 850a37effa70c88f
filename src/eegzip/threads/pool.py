"""Threads that work on blocks, in order and in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from eegzip.threads.fork_lock import ForkSafeLock

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Items in hand beyond one per thread, so that no thread waits while the caller does its I/O.
_SPARE = 1

_blas_lock, _blas_limit, _blas_users = ForkSafeLock(), ExitStack(), 0


def ordered_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> Iterator[Outcome]:
    """Like `map`, but only a few items ahead of the consumer."""
    _keep_freed_memory()
    if threads == 1:
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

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


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Blocks already run on all cores; a BLAS that starts threads of its own gets in the way.

    The limit holds for the whole process, so it is lifted only when its last user leaves.
    """
    global _blas_users
    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limit.close()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """Spare each block the page faults of fresh memory.

    glibc hands freed memory back to the system unless it has seen a piece that large freed
    before, up to 32 MiB. This piece is never touched, and other allocators ignore it.
    """
    bytes(31 << 20)
