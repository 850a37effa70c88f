"""The names of archives, and of the files restored from them."""

from __future__ import annotations

import errno
import hashlib
import os
import re
import stat
import unicodedata
from collections.abc import Container, Sequence
from pathlib import Path

from eegzip.errors import DamagedArchiveError, InputError
from eegzip.layout.model import Layout
from eegzip.storage.kinds import SUFFIX, stored_layout
from eegzip.text import file_name

_MOST_DOTS = 2
_LONGEST_NAME, _SHORTENED_BYTES = 255, 200  # bytes

# Windows takes these for drives, streams, separators or devices.
_UNSAFE_ON_WINDOWS = (
    r'.*[\\:*?"<>|\x00-\x1f].*|.*[. ]|(con(in\$|out\$)?|prn|aux|nul|(com|lpt)[\d¹²³]) *(\..*)?'
)


def place(path: Path) -> tuple[str, str]:
    """Return the real folder and the name, which are the same through any links to the folder."""
    return os.path.realpath(path.parent), path.name


def key(path: Path) -> tuple[str, str]:
    """Like `place`, but also equal for names that differ only in case or Unicode normalization."""
    folder, name = place(path)
    return folder, unicodedata.normalize("NFC", name).casefold()


def is_spelled_as_folder(name: str | os.PathLike[str]) -> bool:
    """Return whether an output's name means a folder to write into, as `new/` and `.` do.

    `Path` drops the final slash. `a.mff/` is not such a name: that folder is the recording itself.
    """
    is_folder = os.path.basename(name) in ("", ".", "..")
    return is_folder and Path(name).suffix.lower() != ".mff"


def is_regular(path: Path) -> bool:
    """As `Path.is_file`, but a missing file raises."""
    return stat.S_ISREG(path.stat().st_mode)


def archive_paths(source: Path, folder: Path) -> list[Path]:
    """Return the possible archive names in order of preference.

    They are `a.EEGzip`, `a.bdf.EEGzip`, the same with more dots, and a shortened name.
    """
    longer = (source.name + "." * dots + SUFFIX for dots in range(_MOST_DOTS + 1))
    found = source.stem + SUFFIX, *longer, _shortened(source.name)
    return [folder / name for name in found if len(os.fsencode(name)) <= _LONGEST_NAME]


def _shortened(original: str) -> str:
    """Return an archive name that fits any file system and is unique to `original`."""
    whole = original.encode(errors="surrogatepass")
    start = whole[:_SHORTENED_BYTES].decode(errors="ignore")
    return f"{start}~{hashlib.sha256(whole).hexdigest()[:8]}{SUFFIX}"


def archive_path(
    source: Path, folder: Path, taken: Container[tuple[str, str]] = (), wraps: bool = False
) -> Path:
    """Choose the path of the archive of `source`, avoiding the archives of other sources.

    `taken` holds the keys of the paths that other sources of the same job will get. An archive
    that `wraps` another archive keeps that one's whole name.
    """
    paths = archive_paths(source, folder)
    paths = [path for path in paths if not wraps or path.name != source.stem + SUFFIX]
    owners = {path: _restores_to(path) for path in paths}
    own = [path for path in paths if owners[path] == source.name]
    free = [path for path in paths if owners[path] is None and key(path) not in taken]
    free = [path for path in free if not os.path.isdir(path)]
    free = [path for path in free if _restored_name(source.name, path, "") == source.name]
    if not own and not free:
        raise FileExistsError(
            errno.EEXIST,
            "every name for its archive is taken; give -o or --output-dir",
            str(source),
        )
    return (own or free)[0]


def _restores_to(archive: Path) -> str | None:
    if not os.path.isfile(archive):
        return None
    try:
        return restored_paths(stored_layout(archive), archive, archive.parent)[0].name
    except (InputError, OSError):
        return None


def restored_paths(layout: Layout, archive: Path, folder: Path) -> list[Path]:
    """Return the path of each restored file, when the caller names only a folder."""
    original = layout.members[0].name
    if len(layout.members) > 1 or layout.members[0].is_folder:
        # The files of one recording refer to each other by name.
        return paths_beside(layout, folder / checked_name(original))
    return [folder / checked_name(_restored_name(original, archive, layout.format))]


def _restored_name(original: str, archive: Path, format_name: str) -> str:
    """Return the name of a single restored file, which follows its archive's name."""
    if original and archive.stem.rstrip(".") == original.rstrip("."):
        return original
    if original and archive.name == _shortened(original):
        return original
    stem, extension = os.path.splitext(file_name(original))
    if not original:
        # It came through a pipe, so only its format suggests an extension.
        extension = "." + re.split(r"[^a-z]", format_name.lower())[0]
    if archive.stem != stem and archive.stem.endswith(extension):
        extension = ""
    return archive.stem + extension


def is_named_after(archive: Path, main: Path, layout: Layout) -> bool:
    """Return whether the archive's name shows that `main` belongs to it."""
    is_alike = archive.stem.rstrip(".") in (main.stem, main.name)
    return len(layout.members) == 1 or is_alike or archive.name == _shortened(main.name)


def paths_beside(layout: Layout, main: Path) -> list[Path]:
    """Return `main` for the first member, and paths beside or inside it for the others."""
    first, *others = layout.members
    paths, folders = [main], {first.name: main}
    for member in others:
        folder, _, name = member.name.rpartition("/")
        if first.is_folder and folder in folders:
            paths.append(folders[folder] / checked_name(name))
        elif first.is_folder or member.is_folder:
            raise DamagedArchiveError(f"it stores {member.name!r}, which is in none of its folders")
        else:
            paths.append(main.parent / checked_name(member.name))
        if member.is_folder:
            folders[member.name] = paths[-1]
    if len({os.path.normcase(path) for path in paths}) < len(paths):
        raise InputError("two of its files would get the same name; choose another with -o")
    return paths


def folders_among(paths: Sequence[Path], layout: Layout) -> list[Path]:
    """Return those of `paths` that are folders, parents first."""
    return [path for path, member in zip(paths, layout.members, strict=False) if member.is_folder]


def checked_name(name: str) -> str:
    """Return a stored name, which is untrusted, or raise unless it is a plain file name."""
    if name in ("", ".", "..") or "/" in name or "\0" in name:
        raise DamagedArchiveError(f"it stores {name!r}, which is not a plain file name")
    if os.name == "nt" and re.fullmatch(_UNSAFE_ON_WINDOWS, name, re.I | re.S):
        raise InputError(f"it stores {name!r}, which is not a valid file name on Windows")
    return name
