"""Arrays as `eegzip.save` stores them: a marked NPY file, then the rate and the labels as JSON.

NumPy reads such a file as it is.
"""

from __future__ import annotations

import json
import math
from typing import NamedTuple

from eegzip.errors import InputError
from eegzip.formats import parts
from eegzip.formats.description import Description, Signal
from eegzip.formats.npy.header import MAGIC, Header
from eegzip.layout.files import Files
from eegzip.layout.model import Layout, Member, sample_type

_MAGIC = MAGIC + b"\1\0"
_MARK = b"} # eegzip"
_ALIGNMENT = 16
WIDE_TYPES = ("<i8", ">i8", "<u8", ">u8")
# More rows than this, and than columns, mean that time runs down them.
_MOST_CHANNELS = 4096
_LONGEST_NOTES = 16 << 20


class Notes(NamedTuple):
    rate: float = 0.0
    labels: tuple[str, ...] = ()
    wide_type: str = ""


def is_marked(header: Header) -> bool:
    return _MARK in header.data


def is_by_column(shape: tuple[int, ...]) -> bool:
    """Return whether to store in Fortran order, so that the channels are interleaved."""
    return math.prod(shape[:-1]) <= max(_MOST_CHANNELS, min(shape[-1:], default=0))


def spell_header(dtype: str, shape: tuple[int, ...]) -> bytes:
    sizes = "".join(f"{size}," for size in shape)
    text = f"{{'descr': '{dtype}', 'fortran_order': {is_by_column(shape)}, 'shape': ({sizes})"
    line = text.encode() + _MARK
    line += b" " * (-(len(_MAGIC) + 3 + len(line)) % _ALIGNMENT) + b"\n"
    return _MAGIC + len(line).to_bytes(2, "little") + line


def as_matrix(shape: tuple[int, ...], by_column: bool | None = None) -> tuple[int, int]:
    """Return the number of channels and of samples."""
    rows, columns = math.prod(shape[:-1]), math.prod(shape[-1:])
    return (
        (rows, columns)
        if (is_by_column(shape) if by_column is None else by_column)
        else (columns, rows)
    )


def describe(files: Files, header: Header) -> Description:
    head, size = header.data, parts.size_of(files, files.main)
    if not (kind := sample_type(header.dtype)):
        raise InputError("its NPY header is damaged")
    channels, samples = as_matrix(header.shape, header.is_by_column)
    end = len(head) + channels * samples * kind.width
    if end > size:
        raise InputError("its array is cut short")
    regions = parts.matrix_region(kind, len(head), channels, samples, multiplexed=True)
    notes = read_notes(files, end)
    is_sound = notes is not None and len(notes.labels) in (0, channels)
    rate, labels, _ = notes if notes and is_sound else Notes()
    return Description(
        Layout("NPY", (Member(files.main, size, head, regions),)),
        tuple(Signal(str(label), rate, samples) for label in labels or range(channels)),
        *parts.matrix_records(samples, rate, multiplexed=True),
        warnings=() if is_sound else ("the rate and the labels after its array cannot be read",),
    )


def spell_notes(rate: float, labels: list[str], wide_type: str = "") -> bytes:
    """Serialize the notes. `wide_type` is the 64-bit type of an array stored with 32 bits."""
    notes = {"rate": rate, "labels": labels} | ({"dtype": wide_type} if wide_type else {})
    return json.dumps(notes).encode() if any(notes.values()) else b""


def read_notes(files: Files, end: int) -> Notes | None:
    """Read the notes after an array that ends at `end`. Return None if they are damaged."""
    if not (data := files.read(files.main, end, _LONGEST_NOTES)):
        return Notes()
    try:
        notes = json.loads(data)
        labels, wide_type = tuple(map(str, notes["labels"])), notes.get("dtype", "")
        is_sound = wide_type in ("", *WIDE_TYPES) and notes["rate"] == parts.rate_of(notes["rate"])
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    return Notes(float(notes["rate"]), labels, wide_type) if is_sound else None
