"""The permissions, times and owner that an output takes over from its sources.

No output may be readable by anyone who could not read its source. So where something cannot be
carried over, the output gets fewer rights.
"""

from __future__ import annotations

import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from operator import and_
from pathlib import Path
from typing import NamedTuple

from eegzip.container.attributes import PERMISSION_BITS, Attributes
from eegzip.storage import extended
from eegzip.storage.extended import ACL, Extended

DROPPED = (
    "some access control lists, extended attributes or special bits of folders could not be kept; "
    "this gives nobody more access"
)

_NON_OWNERS, _READ_BY_NON_OWNERS, _WRITTEN_BY_NON_OWNERS = 0o077, 0o044, 0o022
_FOLDER_BITS = stat.S_ISGID | stat.S_ISVTX
_UNCHANGED = -1  # as a user or a group


class Status(NamedTuple):
    mode: int
    access_ns: int
    modified_ns: int
    user: int
    group: int
    extended: Extended = ()
    is_reduced: bool = False  # some of the source's status could not be represented

    @classmethod
    def of(cls, found: os.stat_result) -> Status:
        """Convert a `stat` result, which has no ACLs. For an output's status, use `read`."""
        # Never set-user-ID, whatever the source had.
        mode = found.st_mode & (PERMISSION_BITS | _FOLDER_BITS * stat.S_ISDIR(found.st_mode))
        if os.name == "nt":
            # Windows says that all may write, and means only that the file is not read-only.
            mode &= ~_WRITTEN_BY_NON_OWNERS
        return cls(mode, found.st_atime_ns, found.st_mtime_ns, found.st_uid, found.st_gid)

    @classmethod
    def read(cls, source: int | Path, found: os.stat_result | None = None) -> Status:
        """Read the whole status. `found` is an earlier `stat` of the same file."""
        return cls.of(found or os.stat(source))._replace(extended=extended.read(source))

    @property
    def acl(self) -> bytes | None:
        return dict(self.extended).get(ACL)

    def without_acl(self) -> Status:
        if self.acl is None:
            return self
        rest = tuple(item for item in self.extended if item[0] != ACL)
        mode = extended.mode_without_acl(self.mode, self.acl)
        return self._replace(mode=mode, extended=rest, is_reduced=True)

    def for_any_group(self) -> Status:
        """Return a status in which the group and others keep only the rights that both have."""
        plain = self.without_acl()
        both = plain.mode & (plain.mode >> 3) & 0o7
        return plain._replace(mode=(plain.mode & ~_NON_OWNERS) | (both << 3) | both)


def identity(found: os.stat_result) -> tuple[int, ...]:
    """Return the fields that change when a file is written to or replaced."""
    return found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns


def attributes_of(members: Sequence[Status]) -> list[Attributes]:
    """Return what an archive stores of each member, which includes no ACL and no group.

    All members are restored with the first one's group.
    """
    plain = (m.without_acl() if m.group == members[0].group else m.for_any_group() for m in members)
    return [Attributes(member.mode & PERMISSION_BITS, member.modified_ns) for member in plain]


def for_archive(members: Sequence[Status]) -> Status:
    """Return the first member's status, restricted to what all members allow and share."""
    first = members[0]
    shared = tuple(
        item
        for item in first.extended
        if all(item in member.extended and member.group == first.group for member in members)
    )
    mode = first.mode if ACL in dict(shared) else _common_mode(attributes_of(members))
    is_reduced = any(m.extended != shared or m.mode & _FOLDER_BITS for m in members)
    may_own = mode & stat.S_IROTH or all(member.user == first.user for member in members)
    user = first.user if may_own else _UNCHANGED
    return first._replace(
        mode=mode & PERMISSION_BITS, user=user, extended=shared, is_reduced=is_reduced
    )


def for_members(
    archive: Status | None, stored: Sequence[Attributes], count: int
) -> list[Status | None]:
    """Return each restored file's status.

    `archive` is None for a pipe. An archive that stores no attributes passes on its own status.
    """
    if not stored:
        return [archive] * count
    if archive is None:
        return [Status(mode, time, time, _UNCHANGED, _UNCHANGED) for mode, time in stored]
    plain = archive.without_acl()
    # If the archive was made more private later, that applies to its members too.
    withdrawn = _common_mode(stored) & ~plain.mode & _READ_BY_NON_OWNERS
    # An ACL sets the owner's rights too, so that of a file would not let the owner into a folder.
    return [
        archive._replace(modified_ns=time)
        if archive.acl and (mode ^ archive.mode) & stat.S_IRWXU == 0
        else plain._replace(mode=mode & ~withdrawn, modified_ns=time)
        for mode, time in stored
    ]


def restrict_access(new: int | Path, sources: Sequence[Path]) -> None:
    """Remove from a new file or folder any rights that one of `sources` does not grant."""
    if sources and os.name == "posix":
        made, originals = Status.read(new), [Status.read(source) for source in sources]
        mode = made.mode & (_common_mode(attributes_of(originals)) | ~_NON_OWNERS)
        user = originals[0].user if os.path.isdir(new) else _UNCHANGED
        apply(made._replace(mode=mode, user=user, group=originals[0].group, extended=()), new)


def apply(status: Status, target: int | Path) -> bool:
    """Give `target` this status, and return False if that deserves the warning `DROPPED`.

    FAT and some network shares refuse all of it; the content matters more.
    """
    with suppress(OSError, OverflowError):
        os.utime(target, ns=(status.access_ns, status.modified_ns))
    if os.name != "posix":
        with suppress(OSError):
            os.chmod(target, status.mode)
    elif _access(Status.read(target)) != _access(status):
        _set_access(status, target)
    now = Status.read(target)
    has_bits = (now.mode & _FOLDER_BITS) == (status.mode & _FOLDER_BITS)
    return has_bits and set(now.extended) >= set(status.extended) and not status.is_reduced


def _access(status: Status) -> tuple[object, ...]:
    return status.mode, status.user, status.group, status.extended


def _set_access(status: Status, target: int | Path) -> None:
    with suppress(OSError):
        os.chmod(target, stat.S_IRWXU)  # so that no step on the way lets anyone else in
    try:
        os.chown(target, _UNCHANGED, status.group)
    except OSError:
        status = status.for_any_group()
    if ACL in dict(extended.write(target, status.extended)):
        status = status.without_acl()
    with suppress(OSError):
        os.chmod(target, status.mode)
    with suppress(OSError):
        os.chown(target, status.user, _UNCHANGED)


def _common_mode(members: Sequence[Attributes]) -> int:
    return reduce(and_, (member.mode for member in members))
