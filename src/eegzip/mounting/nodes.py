"""What a mount shows of one file on the disk."""

from __future__ import annotations

import os
import stat
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from eegzip.container.index import read_contents
from eegzip.errors import InputError, naming
from eegzip.reading.members import UNFINISHED
from eegzip.storage import names, status


class LossyError(InputError):
    """A lossy archive is hidden, because its files would be mistaken for the originals."""


class Stamp(NamedTuple):
    """What changes with a file's content, permissions or times."""

    identity: tuple[int, ...]
    changed_ns: int

    @classmethod
    def of(cls, found: os.stat_result) -> Stamp:
        return cls(status.identity(found), found.st_ctime_ns)


@dataclass(frozen=True, slots=True)
class Held:
    """A file or a folder inside an archive."""

    archive: str
    stamp: Stamp
    member: str
    size: int
    sha256: bytes
    status: status.Status
    inside: dict[str, Held] | None = field(default=None, compare=False)  # for a folder

    @property
    def mode(self) -> int:
        return self.status.mode | (stat.S_IFREG if self.inside is None else stat.S_IFDIR)

    def as_folder(self, inside: dict[str, Held]) -> Held:
        """Return a folder that anyone who may read this file may enter."""
        mode = self.status.mode | (self.status.mode & 0o444) >> 2
        return Held(self.archive, self.stamp, "", 0, b"", self.status._replace(mode=mode), inside)


Node = Held | str  # the latter is the path of what is shown as it is


def look_into(archive: Path, allows_lossy: bool) -> dict[str, Held]:
    """Return the files that restoring the archive would write, by name, without decoding it."""
    with naming(archive), archive.open("rb") as file:
        found, contents = os.fstat(file.fileno()), read_contents(file)
        if not contents.is_finished:
            raise InputError(UNFINISHED)
        if contents.loss is not None and not allows_lossy:
            raise LossyError("it is LOSSY, so only --allow-lossy shows it")
        members = contents.layout.members
        paths = names.restored_paths(contents.layout, archive, Path())
        statuses = status.for_members(status.Status.of(found), contents.attributes, len(members))
    folders: dict[Path, dict[str, Held]] = {Path(): {}}
    for path, member, digest, like in zip(paths, members, contents.digests, statuses, strict=True):
        inside = folders.setdefault(path, {}) if member.is_folder else None
        like = like or status.Status.of(found)
        held = Held(str(archive), Stamp.of(found), member.name, *digest, like, inside)
        folders[path.parent][path.name] = held
    return folders[Path()]
