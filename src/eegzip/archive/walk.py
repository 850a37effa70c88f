"""Finds the files of a job. Symbolic links are never followed."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from eegzip import formats
from eegzip.archive import names, output
from eegzip.archive.sources import DiskFiles
from eegzip.container.sections import MAGIC
from eegzip.errors import InputError, NotARecordingError


def walk(folder: Path, on_error: Callable[[OSError], object]) -> Iterator[Path]:
    """Every entry below `folder` that is no folder itself, sorted."""
    for parent, folders, files in os.walk(folder, onerror=on_error):
        folders.sort()
        links = [name for name in folders if os.path.islink(os.path.join(parent, name))]
        yield from (Path(parent, n) for n in sorted(files + links) if not output.is_partial(n))


def is_plain_file(path: Path) -> bool:
    return os.path.isfile(path) and not os.path.islink(path)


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
            return [path.parent / name for name in formats.companions(files)]
    except (InputError, OSError):
        return []


def claims(owners: Iterable[Path]) -> Counter[Path]:
    """For each companion, how many of `owners` name it."""
    return Counter(other for path in owners for other in set(companions(path)) if other != path)


def find_recordings(folder: Path) -> list[Path]:
    """The main file of each recording below `folder`, those with a faulty header included."""

    def fail(error: OSError) -> None:
        raise error

    files = [path for path in walk(folder, fail) if is_plain_file(path)]
    claimed = claims(files)
    return [path for path in files if path not in claimed and _is_recording(path)]


def _is_recording(path: Path) -> bool:
    try:
        with closing(DiskFiles(path)) as files:
            formats.describe(files)
    except (InputError, OSError) as error:
        return not isinstance(error, NotARecordingError)
    return True
