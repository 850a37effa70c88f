"""Lets MNE's own readers parse a recording's headers, without decoding its samples."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from eegzip import extras
from eegzip.formats.description import chunks
from eegzip.layout.model import Member, Region
from eegzip.reading.stored import Stored
from eegzip.storage.file_view import ViewForThreads
from eegzip.storage.names import checked_name

FILE_OBJECT_FORMATS = ("EDF", "BDF", "GDF")
PATH_READERS = {
    "BrainVision": "read_raw_brainvision",
    "CNT": "read_raw_cnt",
    "EEGLAB": "read_raw_eeglab",
}


class _WritableView(ViewForThreads):
    """MNE writes into the arrays that it makes of a GDF 2.19 header."""

    def read(self, size: int | None = -1) -> Any:
        return bytearray(super().read(size))


def from_file_object(stored: Stored, options: dict[str, Any]) -> Any:
    """A whole Raw, for the FILE_OBJECT_FORMATS."""
    family = stored.description.layout.format[:3]
    reader = getattr(extras.require("mne.io.edf.edf", "mne"), f"Raw{family}")
    # MNE reads every record for its annotations. It need not wait for the samples to be decoded.
    files, view = stored.between_samples, _WritableView if family == "GDF" else ViewForThreads
    file = view(partial(files.read, files.main), files.size(files.main) or 0)
    try:
        raw = reader(file, preload=False, **options)
    except Exception as error:
        if "encoding" in options or not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        raw = reader(file, preload=False, encoding="latin1", **options)
    file.read_at = partial(stored.read_unpacked, files.main)
    return raw


def from_hollow_copy(stored: Stored, options: dict[str, Any]) -> Any:
    """A Raw that has all but its samples, for the PATH_READERS.

    Those need files on disk. They get sparse copies, which have holes in place of the samples.
    """
    found = stored.description
    reader = getattr(extras.require("mne.io", "mne"), PATH_READERS[found.layout.format])
    samples = stored.place_of(0)
    if found.layout.format == "CNT":  # whose width MNE can only guess
        options = {"data_format": f"int{samples.field.type.bits}", **options}
    with tempfile.TemporaryDirectory(prefix="eegzip-") as folder:
        for member in found.layout.members:
            hole = samples.region if member.name == samples.file else None
            with Path(folder, checked_name(member.name)).open("xb") as copy:
                for start, end in _around(member, hole):
                    copy.seek(start)
                    copy.writelines(chunks(found.view or stored.files, member.name, start, end))
                copy.truncate(member.size)
        return reader(Path(folder, found.layout.members[0].name), preload=False, **options)


def _around(member: Member, hole: Region | None) -> Iterator[tuple[int, int]]:
    if hole:
        yield 0, hole.offset
    yield hole.offset + (hole.size or 0) if hole else 0, member.size or 0
