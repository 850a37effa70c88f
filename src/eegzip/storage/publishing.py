"""Publishes the files of one recording, where only the work has shown what they hold."""

from __future__ import annotations

from collections.abc import Sequence

from eegzip.container.frames import Digest
from eegzip.storage import replacing
from eegzip.storage.new_file import NewFile
from eegzip.storage.operation import Operation
from eegzip.storage.sources import has_content, sha256_of
from eegzip.storage.status import Status


def publish_recording(
    files: Sequence[NewFile],
    statuses: Sequence[Status | None],
    judge: replacing.Judge,
    operation: Operation,
) -> None:
    """All or none. Of several files, those that are there already with the same bytes stay."""
    pairs = zip(files, statuses, strict=True)
    needed = [(new, like) for new, like in pairs if len(files) == 1 or not _is_there(new)]
    for new, _ in needed:
        operation.clear(new.path, judge)
    # The first file goes last: where it exists, so do the files that it refers to.
    for new, like in reversed(needed):
        operation.publish(new, like)


def _is_there(new: NewFile) -> bool:
    if not new.path.is_file():
        return False
    new.flush()
    new.file.seek(0)
    sha256 = sha256_of(new.file)
    return has_content(new.path, Digest(new.file.tell(), sha256))
