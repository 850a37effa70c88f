"""Recognises a recording by its content, and says where its samples lie."""

from __future__ import annotations

import errno
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple, Protocol

from eegzip.errors import InputError, NotARecordingError
from eegzip.formats import strangers
from eegzip.formats.description import Description, Timeline
from eegzip.formats.parts import MissingDataError
from eegzip.layout.files import Files
from eegzip.layout.model import Layout, Member

# No more than the shortest EDF header, so that describing an archive decodes no frame.
_START_BYTES = 256
_MARK_BYTES = 8  # a live recorder's pipe is not waited on for more
_WRAPPED = "EEGzip"


class _Reader(Protocol):
    """A format's module. If many of its files are no recordings, its `OPTIONAL` names the kind."""

    def matches(self, start: bytes, files: Files) -> bool: ...

    def describe(self, files: Files) -> Description: ...

    def companions(self, files: Files) -> list[str]: ...


class _InGzip(NamedTuple):
    """The reader for a gzip file, which delegates to the reader of its content."""

    inner: _Reader

    def companions(self, files: Files) -> list[str]:
        return []


# Those with the weakest marks come last. A module is imported only when its turn comes.
_READERS = (
    "edf",
    "gdf",
    "brainvision",
    "cnt",
    "npy",
    "xdf",
    "fif",
    "nihon_kohden",
    "persyst",
    "mat",
    "egi.simple_binary",
    "wfdb",
    "table",
)
# By the format's name. An archive's notes spare them from decoding the first bytes.
_TRANSCRIBED = {"XDF": "xdf", "text table": "table"}
_PIPE_READERS = ("edf", "gdf")


def describe(files: Files, raw: str | None = None, rate: float | None = None) -> Description:
    """Detect the recording's format, and return its description.

    `raw` is the setting for a file without a header, and `rate` that for a table or an array.
    """
    if raw and not files.is_folder(files.main):
        found: Description = _module("raw").describe(files, raw)
        return replace(found, warnings=_header_warnings(files) + found.warnings)
    reader = _reader(files)
    inner = reader.inner if isinstance(reader, _InGzip) else reader
    describe_content, ignored = inner.describe, tuple[str, ...]()
    if rate and inner in map(_module, ("npy", "table")):
        describe_content = partial(inner.describe, rate=rate)  # type: ignore[call-arg]
    elif rate:
        ignored = ("--rate is ignored, because it is only for text tables and NumPy files",)
    if isinstance(reader, _InGzip):
        describe_content = partial(_module("gzip").describe, describe_content=describe_content)
    found = describe_content(files)
    return _warning_of_events(replace(found, warnings=found.warnings + ignored))


def as_wrapped(files: Files) -> Description:
    """Describe a file that is to be stored as it is."""
    return Description(Layout(_WRAPPED, (Member(files.main, files.size(files.main), b""),)))


def describe_stored(files: Files, layout: Layout) -> Description:
    """Describe the files inside an archive with that `layout`."""
    if layout.format == _WRAPPED:
        return Description(
            layout, warnings=("it wraps another archive; restore it to get that one",)
        )
    if layout.members[0].is_folder:
        return _module("egi.mff").describe(files)
    if layout.format == "WFDB":  # whose weak marks were judged when the archive was made
        return _module("wfdb").describe(files)
    if layout.format.startswith("NPY"):
        return _module("npy").describe_stored(files, layout)
    if transcribed := _TRANSCRIBED.get(layout.format):
        return _warning_of_events(_module(transcribed).describe(files))
    if raw := raw_setting(layout):
        return _module("raw").describe(files, raw)
    try:
        return describe(files)
    except MissingDataError as cause:
        warning = f"{cause} from the archive; restore it beside that file, and compress it again"
        return Description(layout, warnings=(warning,))


def raw_setting(layout: Layout) -> str | None:
    """Return the `raw` setting that a headerless file was compressed with, or None."""
    kind, _, setting = layout.format.partition(" ")
    return setting if kind == "raw" else None


def companions(files: Files) -> list[str]:
    """Return the other files that belong to the main one, without a full `describe`."""
    return _reader(files).companions(files)


def optional_kinds(files: Files) -> list[str]:
    """Return the kinds that `--include` must name before a folder job takes the main file."""
    reader = _reader(files)
    if isinstance(reader, _InGzip):
        return ["gzip", *_own_kinds(reader.inner)]
    return _own_kinds(reader)


def _own_kinds(reader: _Reader) -> list[str]:
    return [reader.OPTIONAL] if hasattr(reader, "OPTIONAL") else []


def is_package(files: Files) -> bool:
    """Return whether the main folder is one recording."""
    return all(files.find(f"{files.main}/{name}") for name in ("info.xml", "signal1.bin"))


def _module(name: str) -> Any:
    return import_module(f"eegzip.formats.{name}")


def _reader(files: Files) -> _Reader | _InGzip:
    if files.is_folder(files.main):
        if not is_package(files):
            raise IsADirectoryError(errno.EISDIR, "is a folder, but not an MFF recording")
        return _module("egi.mff")
    start = files.read(files.main, 0, _START_BYTES)
    if not start.startswith(strangers.GZIP_MARK):
        if reader := _matching(start, files):
            return reader
    else:
        with suppress(InputError):
            content = _module("gzip").peek(files)
            if reader := _matching(content.read(files.main, 0, _START_BYTES), content):
                return _InGzip(reader)
    raise NotARecordingError(f"not a recording: {strangers.explain(start)}")


def _matching(start: bytes, files: Files) -> _Reader | None:
    return next((each for each in map(_module, _READERS) if each.matches(start, files)), None)


def _warning_of_events(found: Description) -> Description:
    return replace(found, read_timeline=partial(_read_and_warn, found.read_timeline))


def _read_and_warn(read_timeline: Callable[[Files], Timeline], files: Files) -> Timeline:
    """Read the timeline, and issue its warnings, which come too late for the description's."""
    timeline = read_timeline(files)
    for warning in timeline.warnings:
        warnings.warn(f"{files.main}: {warning}", stacklevel=2)
    return timeline


def _header_warnings(files: Files) -> tuple[str, ...]:
    """Warn if a file that `--raw` declares to be bare samples seems to have a header."""
    is_pipe = files.size(files.main) is None
    start = files.read(files.main, 0, _MARK_BYTES if is_pipe else _START_BYTES)
    readers = map(_module, _PIPE_READERS if is_pipe else _READERS)
    with suppress(InputError):
        if any(reader.matches(start, files) for reader in readers):
            return (
                "it is a recording with a header, which --raw would read as samples; omit --raw",
            )
    if found := strangers.identify(start):
        return (f"it is {found[0]}, but --raw reads all its bytes as samples, even a header",)
    return ()
