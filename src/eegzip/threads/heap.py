"""Keeps glibc's allocator from wasting memory on threads."""

from __future__ import annotations

import os
from contextlib import suppress

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Make all threads share one heap, so that each does not hoard its freed memory.

    Threads allocate while they hold the interpreter's lock, so they lose no time by sharing.
    This affects the whole process, so only the command line does it, and not the library.
    """
    with suppress(AttributeError, ValueError, OSError):  # where the C library is another
        if os.confstr("CS_GNU_LIBC_VERSION"):
            import ctypes

            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
