"""Writes and publishes the files of one recording."""

from __future__ import annotations

from collections.abc import Container, Sequence
from pathlib import Path

from eegzip.container.frames import Digest
from eegzip.layout.model import Layout
from eegzip.storage import names, replacing
from eegzip.storage.checksums import has_content, sha256_of
from eegzip.storage.new_file import NewFile
from eegzip.storage.operation import PRIVATE, Operation
from eegzip.storage.status import Status


class NewRecording:
    """The output files of one recording.

    `files` has one for each member, except for folders and `kept` paths.
    """

    def __init__(
        self,
        layout: Layout,
        paths: Sequence[Path],
        operation: Operation,
        kept: Container[Path] = (),
        mode: int = PRIVATE,
    ) -> None:
        self._paths, self._operation = paths, operation
        self._folders = names.folders_among(paths, layout)
        for folder in self._folders:
            operation.make_folder(folder)
        self.files = {
            member: operation.create(path, mode)
            for member, path in enumerate(paths)
            if path not in kept and path not in self._folders
        }

    def write(self, member: int, data: bytes | memoryview) -> None:
        if member in self.files:
            self.files[member].write(data)

    def check_can_write(self, check_overwrite: replacing.OverwriteCheck) -> None:
        for new in self.files.values():
            self._operation.check_can_write(new.path, check_overwrite)

    def drop_identical(self) -> None:
        """In a recording of several files, skip those that already exist with the same bytes."""
        if len(self._paths) > 1:
            self.files = {member: new for member, new in self.files.items() if not _is_there(new)}

    def publish(self, statuses: Sequence[Status | None]) -> None:
        """Name the files, the header last, so that it never refers to a missing file."""
        for member, new in reversed(self.files.items()):
            self._operation.publish(new, statuses[member])
        for path, like in reversed(list(zip(self._paths, statuses, strict=True))):
            if path in self._folders:
                self._operation.finish_folder(path, like)


def _is_there(new: NewFile) -> bool:
    if not new.path.is_file():
        return False
    new.flush()
    new.file.seek(0)
    sha256 = sha256_of(new.file)
    return has_content(new.path, Digest(new.file.tell(), sha256))
