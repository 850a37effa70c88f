"""Detects whether another program is still writing a file, on Linux and Windows."""

from __future__ import annotations

import errno
import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from eegzip.storage import windows

_HAS_WRITER = "another program has it open for writing"
# On these, every writer goes through this kernel, so a lease tells the truth. On any other, such as
# NFS, sshfs, Lustre or a virtual machine's shared folder, a writer may be on another machine.
_LOCAL_FILE_SYSTEMS = frozenset(
    {"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "bcachefs", "jfs", "reiserfs", "nilfs2"}
    | {"vfat", "msdos", "exfat", "ntfs", "ntfs3", "fuseblk", "hfsplus", "udf"}
    | {"tmpfs", "ramfs", "rootfs", "overlay"}
)
_QUIET_SECONDS = 60
_MOST_CLOCK_LEAD = 86_400  # seconds by which a file server's clock may be ahead of ours


def is_local(path: Path) -> bool:
    """Return whether the file is known to be on a local disk. Only Linux can tell."""
    return sys.platform == "linux" and _file_system(path) in _LOCAL_FILE_SYSTEMS


def why_in_use(path: Path) -> str | None:
    """Return the reason to think that `path` is still being written, or None."""
    if path.is_symlink() or path.is_dir():
        return None
    if sys.platform != "linux":
        return _HAS_WRITER if windows.has_writer(path) else None
    is_shared = not is_local(path)
    has_writer = None if is_shared else _ask_for_lease(path)
    if has_writer is not None:
        return _HAS_WRITER if has_writer else None
    status = path.stat()
    if _has_visible_writer(status):
        return _HAS_WRITER
    # /proc shows neither other users' programs nor other machines.
    could_hide = is_shared or os.geteuid() not in (0, status.st_uid)
    if could_hide and -_MOST_CLOCK_LEAD < time.time() - status.st_mtime < _QUIET_SECONDS:
        return "it was written less than a minute ago, perhaps by a program that eegzip cannot see"
    return None


if sys.platform == "linux":
    import fcntl

    def _ask_for_lease(path: Path) -> bool | None:
        """Return whether a writer makes Linux refuse a read lease, or None if that is unknown."""
        try:
            with path.open("rb", buffering=0) as file:
                # A writer that comes just now would otherwise end this process with SIGIO.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
        except OSError as error:
            return True if error.errno == errno.EAGAIN else None
        return False

    def _has_visible_writer(status: os.stat_result) -> bool:
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):  # it has ended, or is another user's
                if any(_writes_to(link, status) for link in (process / "fd").iterdir()):
                    return True
        return False

    def _writes_to(link: Path, status: os.stat_result) -> bool:
        """Return whether a /proc link is this file opened for writing, as its permissions show."""
        try:
            return bool(link.lstat().st_mode & 0o200) and os.path.samestat(link.stat(), status)
        except OSError:
            return False

    def _file_system(path: Path) -> str:
        """Return the file system's type.

        It is found by mount ID, because on Btrfs and overlays a file's device differs from its
        mount's.
        """
        with suppress(OSError), path.open("rb", buffering=0) as file:
            facts = Path(f"/proc/self/fdinfo/{file.fileno()}").read_text()
            mount_id = facts.partition("mnt_id:")[2].split()[:1]
            for mount in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
                if mount.split()[:1] == mount_id:
                    return mount.partition(" - ")[2].split()[0]
        return ""
