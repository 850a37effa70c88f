"""Finds the files of a job. Symbolic links are never followed."""

from __future__ import annotations

import errno
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import filterfalse
from pathlib import Path

from eegzip import formats
from eegzip.archive import names, output
from eegzip.archive.sources import DiskFiles
from eegzip.container.sections import MAGIC
from eegzip.errors import InputError, NotARecordingError


@dataclass
class Listing:
    """The files that some paths stand for."""

    named: dict[Path, bool] = field(default_factory=dict)  # False for those found in a folder
    links: list[Path] = field(default_factory=list)  # and whatever else is no plain file
    errors: list[OSError] = field(default_factory=list)


def list_files(paths: Sequence[Path], recursive: bool) -> Listing:
    """Each file once, however often `paths` lead to it."""
    listing = Listing()
    seen: set[tuple[str, str]] = set()

    def add(path: Path, folder: str, named: bool) -> None:
        if (folder, path.name) not in seen:
            seen.add((folder, path.name))
            if named or (os.path.isfile(path) and not os.path.islink(path)):
                listing.named[path] = named
            else:
                listing.links.append(path)

    for path in paths:
        if not os.path.isdir(path):
            add(path, os.path.realpath(path.parent), named=True)
        elif not recursive:
            cause = "is a folder; -r goes through it"
            listing.errors.append(IsADirectoryError(errno.EISDIR, cause, str(path)))
        else:
            for parent, folders, files in os.walk(path, onerror=listing.errors.append):
                folders.sort()
                files += [name for name in folders if os.path.islink(os.path.join(parent, name))]
                real = os.path.realpath(parent)
                for name in sorted(filterfalse(output.is_partial, files)):
                    add(Path(parent, name), real, named=False)
    return listing


def is_archive(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def may_be_archive(path: Path) -> bool:
    """The name counts too: an archive whose start is damaged must not be passed over."""
    try:
        return path.suffix.lower() == names.SUFFIX.lower() or is_archive(path)
    except OSError:
        return False


def companions(path: Path) -> list[Path]:
    """The other files of the recording `path`. A fault is left for whoever reads it to report."""
    if not os.path.isfile(path):
        return []
    try:
        with closing(DiskFiles(path)) as files:
            found = dict.fromkeys(formats.companions(files))
            return [path.parent / name for name in found if name != path.name]
    except (InputError, OSError):
        return []


def find_recordings(folder: Path) -> list[Path]:
    """The main file of each recording below `folder`, those with a faulty header included."""
    folder.stat()  # raises if it is missing
    listing = list_files([folder], recursive=True)
    if listing.errors:
        raise listing.errors[0]
    files = list(listing.named)
    claimed = {other for path in files for other in companions(path)}
    return [path for path in files if path not in claimed and is_recording(path)]


def is_recording(path: Path) -> bool:
    if not os.path.isfile(path):
        return True  # a pipe can be read only once
    try:
        with closing(DiskFiles(path)) as files:
            formats.describe(files)
    except (InputError, OSError) as error:
        return not isinstance(error, NotARecordingError)
    return True
