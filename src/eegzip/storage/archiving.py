"""Publishes the archive of one recording, and removes the recording's files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from eegzip.container.attributes import Attributes
from eegzip.container.index import Contents
from eegzip.container.loss_words import source_sums
from eegzip.errors import InputError
from eegzip.layout.files import Files
from eegzip.layout.model import Layout
from eegzip.storage import kinds, replacing, status
from eegzip.storage.new_file import NewFile
from eegzip.storage.operation import LINKED, PRIVATE, SHARED, Operation
from eegzip.storage.sources import DiskFiles
from eegzip.storage.status import Status


class Originals:
    """The files that a layout names, as they were opened. A pipe or an array has no `paths`."""

    def __init__(self, files: Files, layout: Layout) -> None:
        self._disk = files if isinstance(files, DiskFiles) else None
        self.paths: list[Path] = []
        self.statuses: list[Status] = []
        if self._disk:
            self.paths = [self._disk.folder / member.name for member in layout.members]
            opened = (self._disk.status(member.name) for member in layout.members)
            self.statuses = list(map(Status.read, self.paths, opened))

    @property
    def attributes(self) -> list[Attributes]:
        """What the archive stores. A single file's permissions and time are the archive's own."""
        return status.attributes_of(self.statuses) if len(self.statuses) > 1 else []

    def check_unchanged(self) -> None:
        if self._disk:
            self._disk.check_unchanged()

    def why_kept(self, follows_links: bool, is_planned: bool) -> str:
        """Say why `--rm` must leave them, if so. A folder job's plan has looked at the headers."""
        if follows_links and any(path.is_symlink() for path in self.paths):
            return LINKED
        is_shared = not is_planned and kinds.Headers().others_naming(self.paths, self.paths[0])
        return SHARED if is_shared else ""


class NewArchive:
    """The archive of `originals` at `path`, whether it is written now or was by an earlier run."""

    def __init__(self, path: Path, originals: Originals, operation: Operation) -> None:
        self.path, self.originals, self.operation = path, originals, operation
        self._like = status.for_archive(originals.statuses) if originals.paths else None

    def create(self, intent: replacing.Intent) -> NewFile:
        self.operation.clear(self.path, replacing.for_archive(self.originals.paths, intent))
        return self.operation.create(self.path, PRIVATE if self._like else 0o666)

    def publish(self, new: NewFile, sums: list[bytes], size: int, tells: bool) -> None:
        """`sums` and `size` are the recording's. If it `tells`, it says what it has replaced."""
        self.originals.check_unchanged()
        was_there, old = os.path.lexists(self.path), self._old_contents()
        self.operation.publish(new, self._like)
        if old and source_sums(old.digests, old.loss) == sums:
            return
        if old and self._is_earlier_state(old) and size < old.original_bytes:
            change = f"from {old.original_bytes:,} to {size:,} bytes"
            self.operation.warn(f"it has shrunk {change}, and -f replaced its archive {self.path}")
        elif was_there and tells:
            what = "held other bytes" if old else "was no sound archive"
            self.operation.warn(f"-f replaced {self.path}, which {what}")

    def renew_status(self) -> None:
        """Give an earlier run's archive today's permissions and time."""
        if self._like:
            self.operation.set_status(self.path, self._like)

    def remove_originals(self, sums: Sequence[bytes]) -> None:
        """The header goes first. Interrupted after it, a folder holds spare data, no broken set."""
        if self.operation.removes:
            self.operation.remove(dict(zip(self.originals.paths, sums, strict=True)))

    def _old_contents(self) -> Contents | None:
        with suppress(InputError, OSError):
            return kinds.stored_contents(self.path)
        return None

    def _is_earlier_state(self, old: Contents) -> bool:
        return any(path.name == old.layout.members[0].name for path in self.originals.paths[:1])
