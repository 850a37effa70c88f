"""Recognises a recording by its content, and says where its samples lie."""

from __future__ import annotations

import errno
from importlib import import_module
from typing import Any, Protocol

from eegzip.container.sections import MAGIC
from eegzip.errors import NotARecordingError
from eegzip.formats.description import Description, Files
from eegzip.formats.parts import MissingDataError
from eegzip.layout.model import Layout, Member

# No more than the shortest EDF header, so that describing an archive decodes no frame.
_START_BYTES = 256
_WRAPPED = "EEGzip"


class _Reader(Protocol):
    """A format's module."""

    def matches(self, start: bytes, files: Files) -> bool: ...

    def describe(self, files: Files) -> Description: ...

    def companions(self, files: Files) -> list[str]: ...


# Those with the weakest marks come last. A module is imported only when its turn comes.
_READERS = (
    "edf",
    "gdf",
    "brainvision",
    "cnt",
    "npy",
    "fif",
    "nihon_kohden",
    "persyst",
    "mat",
    "egi",
    "wfdb",
)

# What people take for recordings, by the first bytes.
_MISTAKES = {
    MAGIC: "it is an eegzip archive already",
    b"\x1f\x8b": "it is a gzip file; unpack it first",
    b"PK\x03\x04": "it is a zip file; unpack it first",
    b"\xfd7zXZ": "it is an xz file; unpack it first",
    b"\x28\xb5\x2f\xfd": "it is a zstd file; unpack it first",
    b"BZh": "it is a bzip2 file; unpack it first",
    b"version https://git-lfs": "it is a Git LFS pointer; fetch the file it stands for",
    b"/annex/objects/": "it is a git-annex pointer; fetch the file it stands for",
}
_UNKNOWN = (
    "its content is in no format that eegzip knows; for bare samples, name their header "
    "(.hea, .vhdr, .set, .lay) or give --raw"
)


def describe(files: Files, raw: str | None = None) -> Description:
    """`raw` is the setting for a file without a header."""
    if raw and not files.is_folder(files.main):
        return _module("raw").describe(files, raw)
    return _reader(files).describe(files)


def as_wrapped(files: Files) -> Description:
    """For a file that is stored as it is."""
    return Description(Layout(_WRAPPED, (Member(files.main, files.size(files.main), b""),)))


def describe_stored(files: Files, layout: Layout) -> Description:
    """For the files inside an archive with that `layout`."""
    if layout.format == _WRAPPED:
        return Description(layout, warnings=("it wraps another archive, which restoring gives",))
    if layout.members[0].is_folder:
        return _module("mff").describe(files)
    if layout.format == "WFDB":  # whose weak marks were judged when the archive was made
        return _module("wfdb").describe(files)
    try:
        return describe(files, raw_setting(layout))
    except MissingDataError as cause:
        warning = f"{cause} from the archive; restore it beside that file, and compress it again"
        return Description(layout, warnings=(warning,))


def raw_setting(layout: Layout) -> str | None:
    """The setting that a file without a header was compressed with."""
    kind, _, setting = layout.format.partition(" ")
    return setting if kind == "raw" else None


def companions(files: Files) -> list[str]:
    """The other files that belong to the main one. It is quick, unlike `describe` at times."""
    return _reader(files).companions(files)


def is_package(files: Files) -> bool:
    """Whether the main folder is one recording. It is quick."""
    return all(files.find(f"{files.main}/{name}") for name in ("info.xml", "signal1.bin"))


def _module(name: str) -> Any:
    return import_module(f"eegzip.formats.{name}")


def _reader(files: Files) -> _Reader:
    if files.is_folder(files.main):
        if not is_package(files):
            raise IsADirectoryError(errno.EISDIR, "is a folder, and no MFF recording")
        return _module("mff")
    start = files.read(files.main, 0, _START_BYTES)
    for reader in map(_module, _READERS):
        if reader.matches(start, files):
            return reader
    raise NotARecordingError(f"not a recording: {_what_else(start)}")


def _what_else(start: bytes) -> str:
    if not start:
        return "it is empty"
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!", b"<html", b"<?xml")):
        return "it is a web page or XML, perhaps from a failed download"
    known = (cause for magic, cause in _MISTAKES.items() if start.startswith(magic))
    return next(known, _UNKNOWN)
