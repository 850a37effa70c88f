"""Lists a recording that is a folder."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from eegzip.container.limits import MAX_MEMBERS
from eegzip.errors import InputError
from eegzip.storage import links


def list_inside(folder: Path, follows_links: bool) -> list[str]:
    """List the contents as `folder/name`. Raise for anything that could not be restored."""
    names = list(islice(_below(folder, folder.name, follows_links, ()), MAX_MEMBERS))
    if len(names) == MAX_MEMBERS:
        raise InputError(f"it has more than the {MAX_MEMBERS - 1} files that an archive can hold")
    return names


def _below(folder: Path, lead: str, follows_links: bool, above: tuple[str, ...]) -> Iterator[str]:
    if (real := os.path.realpath(folder)) in above:
        raise OSError(errno.ELOOP, "is a symbolic link that forms a loop", str(folder))
    for path in sorted(folder.iterdir()):
        name = f"{lead}/{path.name}"
        if links.is_link(path) and not follows_links:
            raise InputError(f"{name} is a link; give --follow-links to follow it")
        links.check_is_downloaded(path)
        if not (path.is_dir() or path.is_file()):
            raise InputError(
                f"{name} is a pipe or a device, which cannot be archived; move it away"
            )
        yield name
        if path.is_dir():
            yield from _below(path, name, follows_links, (*above, real))
