"""Locks on the file names in one folder.

Locks are released when the process exits, and there are no lock files. A name need not exist to
be locked. Each operating system needs a different mechanism.
"""

from __future__ import annotations

import errno
import hashlib
import os
import struct
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import NamedTuple

from eegzip.threads.fork_lock import ForkSafeLock

if sys.platform != "win32":
    import fcntl

# For each name, whether it is to be changed. Names that are only read can be shared.
Names = Mapping[str, bool]

_FLOCK = struct.Struct("hhqqi4x")  # Linux's struct flock: type, whence, start, length, pid
_ERROR_ACCESS_DENIED, _ERROR_ALREADY_EXISTS = 5, 183


def lock(folder: str, names: Names) -> AbstractContextManager[None]:
    """Lock `names`. Raise `BlockingIOError` if one is busy, or `OSError` if locking fails."""
    if sys.platform == "win32":
        return _by_named_objects(folder, names)
    elif sys.platform == "linux":  # noqa: RET505
        return _by_byte_ranges(folder, names)
    else:
        return by_whole_folder(folder, names)


def _number(text: str) -> int:
    """Hash `text` to 56 bits."""
    return int.from_bytes(hashlib.sha256(os.fsencode(text)).digest()[:7], "little")


def _taken() -> BlockingIOError:
    return BlockingIOError(errno.EAGAIN, "is in use")


if sys.platform == "linux":

    @contextmanager
    def _by_byte_ranges(folder: str, names: Names) -> Iterator[None]:
        """Lock two bytes of the folder for each name: one for readers, and one for the writer.

        A folder supports only shared locks, so each process sets its own and then checks for a
        conflicting one. If two arrive at once, each sees the other, and both back off.
        """
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)

        def ask(command: int, kind: int, start: int, length: int) -> int:
            answer = fcntl.fcntl(descriptor, command, _FLOCK.pack(kind, 0, start, length, 0))
            return _FLOCK.unpack(answer)[0]

        with ExitStack() as stack:
            stack.callback(os.close, descriptor)
            # Closing is not enough where a forked child has a copy of the descriptor.
            stack.callback(ask, fcntl.F_OFD_SETLK, fcntl.F_UNLCK, 0, 0)
            for name, changes in names.items():
                readers = 2 * _number(name)
                writer = readers + 1
                ask(fcntl.F_OFD_SETLK, fcntl.F_RDLCK, writer if changes else readers, 1)
                rivals = (readers, 2) if changes else (writer, 1)
                if ask(fcntl.F_OFD_GETLK, fcntl.F_WRLCK, *rivals) != fcntl.F_UNLCK:
                    raise _taken()
            yield


if sys.platform != "win32":

    class _Folder(NamedTuple):
        descriptor: int
        users: list[Names]

    _folders: dict[tuple[int, str], _Folder] = {}  # by process and path
    _folders_lock = ForkSafeLock()

    @contextmanager
    def by_whole_folder(folder: str, names: Names) -> Iterator[None]:
        """Lock the whole folder, for macOS and BSD. Threads of one process share its names."""
        key = os.getpid(), folder
        with _folders_lock:
            if key not in _folders:
                _folders[key] = _Folder(_flocked(folder), [])
            held = _folders[key]
            for other in held.users:
                if any(names[name] or other[name] for name in names if name in other):
                    raise _taken()
            held.users.append(names)
        try:
            yield
        finally:
            with _folders_lock:
                held.users.remove(names)
                if not held.users:
                    fcntl.flock(held.descriptor, fcntl.LOCK_UN)
                    os.close(_folders.pop(key).descriptor)

    def _flocked(folder: str) -> int:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        return descriptor

else:

    def _without_long_prefix(path: str) -> str:
        return path.replace("\\\\?\\UNC\\", "\\\\", 1).removeprefix("\\\\?\\")

    @contextmanager
    def _by_named_objects(folder: str, names: Names) -> Iterator[None]:
        """Lock each path by creating a named mutex. Here even readers exclude each other."""
        import ctypes
        from ctypes.wintypes import BOOL, HANDLE, LPCWSTR, LPVOID

        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        create = kernel.CreateMutexW
        create.restype, create.argtypes = HANDLE, [LPVOID, BOOL, LPCWSTR]
        with ExitStack() as stack:
            for name in names:
                path = os.path.normcase(os.path.join(_without_long_prefix(folder), name))
                ctypes.set_last_error(0)
                handle = create(None, False, f"Global\\eegzip-{_number(path):x}")
                error = ctypes.get_last_error()
                if handle:
                    stack.callback(kernel.CloseHandle, HANDLE(handle))
                if error in (_ERROR_ALREADY_EXISTS, _ERROR_ACCESS_DENIED):
                    raise _taken()
                if not handle:
                    raise ctypes.WinError(error)
            yield
