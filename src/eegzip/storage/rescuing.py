"""Reads a file on a failing disk, whose bad sectors give errors."""

from __future__ import annotations

import errno
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, cast

from eegzip.container.index import full_reader
from eegzip.errors import SettingsError
from eegzip.file_view import FileView
from eegzip.storage import streams

_SECTOR_BYTES = 4096
# File systems that keep checksums of their own report a mismatch with one of these.
_UNREADABLE = errno.EIO, errno.EBADMSG


@contextmanager
def open_damaged(path: Path) -> Iterator[BinaryIO]:
    """Open a file so that the sectors that cannot be read give zeros."""
    if streams.is_stream(path) and not path.is_file():
        raise SettingsError("this cannot read from a pipe; save the archive to a file first")
    with path.open("rb", buffering=0) as file:
        yield cast(BinaryIO, FileView(partial(_read_at, file), file.seek(0, io.SEEK_END)))


def _read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    try:
        file.seek(offset)
        return full_reader(file)(size)
    except OSError as error:
        if error.errno not in _UNREADABLE:
            raise
    edges = range(offset - offset % _SECTOR_BYTES + _SECTOR_BYTES, offset + size, _SECTOR_BYTES)
    if not edges:
        return bytes(size)
    sectors = pairwise([offset, *edges, offset + size])
    return b"".join(_read_at(file, start, end - start) for start, end in sectors)
