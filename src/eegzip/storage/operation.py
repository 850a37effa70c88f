"""The only code that overwrites and deletes files.

1. The caller states what the work reads, writes and removes. The constructor locks all of those
   paths, and raises at once for any that could not be removed in the end.
2. The caller calls `check_can_write` for each output, writes it, and calls `verify_on_disk`.
3. `publish` and `remove` confirm, still under the lock, that each file is the same one that was
   checked or verified.
"""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import EegzipError, SettingsError, naming
from eegzip.storage import durable, in_use, kinds, links, replacing, status, streams, windows
from eegzip.storage.checksums import sha256_of
from eegzip.storage.new_file import NewFile, written_meanwhile_error
from eegzip.storage.path_lock import PathLock
from eegzip.storage.status import Status, identity

PRIVATE = 0o600  # for a file that gets its permissions only when it is published
_PRIVATE_FOLDER = 0o700
_CHANGED_WHILE_READ = "it changed while it was read; try again when nothing writes to it"

SHARED = "another recording names one of its files too"
LINKED = "a link leads to it, or to one of its files"

Check = Callable[[BinaryIO], object]  # reads a file, and raises unless it is right


class Operation:
    """A locked set of reads, writes and removals. No output may overwrite one of `reads`.

    `waiting` is as for `PathLock`. `synced` has the fingerprints of outputs that
    `durable.sync_together` has already put on the disk.
    """

    def __init__(
        self,
        reads: Sequence[Path],
        writes: Iterable[Path],
        removes: Sequence[Path] = (),
        waiting: Callable[[str], object] = lambda folder: None,
        synced: Container[durable.Fingerprint] = (),
    ) -> None:
        self._reads, self._synced = reads, synced
        self._lock = PathLock(reads, [*writes, *removes], waiting)
        self._replaceable: dict[Path, tuple[int, ...]] = {}
        self._unfinished: set[Path] = set()
        self._verified_new: set[NewFile] = set()
        self._verified_paths: dict[Path, tuple[int, ...]] = {}
        self._durable: set[Path] = set()
        self.warnings: tuple[str, ...] = ()
        with ExitStack() as stack:
            stack.callback(self._lock.release)
            self._to_remove = {path: path.stat() for path in removes}
            self._check_removable(self._to_remove)
            self._stack = stack.pop_all()

    def __enter__(self) -> Operation:
        return self

    def __exit__(self, *details: object) -> None:
        self._stack.close()

    @property
    def removes(self) -> bool:
        return bool(self._to_remove)

    def keep(self, reason: str) -> None:
        """Cancel the removals, and tell the user why."""
        self._to_remove = {}
        self.warn(f"it is not removed, because {reason}")

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings += (warning,)

    def check_can_write(self, path: Path, check_overwrite: replacing.OverwriteCheck) -> None:
        """Raise unless `path` is free or may be overwritten."""
        self._check_locked(path)
        if not os.path.lexists(path):
            return
        before = identity(path.lstat())
        if path.is_dir():
            raise IsADirectoryError(
                errno.EISDIR, "is a folder; move it away, or name a file", str(path)
            )
        if streams.is_stream(path):
            raise OSError(errno.ESPIPE, "is a pipe or a device, but this needs a file", str(path))
        check_is_not_input(path, self._reads)
        check_overwrite(path)
        self._replaceable[path] = before

    def make_folder(self, path: Path) -> None:
        """Create the folder of a recording. It is removed again unless `finish_folder` follows."""
        self._check_locked(path)
        if not os.path.lexists(path):
            path.mkdir(_PRIVATE_FOLDER)
            self._unfinished.add(path)
            self._stack.callback(self._remove_if_unfinished, path)
        elif links.is_link(path) or not path.is_dir():
            raise replacing.exists_error(path, "is not a plain folder", "move it away")

    def finish_folder(self, path: Path, like: Status | None) -> None:
        self._unfinished.discard(path)
        if like:
            self.set_status(path, like)

    def set_status(self, path: Path, like: Status) -> None:
        self._check_locked(path)
        is_verified = path in self._verified_paths and _is_still(path, self._verified_paths[path])
        if not status.apply(like, path):
            self.warn(status.DROPPED)
        if is_verified:
            self._verified_paths[path] = identity(path.stat())  # which has the new time

    def _remove_if_unfinished(self, path: Path) -> None:
        if path in self._unfinished:
            with suppress(OSError):  # it is not empty
                path.rmdir()

    def create(self, path: Path, mode: int = 0o666) -> NewFile:
        new = NewFile(path, mode)
        self._stack.callback(new.close)
        return new

    def verify_on_disk(self, copy: NewFile | Path, check: Check) -> None:
        """Sync `copy`, and have `check` read it from the disk. `remove` requires this."""
        if isinstance(copy, NewFile):
            copy.flush()
            copy.sync()
            _read_from_disk(copy.file, check)
            self._verified_new.add(copy)
            return
        with naming(copy), copy.open("rb") as file:
            found = os.fstat(file.fileno())
            if durable.fingerprint(found) in self._synced:
                self._durable.add(copy)
            else:
                durable.sync_file(copy)
            _read_from_disk(file, check)
        self._verified_paths[copy] = identity(found)

    def publish(self, new: NewFile, like: Status | None = None) -> None:
        """Give `new` its name, and the permissions, times and owner of `like`."""
        self._check_locked(new.path)
        replaces = new.path in self._replaceable and os.path.lexists(new.path)
        if replaces and new not in self._verified_new:
            # After a power cut, the name must hold the old content or the new.
            new.flush()
            new.sync()
        sealed, is_whole = new.seal(like)
        if not is_whole:
            self.warn(status.DROPPED)
        self._durable.discard(new.path)
        if not replaces:
            new.take_free_name()
        elif identity(new.path.lstat()) == self._replaceable[new.path]:
            new.replace()
        else:
            raise written_meanwhile_error(new.path)
        if new in self._verified_new:
            self._verified_paths[new.path] = _after_renaming(sealed, new.path)

    def _check_removable(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if self._lock.unlocked_folders:
                folder = self._lock.unlocked_folders[0]
                raise _kept(path, f"{folder} cannot be locked against another eegzip")
            if kinds.is_in_version_control(path.parent):
                raise _kept(path, "it lies in a version control folder")
            if links.is_link(path) and path.is_dir():
                raise _kept(path, "it is a link to a folder")
            if cause := in_use.why_in_use(path):
                raise _kept(path, cause)

    def remove(self, sums: Mapping[Path, bytes] | None = None) -> None:
        """Delete the files to be removed, if they and their verified copies are unchanged.

        `sums` has the SHA-256 of each file that was really read. Only those are deleted, in order.
        """
        if not (sums or {}).keys() <= self._to_remove.keys():
            raise EegzipError(_CHANGED_WHILE_READ)
        to_remove = {path: self._to_remove[path] for path in sums or self._to_remove}
        if not self._verified_paths:
            raise _kept(next(iter(to_remove)), "no other copy was verified")
        durable.sync_names(self._verified_paths.keys() - self._durable, self._synced)
        # Times alone would miss a change within one tick of the clock, or through a memory map.
        for path, expected in (sums or {}).items():
            if sha256_of(path) != expected:
                raise _changed(path)
        # The slow part is over. From here to the end, other programs have only a moment.
        self._check_removable(to_remove)
        for path, before in to_remove.items():
            if not _is_still(path, identity(before)):
                raise _changed(path)
        for path, verified in self._verified_paths.items():
            if not _is_still(path, verified):
                raise _kept(next(iter(to_remove)), f"{path} has changed since it was verified")
        folders = [path for path, before in to_remove.items() if stat.S_ISDIR(before.st_mode)]
        for path in [*(path for path in to_remove if path not in folders), *reversed(folders)]:
            try:
                with windows.writable(path):
                    path.rmdir() if path in folders else path.unlink()
            except OSError as error:
                cause = f"the output is complete, but {path.name} cannot be removed"
                raise EegzipError(f"{cause}: {error.strerror}") from None

    def _check_locked(self, path: Path) -> None:
        if not self._lock.may_change(path):
            raise EegzipError(_CHANGED_WHILE_READ)


def check_is_not_input(output: Path, inputs: Iterable[Path]) -> None:
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise SettingsError(f"the output {output} would overwrite the input; choose another name")


def _read_from_disk(file: BinaryIO, check: Check) -> None:
    durable.drop_cache(file)
    file.seek(0)
    check(file)


def _after_renaming(sealed: os.stat_result, path: Path) -> tuple[int, ...]:
    """Return a published file's identity. FAT and some shares change the inode on a rename."""
    if sealed.st_nlink == 0:
        return identity(sealed)
    return *identity(path.stat())[:2], *identity(sealed)[2:]


def _is_still(path: Path, before: tuple[int, ...]) -> bool:
    return path.exists() and identity(path.stat()) == before


def _kept(path: Path, cause: str) -> EegzipError:
    return EegzipError(f"{path.name} is not removed, because {cause}")


def _changed(path: Path) -> EegzipError:
    return EegzipError(f"{path.name} changed while it was read, so it is not removed")
