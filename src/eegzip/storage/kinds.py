"""What a path on the disk is: an archive, a recording, a part of one, or none of our business.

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
    """In a mirror the name is enough, because a dataset's own file of that name is wrapped."""
    return path.name.lower() == MANIFEST and not os.path.isdir(path)


def is_apple_double(path: Path) -> bool:
    """Whether it is the `._NAME` in which macOS keeps the metadata of `NAME` on a foreign disk."""
    if path.name.startswith("._") and os.path.isfile(path):
        with suppress(OSError), path.open("rb") as file:
            return file.read(len(_APPLE_DOUBLE_MAGIC)) == _APPLE_DOUBLE_MAGIC
    return False


def may_be_archive(path: Path) -> bool:
    """The name counts too: an archive whose start is damaged must not be passed over."""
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
    """Return the setting that gives as much recovery data as is in this file, if there is one."""
    from eegzip.container.recovery import read_plan

    if not archive.is_file():
        return 0
    with suppress(OSError), archive.open("rb") as file:
        return min(plan.percent, 100) if (plan := read_plan(file)) else 0
    return 0


def is_package(path: Path) -> bool:
    """Whether it is a folder that is one recording."""
    from eegzip import formats

    with suppress(OSError), _opened(path) as files:
        return path.is_dir() and formats.is_package(files)
    return False


def is_recording(path: Path) -> bool:
    """One with a faulty header counts."""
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
    """The other files of the recording `path`. A fault is left for whoever reads it to report."""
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
    """What `--include` must name before a folder job takes `path`, such as "text" for a table."""
    from eegzip import formats

    with suppress(InputError, OSError), _opened(path) as files:
        return formats.optional_kinds(files) if path.is_file() else []
    return []


class Headers:
    """Knows which headers name which files. It looks through each folder once."""

    def __init__(self) -> None:
        self._by_folder: dict[str, dict[str, set[str]]] = {}

    def others_naming(self, paths: Iterable[Path], main: Path) -> list[str]:
        """The headers beside `main`, other than itself, that name any of `paths`."""
        folder = os.path.realpath(main.parent)
        if folder not in self._by_folder:
            self._by_folder[folder] = _survey(Path(folder))
        named_by = self._by_folder[folder]
        found = {header for path in paths for header in named_by.get(os.path.realpath(path), ())}
        own = {name for name in found if _is_same_entry(main.with_name(name), main)}
        return sorted(found - own)


def holds_samples(path: Path) -> bool:
    """Whether it is an archive, a recording or a part of one."""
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
    # The second part of a split recording names the third, but is no recording of its own.
    later_parts = {Path(path).name for path in named_by if path.lower().endswith(".fif")}
    return {path: headers - later_parts for path, headers in named_by.items()}


def _names_in(entry: os.DirEntry[str]) -> set[str]:
    """A header that lacks one of its files still needs those that it has."""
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
    """Two spellings of one name, where the file system ignores letter case."""
    if first.name.casefold() != second.name.casefold():
        return False
    return os.path.lexists(second) and os.path.samestat(first.lstat(), second.lstat())
