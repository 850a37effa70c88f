"""Recognises a recording by its content, and says where its samples lie."""

from __future__ import annotations

from typing import Protocol

from eegzip.container.sections import MAGIC
from eegzip.errors import NotARecordingError
from eegzip.formats import array, edf, mat
from eegzip.formats.description import Description, Files
from eegzip.layout.model import Layout

# No more than the shortest EDF header, so that describing an archive decodes no frame.
_START_BYTES = 256


class _Reader(Protocol):
    """A format's module."""

    def matches(self, start: bytes, files: Files) -> bool: ...

    def describe(self, files: Files) -> Description: ...


_READERS: tuple[_Reader, ...] = (edf, array, mat)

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


def describe(files: Files, raw: str | None = None) -> Description:
    """`raw` is the setting for a file without a header."""
    start = files.read(files.main, 0, _START_BYTES)
    for reader in _READERS:
        if reader.matches(start, files):
            return reader.describe(files)
    raise NotARecordingError(f"not a recording: {_what_else(start)}")


def describe_stored(files: Files, layout: Layout) -> Description:
    """For the files inside an archive with that `layout`."""
    return describe(files)


def companions(files: Files) -> list[str]:
    """The other files that belong to the main one. It is quick, unlike `describe` at times."""
    return mat.companions(files)


def _what_else(start: bytes) -> str:
    if not start:
        return "it is empty"
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!", b"<html", b"<?xml")):
        return "it is a web page or XML, perhaps from a failed download"
    known = (cause for magic, cause in _MISTAKES.items() if start.startswith(magic))
    return next(known, "its content is in no format that eegzip knows")
