"""The permissions, times and owner that an output takes over from its sources."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from operator import and_
from pathlib import Path
from typing import NamedTuple

from eegzip.container.attributes import PERMISSION_BITS, Attributes

_GROUP, _OTHERS = 0o070, 0o007
_READ_BY_NON_OWNERS, _WRITTEN_BY_NON_OWNERS = 0o044, 0o022


class Status(NamedTuple):
    mode: int
    access_ns: int
    modified_ns: int
    user: int
    group: int

    @classmethod
    def of(cls, found: os.stat_result) -> Status:
        mode = found.st_mode & PERMISSION_BITS  # never set-user-ID, whatever the source had
        if os.name == "nt":
            # Windows says that all may write, and means only that the file is not read-only.
            mode &= ~_WRITTEN_BY_NON_OWNERS
        return cls(mode, found.st_atime_ns, found.st_mtime_ns, found.st_uid, found.st_gid)


def identity(found: os.stat_result) -> tuple[int, ...]:
    """What changes when a file is written to or replaced."""
    return found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns


def attributes_of(members: Sequence[Status]) -> list[Attributes]:
    """All members are restored with the first one's group, which must gain nothing by that."""
    return [
        Attributes(m.mode if m.group == members[0].group else _for_any_group(m.mode), m.modified_ns)
        for m in members
    ]


def for_archive(members: Sequence[Status]) -> Status:
    """The first member's, but no more readable than any other."""
    return members[0]._replace(mode=_common_mode(attributes_of(members)))


def for_members(
    archive: Status | None, stored: Sequence[Attributes], count: int
) -> list[Status | None]:
    """An archive that stores no attributes passes on its own. None stands for a pipe's."""
    if not stored:
        return [archive] * count
    if archive is None:
        return [Status(mode, time, time, -1, -1) for mode, time in stored]
    # Whoever has made the archive more private since means its members too.
    withdrawn = _common_mode(stored) & ~archive.mode & _READ_BY_NON_OWNERS
    return [archive._replace(mode=mode & ~withdrawn, modified_ns=time) for mode, time in stored]


def mode_for_piece(sources: Sequence[Path]) -> int:
    """For a new file that shows some of their samples. The umask applies as well."""
    return 0o600 | reduce(and_, (path.stat().st_mode for path in sources), 0o066)


def apply(status: Status, target: int | Path) -> None:
    """FAT and some network shares refuse all of this; the content matters more."""
    with suppress(OSError, OverflowError):
        os.utime(target, ns=(status.access_ns, status.modified_ns))
    mode = status.mode
    if hasattr(os, "chown"):
        try:
            os.chown(target, -1, status.group)
        except OSError:
            mode = _for_any_group(mode)
        with suppress(OSError):
            os.chown(target, status.user, -1)
    with suppress(OSError):
        os.chmod(target, mode)


def _common_mode(members: Sequence[Attributes]) -> int:
    return reduce(and_, (member.mode for member in members))


def _for_any_group(mode: int) -> int:
    """The group keeps only what all others may do too."""
    return (mode & ~_GROUP) | (mode & ((mode & _OTHERS) << 3))
