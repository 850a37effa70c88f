"""Symbolic links, such as those that DataLad and git-annex put in the place of data files."""

from __future__ import annotations

import errno
import os
from pathlib import Path

_ANNEX = "annex/objects/"


def check_has_content(path: Path) -> None:
    """Raise if `path` is a link that leads nowhere, and say why."""
    if not os.path.islink(path) or os.path.exists(path):
        return
    target = os.readlink(path)
    cause = f"is a link to {target}, which is missing or leads round in a loop"
    if _ANNEX in target.replace("\\", "/"):
        cause = "its content was never downloaded; `datalad get` or `git annex get` fetches it"
    raise FileNotFoundError(errno.ENOENT, cause, str(path))
