"""Classifies a path as an archive, a recording, a part of a recording, or something else.

`formats` is imported where it is used, because restoring an archive rarely needs it.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from eegzip.container.archive_reader import ArchiveReader
from eegzip.container.index import Contents, full_reader, read_contents
from eegzip.container.sections import MAGIC
from eegzip.errors import InputError, NotARecordingError
from eegzip.layout.model import Layout

if TYPE_CHECKING:
    from eegzip.storage.sources import DiskFiles

SUFFIX = ".EEGzip"
MANIFEST = "eegzip-manifest.txt"

_VERSION_CONTROL = frozenset({".git", ".hg", ".svn", ".bzr", ".jj", ".pijul", ".dvc", "_darcs"})
_BARE_REPOSITORY = ("HEAD", "objects", "refs")
# Opening every file of a large folder takes long. A header has one of these names, or is small.
_HEADER_SUFFIXES = (".hea", ".vhdr", ".ahdr", ".set", ".lay", ".fif", ".eeg")
_SMALL_BYTES = 1 << 17
_APPLE_DOUBLE_MAGIC = b"\x00\x05\x16\x07"  # RFC 1740


def is_version_control(folder: Path) -> bool:
    if folder.name.lower() in _VERSION_CONTROL:
        return True
    return all(os.path.exists(folder / name) for name in _BARE_REPOSITORY)


def is_in_version_control(folder: Path) -> bool:
    real = Path(os.path.realpath(folder))
    return any(map(is_version_control, (real, *real.parents)))


def is_archive(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def is_manifest(path: Path) -> bool:
    """Go by the name alone, because a mirror wraps a dataset's own file of that name."""
    return path.name.lower() == MANIFEST and not os.path.isdir(path)


def is_apple_double(path: Path) -> bool:
    """Return whether it is a `._NAME` file, in which macOS keeps the metadata of `NAME`."""
    if path.name.startswith("._") and os.path.isfile(path):
        with suppress(OSError), path.open("rb") as file:
            return file.read(len(_APPLE_DOUBLE_MAGIC)) == _APPLE_DOUBLE_MAGIC
    return False


def may_be_archive(path: Path) -> bool:
    """Go by the signature or the extension, so that a damaged archive is not overlooked."""
    if is_apple_double(path):
        return False
    try:
        return (path.suffix.lower() == SUFFIX.lower() and not path.is_dir()) or is_archive(path)
    except OSError:
        return False


def stored_layout(archive: Path) -> Layout:
    with archive.open("rb") as file:
        return ArchiveReader(full_reader(file)).layout


def stored_contents(archive: Path) -> Contents:
    with archive.open("rb") as file:
        return read_contents(file)


def recovery_percent(archive: Path) -> float:
    """Return the `recovery` setting that matches this archive's recovery data, or 0."""
    from eegzip.container.recovery import read_plan

    if not archive.is_file():
        return 0
    with suppress(OSError), archive.open("rb") as file:
        return min(plan.percent, 100) if (plan := read_plan(file)) else 0
    return 0


def is_package(path: Path) -> bool:
    """Return whether `path` is a folder that is one recording, such as an MFF."""
    from eegzip import formats

    with suppress(OSError), _opened(path) as files:
        return path.is_dir() and formats.is_package(files)
    return False


def is_recording(path: Path) -> bool:
    """Return whether `path` is a recording, even one with a faulty header."""
    from eegzip import formats

    if os.path.isdir(path):
        return is_package(path)
    if not os.path.isfile(path):
        return True  # a pipe can be read only once
    if is_apple_double(path):
        return False
    try:
        with _opened(path) as files:
            formats.describe(files)
    except (InputError, OSError) as error:
        return not isinstance(error, NotARecordingError)
    return True


def companions(path: Path, follows_links: bool = False) -> list[Path]:
    """Return the other files of the recording `path`. Errors are left for its reader to report."""
    from eegzip import formats

    if not (os.path.isfile(path) or os.path.isdir(path)):
        return []
    try:
        with _opened(path, follows_links) as files:
            found = dict.fromkeys(formats.companions(files))
            return [path.parent / name for name in found if name != path.name]
    except (InputError, OSError):
        return []


def optional_kinds(path: Path) -> list[str]:
    """Return the kinds, such as "text", that `--include` must name for `-r` to take `path`."""
    from eegzip import formats

    with suppress(InputError, OSError), _opened(path) as files:
        return formats.optional_kinds(files) if path.is_file() else []
    return []


class Headers:
    """An index of which headers name which files. It scans each folder once."""

    def __init__(self) -> None:
        self._by_folder: dict[str, dict[str, set[str]]] = {}

    def others_naming(self, paths: Iterable[Path], main: Path) -> list[str]:
        """Return the other headers in the folder of `main` that name any of `paths`."""
        folder = os.path.realpath(main.parent)
        if folder not in self._by_folder:
            self._by_folder[folder] = _survey(Path(folder))
        named_by = self._by_folder[folder]
        found = {header for path in paths for header in named_by.get(os.path.realpath(path), ())}
        own = {name for name in found if _is_same_entry(main.with_name(name), main)}
        return sorted(found - own)


def holds_samples(path: Path) -> bool:
    """Return whether `path` is an archive, a recording or a part of one."""
    return is_archive(path) or is_recording(path) or bool(Headers().others_naming([path], path))


def _opened(path: Path, follows_links: bool = False) -> closing[DiskFiles]:
    from eegzip.storage.sources import DiskFiles

    return closing(DiskFiles(path, follows_links))


def _survey(folder: Path) -> dict[str, set[str]]:
    named_by = defaultdict(set)
    with suppress(FileNotFoundError, PermissionError), os.scandir(folder) as entries:
        for entry in entries:
            for name in _names_in(entry):
                named_by[os.path.realpath(folder / name)].add(entry.name)
    # The second part of a split recording names the third, but is not a recording itself.
    later_parts = {Path(path).name for path in named_by if path.lower().endswith(".fif")}
    return {path: headers - later_parts for path, headers in named_by.items()}


def _names_in(entry: os.DirEntry[str]) -> set[str]:
    """Return the existing files that a header names, even if it also names a missing one."""
    from eegzip import formats

    with _opened(Path(entry.path)) as files, suppress(InputError, OSError):
        is_likely = entry.name.lower().endswith(_HEADER_SUFFIXES)
        if entry.is_file() and (is_likely or entry.stat().st_size < _SMALL_BYTES):
            try:
                formats.companions(files)
            except NotARecordingError:
                return set()
    return files.found


def _is_same_entry(first: Path, second: Path) -> bool:
    """Return whether both name one file, on a file system that may ignore letter case."""
    if first.name.casefold() != second.name.casefold():
        return False
    return os.path.lexists(second) and os.path.samestat(first.lstat(), second.lstat())
