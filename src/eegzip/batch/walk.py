"""Finds the files of a job. It follows no symbolic link, and enters no version control folder."""

from __future__ import annotations

import errno
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import filterfalse
from pathlib import Path

from eegzip.storage import kinds
from eegzip.storage.new_file import is_partial


@dataclass
class Listing:
    """The files that some paths stand for."""

    named: dict[Path, bool] = field(default_factory=dict)  # False for those found in a folder
    links: list[Path] = field(default_factory=list)
    specials: list[Path] = field(default_factory=list)  # pipes, sockets and devices
    repositories: list[Path] = field(default_factory=list)  # version control folders
    errors: list[OSError] = field(default_factory=list)


def list_files(paths: Sequence[Path], recursive: bool, enters_packages: bool = False) -> Listing:
    """Each file once, however often `paths` lead to it. A folder that is a recording is one."""
    listing = Listing()
    seen: set[tuple[str, str]] = set()

    def add(path: Path, folder: str, named: bool) -> None:
        if (folder, path.name) in seen:
            return
        seen.add((folder, path.name))
        if not named and os.path.islink(path):
            listing.links.append(path)
        elif named or os.path.isfile(path) or os.path.isdir(path):
            listing.named[path] = named
        else:
            listing.specials.append(path)

    def is_package(path: Path) -> bool:
        return not enters_packages and kinds.is_package(path)

    def go_through(top: Path) -> None:
        for parent, folders, files in os.walk(top, onerror=listing.errors.append):
            links = [name for name in folders if os.path.islink(os.path.join(parent, name))]
            inner = [Path(parent, name) for name in sorted(folders) if name not in links]
            closed = list(filter(kinds.is_version_control, inner))
            listing.repositories += closed
            packages = [folder.name for folder in inner if is_package(folder)]
            folders[:] = [f.name for f in inner if f not in closed and f.name not in packages]
            real = os.path.realpath(parent)
            for name in sorted(filterfalse(is_partial, files + links + packages)):
                add(Path(parent, name), real, named=False)

    for path in paths:
        if not os.path.isdir(path) or is_package(path):
            add(path, os.path.realpath(path.parent), named=True)
        elif not recursive:
            cause = "is a folder; -r goes through it"
            listing.errors.append(IsADirectoryError(errno.EISDIR, cause, str(path)))
        elif kinds.is_in_version_control(path):
            cause = "belongs to version control, which eegzip never enters"
            listing.errors.append(PermissionError(errno.EPERM, cause, str(path)))
        else:
            go_through(path)
    return listing


def find_recordings(folder: Path) -> list[Path]:
    """The main file of each recording below `folder`, those with a faulty header included."""
    folder.stat()  # raises if it is missing
    listing = list_files([folder], recursive=True)
    if listing.errors:
        raise listing.errors[0]
    files = list(listing.named)
    claimed = {other for path in files for other in kinds.companions(path)}
    return [path for path in files if path not in claimed and kinds.is_recording(path)]
