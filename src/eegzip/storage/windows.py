"""File handling that only Windows needs. On other systems, these functions do nothing."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_GENERIC_READ, _SHARE_READ_AND_DELETE, _OPEN_EXISTING = 0x80000000, 5, 3
_ERROR_SHARING_VIOLATION = 32
_JUNCTION = 0xA0000003  # its tag


def has_writer(path: Path) -> bool:
    """Return whether opening the file without write sharing fails, which shows a writer."""
    if sys.platform == "win32":
        import ctypes
        from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        create = kernel.CreateFileW
        create.restype = HANDLE
        create.argtypes = [LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE]
        how = _GENERIC_READ, _SHARE_READ_AND_DELETE, None, _OPEN_EXISTING
        handle = create(str(path), *how, 0, None)
        if handle == HANDLE(-1).value:
            return ctypes.get_last_error() == _ERROR_SHARING_VIOLATION
        kernel.CloseHandle(HANDLE(handle))
    return False


def is_junction(path: Path) -> bool:
    """Return whether `path` is a junction: a folder link that Python does not treat as a link."""
    with suppress(OSError):
        return sys.platform == "win32" and getattr(path.lstat(), "st_reparse_tag", 0) == _JUNCTION
    return False


@contextmanager
def writable(path: Path) -> Iterator[None]:
    """Lift the read-only flag meanwhile, so that Windows can delete, replace or sync the file."""
    with ExitStack() as stack:
        if sys.platform == "win32" and os.path.lexists(path) and not path.is_symlink():
            before = path.stat()
            if not before.st_mode & stat.S_IWRITE:
                path.chmod(stat.S_IWRITE)
                stack.callback(_protect_again, path, before)
        yield


def _protect_again(path: Path, before: os.stat_result) -> None:
    with suppress(FileNotFoundError):
        if os.path.samestat(path.stat(), before):
            path.chmod(stat.S_IREAD)
