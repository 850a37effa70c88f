"""Keeps glibc's allocator from wasting memory on threads."""

from __future__ import annotations

import os
from contextlib import suppress

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """With a heap of its own, each thread would hoard as much freed memory as it works with.

    Threads allocate while they hold the interpreter's lock, so they lose no time by sharing.
    This holds for the whole process: it is for the command, and not for the library to choose.
    """
    with suppress(AttributeError, ValueError, OSError):  # where the C library is another
        if os.confstr("CS_GNU_LIBC_VERSION"):
            import ctypes

            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
