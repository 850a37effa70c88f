"""The one operation that replaces and deletes files.

1. Making it claims every path that the work reads or changes.
2. The caller asks for each output with `clear`, does the work, and has `secure` verify it.
3. `publish` and `delete` check, still under the claim, that each file is the very one that was
   judged or verified.
"""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import EegzipError, SettingsError, naming
from eegzip.storage import durable, in_use, kinds, links, replacing, status, streams, windows
from eegzip.storage.checksums import sha256_of
from eegzip.storage.claims import Claim
from eegzip.storage.new_file import NewFile, appeared
from eegzip.storage.status import Status, identity

PRIVATE = 0o600  # for a file that gets its permissions only when it is published
_PRIVATE_FOLDER = 0o700

Check = Callable[[BinaryIO], object]  # reads a file, and raises unless it is right


class Operation:
    """`reads` are its inputs, which no output may replace. `waiting` is as for a `Claim`."""

    def __init__(
        self,
        reads: Sequence[Path],
        changes: Iterable[Path],
        waiting: Callable[[str], object] = lambda folder: None,
    ) -> None:
        self._reads = reads
        self._claim = Claim(reads, changes, waiting)
        self._stack = ExitStack()
        self._stack.callback(self._claim.release)
        self._replaceable: dict[Path, tuple[int, ...]] = {}
        self._unfinished: set[Path] = set()
        self._secured: set[NewFile] = set()
        self._survivors: dict[Path, tuple[int, ...]] = {}

    def __enter__(self) -> Operation:
        return self

    def __exit__(self, *details: object) -> None:
        self._stack.close()

    def clear(self, path: Path, judge: replacing.Judge) -> None:
        """Get leave to publish at `path`. `judge` raises unless what is there may be replaced."""
        self._check_claimed(path)
        if not os.path.lexists(path):
            return
        before = identity(path.lstat())
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "is a folder; name a file", str(path))
        if streams.is_stream(path):
            raise OSError(errno.ESPIPE, "is a pipe or a device, but this needs a file", str(path))
        check_no_input(path, self._reads)
        judge(path)
        self._replaceable[path] = before

    def make_folder(self, path: Path) -> None:
        """For a recording that is one. A new one goes again, unless `finish_folder` follows."""
        self._check_claimed(path)
        if not os.path.lexists(path):
            path.mkdir(_PRIVATE_FOLDER)
            self._unfinished.add(path)
            self._stack.callback(self._remove_if_unfinished, path)
        elif links.is_link(path) or not path.is_dir():
            raise replacing.in_the_way(path, "is no plain folder", "move it away")

    def finish_folder(self, path: Path, like: Status | None) -> None:
        self._unfinished.discard(path)
        if like:
            status.apply(like, path)

    def _remove_if_unfinished(self, path: Path) -> None:
        if path in self._unfinished:
            with suppress(OSError):  # it is not empty
                path.rmdir()

    def create(self, path: Path, mode: int = 0o666) -> NewFile:
        new = NewFile(path, mode)
        self._stack.callback(new.close)
        return new

    def secure(self, copy: NewFile | Path, check: Check) -> None:
        """Put `copy` on the disk, and have `check` read it from there. Deleting relies on it."""
        if isinstance(copy, NewFile):
            copy.flush()
            copy.sync()
            _read_from_disk(copy.file, check)
            self._secured.add(copy)
            return
        with naming(copy), copy.open("rb") as file:
            before = identity(os.fstat(file.fileno()))
            durable.sync_file(copy)
            _read_from_disk(file, check)
        self._survivors[copy] = before

    def publish(self, new: NewFile, like: Status | None = None) -> None:
        """Give `new` its name, and the permissions, times and owner of `like`."""
        self._check_claimed(new.path)
        replaces = new.path in self._replaceable and os.path.lexists(new.path)
        if replaces and new not in self._secured:
            # After a power cut, the name must hold the old content or the new.
            new.flush()
            new.sync()
        sealed = new.seal(like)
        if not replaces:
            new.take_free_name()
        elif identity(new.path.lstat()) == self._replaceable[new.path]:
            new.replace()
        else:
            raise appeared(new.path)
        if new in self._secured:
            self._survivors[new.path] = _after_renaming(sealed, new.path)

    def check_deletable(self, paths: Iterable[Path]) -> None:
        """`delete` asks this too. Asking first spares work that would be in vain."""
        for path in paths:
            self._check_claimed(path)
            if self._claim.unlocked_folders:
                folder = self._claim.unlocked_folders[0]
                raise _kept(path, f"{folder} cannot be locked against another eegzip")
            if kinds.is_in_version_control(path.parent):
                raise _kept(path, "it lies in a version control folder")
            if links.is_link(path) and path.is_dir():
                raise _kept(path, "it is a link to a folder")
            if cause := in_use.why_in_use(path):
                raise _kept(path, cause)

    def delete(
        self, doomed: Mapping[Path, os.stat_result], sums: Sequence[bytes] | None = None
    ) -> None:
        """Delete files in order, if they are still as they were read and have those SHA-256 `sums`.

        What they hold must be in the files that were secured.
        """
        if not self._survivors:
            raise _kept(next(iter(doomed)), "no other copy was verified")
        for path in self._survivors:
            durable.sync_name(path)
        # Times alone would miss a change within one tick of the clock, or through a memory map.
        for path, expected in zip(doomed, sums, strict=True) if sums is not None else ():
            if sha256_of(path) != expected:
                raise _changed(path)
        # The slow part is over. From here to the end, other programs have only a moment.
        self.check_deletable(doomed)
        for path, before in doomed.items():
            if not _is_still(path, identity(before)):
                raise _changed(path)
        for path, verified in self._survivors.items():
            if not _is_still(path, verified):
                raise _kept(next(iter(doomed)), f"{path} has changed since it was verified")
        folders = [path for path, before in doomed.items() if stat.S_ISDIR(before.st_mode)]
        for path in [*(path for path in doomed if path not in folders), *reversed(folders)]:
            try:
                with windows.writable(path):
                    path.rmdir() if path in folders else path.unlink()
            except OSError as error:
                cause = f"the output is complete, but {path.name} cannot be removed"
                raise EegzipError(f"{cause}: {error.strerror}") from None

    def _check_claimed(self, path: Path) -> None:
        if not self._claim.may_change(path):
            raise EegzipError("it changed while it was read; try again when it is at rest")


def check_no_input(output: Path, inputs: Iterable[Path]) -> None:
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise SettingsError(f"the output {output} would replace the input; choose another name")


def _read_from_disk(file: BinaryIO, check: Check) -> None:
    durable.drop_cache(file)
    file.seek(0)
    check(file)


def _after_renaming(sealed: os.stat_result, path: Path) -> tuple[int, ...]:
    """FAT and some shares number a file anew when it is renamed. A nameless one was linked."""
    if sealed.st_nlink == 0:
        return identity(sealed)
    return *identity(path.stat())[:2], *identity(sealed)[2:]


def _is_still(path: Path, before: tuple[int, ...]) -> bool:
    return path.exists() and identity(path.stat()) == before


def _kept(path: Path, cause: str) -> EegzipError:
    return EegzipError(f"{path.name} is not removed, because {cause}")


def _changed(path: Path) -> EegzipError:
    return EegzipError(f"{path.name} changed while it was read, so it is not removed")
