"""Finds the files of a job. It enters no version control folder."""

from __future__ import annotations

import errno
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

from eegzip.storage import kinds, links
from eegzip.storage.new_file import is_partial


class IgnoreReason(Enum):
    """Why a path is ignored, worded for one path in a report and for several in a summary."""

    LINK = "symbolic link, not followed", "symbolic links, which only --follow-links follows"
    LOOP = "symbolic link to a folder above it", "symbolic links that form a loop"
    REPOSITORY = "version control folder, not entered", "version control folders"
    OUTPUT = "folder, which is the output", "output folders"
    LEFTOVER = "not from the dataset as it is now", "leftovers in the output, which stay"
    SPECIAL = "pipe, socket or device", "pipes, sockets or devices"
    TEXT = "text table, not included", "text tables, which only --include text compresses"
    NPY = "NumPy file, not included", "NumPy files, which only --include npy compresses"
    GZIP = "gzip file, not included", "gzip files, which only --include gzip compresses"


@dataclass(frozen=True)
class Scope:
    """The paths of a command, and the options that select its inputs and place its outputs."""

    paths: Sequence[Path]
    recursive: bool = False
    follows_links: bool = False
    output_dir: Path | None = None
    mirrors: bool = False
    includes: Sequence[str] = ()  # the optional kinds of files that it takes from folders


@dataclass
class Listing:
    """The files and folders that were found under some paths."""

    named: dict[Path, bool] = field(default_factory=dict)  # False for those found in a folder
    folders: list[Path] = field(default_factory=list)  # each before those inside it
    followed: list[Path] = field(default_factory=list)  # links
    ignored: dict[Path, IgnoreReason] = field(default_factory=dict)
    errors: list[OSError] = field(default_factory=list)


def list_files(scope: Scope, enters_packages: bool = False) -> Listing:
    """List the scope. A folder that is a recording counts as a file, unless `enters_packages`."""
    walk = _Walk(scope, enters_packages)
    for path in scope.paths:
        if scope.follows_links and links.is_link(path):
            walk.listing.followed.append(path)
        if not walk.is_folder(path):
            walk.add(path, is_named=True)
        elif not scope.recursive:
            cause = "is a folder; give -r to process its files"
            walk.listing.errors.append(IsADirectoryError(errno.EISDIR, cause, str(path)))
        elif kinds.is_in_version_control(path):
            cause = "belongs to version control, which eegzip never enters"
            walk.listing.errors.append(PermissionError(errno.EPERM, cause, str(path)))
        else:
            walk.go_through(path)
    return walk.listing


class _Walk:
    def __init__(self, scope: Scope, enters_packages: bool) -> None:
        self.listing, self._scope, self._enters_packages = Listing(), scope, enters_packages
        self._seen: set[tuple[str, str]] = set()
        # A file counts once, unless each link to its folder gets an output of its own.
        self._locate = (
            os.path.abspath if scope.follows_links and scope.output_dir else os.path.realpath
        )
        self._own = os.path.realpath(scope.output_dir or "") if scope.mirrors else None

    def is_folder(self, path: Path) -> bool:
        return os.path.isdir(path) and (self._enters_packages or not kinds.is_package(path))

    def add(self, path: Path, is_named: bool, folder: str | None = None) -> None:
        place = folder or self._locate(path.parent), path.name
        if place not in self._seen:
            self._seen.add(place)
            self.listing.named[path] = is_named

    def go_through(self, top: Path) -> None:
        waiting: list[tuple[Path, tuple[str, ...]]] = [(top, ())]
        while waiting:
            folder, above = waiting.pop()
            real = os.path.realpath(folder)
            if real in above:
                self.listing.ignored[folder] = IgnoreReason.LOOP
            elif real == self._own:
                self.listing.ignored[folder] = IgnoreReason.OUTPUT
            else:
                waiting += [(inner, (*above, real)) for inner in reversed(self._list(folder))]

    def _list(self, folder: Path) -> list[Path]:
        """Add the folder's files to the listing, and return its subfolders."""
        try:
            names = sorted(os.listdir(folder))
        except OSError as error:
            self.listing.errors.append(error)
            return []
        self.listing.folders.append(folder)
        inner, place = [], self._locate(folder)
        for path in (folder / name for name in names if not is_partial(name)):
            try:
                if cause := self._why_passed(path):
                    self.listing.ignored[path] = cause
                elif self.is_folder(path):
                    inner.append(path)
                else:
                    self.add(path, is_named=False, folder=place)
            except OSError as error:
                self.listing.errors.append(error)
        return inner

    def _why_passed(self, path: Path) -> IgnoreReason | None:
        is_link = links.is_link(path)
        if path.name == ".git":  # which in a submodule is a file or a link
            return IgnoreReason.REPOSITORY
        if is_link and not self._scope.follows_links:
            return IgnoreReason.LINK
        if is_link and links.is_loop(path):
            return IgnoreReason.LOOP
        if self._scope.follows_links or self._scope.mirrors:
            links.check_is_downloaded(path)
        if is_link:
            self.listing.followed.append(path)
        if path.is_dir():
            is_closed = kinds.is_in_version_control if is_link else kinds.is_version_control
            return IgnoreReason.REPOSITORY if is_closed(path) else None
        return None if path.is_file() else IgnoreReason.SPECIAL


def find_recordings(folder: Path) -> list[Path]:
    """Return the main file of each recording below `folder`, even if its header is faulty."""
    folder.stat()  # raises if it is missing
    listing = list_files(Scope([folder], recursive=True))
    if listing.errors:
        raise listing.errors[0]
    files = list(listing.named)
    claimed = {other for path in files for other in kinds.companions(path)}
    mains = (path for path in files if path not in claimed and not kinds.optional_kinds(path))
    return list(filter(kinds.is_recording, mains))
