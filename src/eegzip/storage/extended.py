"""Extended attributes and POSIX access control lists (ACLs). Python reaches them on Linux only."""

from __future__ import annotations

import os
import struct
import sys
from contextlib import suppress
from pathlib import Path

Extended = tuple[tuple[str, bytes], ...]  # names and values

ACL = "system.posix_acl_access"
_ACLS = (ACL, "system.posix_acl_default")
# Linux's posix_acl_xattr.h: a version of four bytes, and then a tag, rights and an ID for each.
_ACL_START, _ACL_ENTRY = 4, "<HHI"
_NAMED_USER, _OWNING_GROUP, _NAMED_GROUP = 0x02, 0x04, 0x08


def read(target: int | Path) -> Extended:
    """Return the ACLs and the user's attributes. Security labels belong to the system."""
    found = []
    if sys.platform == "linux":
        with suppress(OSError):  # the file system has none
            for name in sorted(os.listxattr(target)):
                if name in _ACLS or name.startswith("user."):
                    with suppress(OSError):
                        found.append((name, os.getxattr(target, name)))
    return tuple(found)


def write(target: int | Path, wanted: Extended) -> Extended:
    """Set `wanted`, and remove any other ACL, such as an inherited one. Return what was refused."""
    if sys.platform != "linux":
        return wanted
    for name in _ACLS:
        with suppress(OSError):
            os.removexattr(target, name)
    refused = []
    for name, value in reversed(wanted):  # ACLs last, as they may take away the right to write
        try:
            os.setxattr(target, name, value)
        except OSError:
            refused.append((name, value))
    return tuple(refused)


def mode_without_acl(mode: int, acl: bytes) -> int:
    """Return permission bits that give nobody more than the ACL does.

    With an ACL, the group's bits are only a mask, and an entry may also shut someone out.
    """
    mask = (mode >> 3) & 0o7
    group, others = mask, mode & 0o7
    for tag, rights, _ in struct.iter_unpack(_ACL_ENTRY, acl[_ACL_START:]):
        if tag in (_NAMED_USER, _OWNING_GROUP):
            group &= rights
        if tag in (_NAMED_USER, _NAMED_GROUP):
            others &= rights & mask
    return (mode & ~0o077) | (group << 3) | others
