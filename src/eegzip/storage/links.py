"""Symbolic links, such as those that DataLad and git-annex put in the place of data files."""

from __future__ import annotations

import errno
import os
from pathlib import Path

from eegzip.storage import windows

_ANNEX = "annex/objects/"
_POINTER, _LONGEST_POINTER = b"/annex/objects/", 1024
_NOT_DOWNLOADED = "its content was never downloaded; `datalad get` or `git annex get` fetches it"


def is_link(path: Path) -> bool:
    return path.is_symlink() or windows.is_junction(path)


def check_has_content(path: Path) -> None:
    """Raise if `path` is a broken link, and say why."""
    if not os.path.islink(path) or os.path.exists(path):
        return
    target = os.readlink(path)
    cause = f"is a link to {target}, which is missing or forms a loop"
    cause = _NOT_DOWNLOADED if _ANNEX in target.replace("\\", "/") else cause
    raise FileNotFoundError(errno.ENOENT, cause, str(path))


def check_is_downloaded(path: Path) -> None:
    """Raise for a broken link, or for the pointer file that git-annex writes in place of one."""
    check_has_content(path)
    is_short = path.is_file() and 0 < path.stat().st_size <= _LONGEST_POINTER
    if is_short and path.read_bytes().startswith(_POINTER):
        raise FileNotFoundError(errno.ENOENT, _NOT_DOWNLOADED, str(path))


def is_loop(link: Path) -> bool:
    try:
        link.stat()
    except OSError as error:
        return error.errno == errno.ELOOP
    return False
