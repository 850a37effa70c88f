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
    """The source files that a layout names, as they were when opened. A pipe has no `paths`."""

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
        """The permissions and times to store. A single file's go on the archive file instead."""
        return status.attributes_of(self.statuses) if len(self.statuses) > 1 else []

    def check_unchanged(self) -> None:
        if self._disk:
            self._disk.check_unchanged()

    def why_kept(self, follows_links: bool, is_planned: bool) -> str:
        """Return why `--rm` must keep these files, or "".

        If `is_planned`, the plan of a folder job has already looked for other headers that name
        them.
        """
        if follows_links and any(path.is_symlink() for path in self.paths):
            return LINKED
        is_shared = not is_planned and kinds.Headers().others_naming(self.paths, self.paths[0])
        return SHARED if is_shared else ""


class NewArchive:
    """The archive of `originals` at `path`, written either now or by an earlier run."""

    def __init__(self, path: Path, originals: Originals, operation: Operation) -> None:
        self.path, self.originals, self.operation = path, originals, operation
        self._like = status.for_archive(originals.statuses) if originals.paths else None

    def create(self, intent: replacing.Intent) -> NewFile:
        self.operation.check_can_write(
            self.path, replacing.for_archive(self.originals.paths, intent)
        )
        return self.operation.create(self.path, PRIVATE if self._like else 0o666)

    def publish(self, new: NewFile, sums: list[bytes], size: int, reports_overwrite: bool) -> None:
        """Give the archive its name. `sums` and `size` describe the original recording."""
        self.originals.check_unchanged()
        was_there, old = os.path.lexists(self.path), self._old_contents()
        self.operation.publish(new, self._like)
        if old and source_sums(old.digests, old.loss) == sums:
            return
        if old and self._is_earlier_state(old) and size < old.original_bytes:
            change = f"from {old.original_bytes:,} to {size:,} bytes"
            self.operation.warn(f"it has shrunk {change}, and -f overwrote its archive {self.path}")
        elif was_there and reports_overwrite:
            what = "held different data" if old else "was not an intact archive"
            self.operation.warn(f"-f overwrote {self.path}, which {what}")

    def renew_status(self) -> None:
        """Give an earlier run's archive the originals' current permissions and time."""
        if self._like:
            self.operation.set_status(self.path, self._like)

    def remove_originals(self, sums: Sequence[bytes]) -> None:
        """Delete the header first, so that an interruption leaves no header without its data."""
        if self.operation.removes:
            self.operation.remove(dict(zip(self.originals.paths, sums, strict=True)))

    def _old_contents(self) -> Contents | None:
        with suppress(InputError, OSError):
            return kinds.stored_contents(self.path)
        return None

    def _is_earlier_state(self, old: Contents) -> bool:
        return any(path.name == old.layout.members[0].name for path in self.originals.paths[:1])
