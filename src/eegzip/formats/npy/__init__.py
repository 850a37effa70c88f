"""NumPy's files: one signal, channels and samples either way round, or epochs of those."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from eegzip.container.limits import MAX_TILES
from eegzip.formats import parts, tiled
from eegzip.formats.description import Description, Signal
from eegzip.formats.npy import saved
from eegzip.formats.npy.header import MAGIC, Header, parse_header
from eegzip.formats.parts import UnmodelledError
from eegzip.layout.arrangement import Matrix
from eegzip.layout.files import Files, chunks
from eegzip.layout.model import Field, Layout, Member, SampleType, Tile, Tiling, sample_type

OPTIONAL = "npy"


class _Axes(NamedTuple):
    epochs: int
    channels: int
    samples: int  # of one epoch
    is_multiplexed: bool  # the channels change faster than time does


def matches(start: bytes, files: Files) -> bool:
    return start.startswith(MAGIC)


def companions(files: Files) -> list[str]:
    return []


def describe_stored(files: Files, layout: Layout) -> Description:
    """Describe an archived array. NPY has no rate, so the format's name carries it."""
    rate = parts.rate_of(layout.format.removeprefix("NPY at ").removesuffix(" Hz"))
    return describe(files, rate, fits=bool(layout.members[0].regions))


def describe(files: Files, rate: float = 0.0, fits: bool | None = None) -> Description:
    """Describe the array. Unless `fits` is given, check whether 64-bit integers fit 32 bits."""
    header = parse_header(files)
    try:
        is_saved = saved.is_marked(header)
        found = saved.describe(files, header) if is_saved else _describe(files, header, fits)
    except UnmodelledError as cause:
        return parts.unmodelled(files, "NPY", [files.main], str(cause))
    if not (rate and found.signals):
        return found
    return replace(
        found,
        layout=replace(found.layout, format=f"NPY at {str(rate).removesuffix('.0')} Hz"),
        signals=tuple(replace(signal, rate=rate) for signal in found.signals),
        record_seconds=found.signals[0].samples / max(found.records, 1) / rate,
    )


def _describe(files: Files, header: Header, fits: bool | None) -> Description:
    # A 64-bit integer is laid out as two words, of which the lower is the signal.
    words = 2 if header.dtype in saved.WIDE_TYPES else 1
    kind = sample_type(header.dtype[:2] + "4" if words == 2 else header.dtype)
    if kind is None:
        raise UnmodelledError(f"its values are of the type {header.dtype or 'record'!r}")
    size, axes = parts.size_of(files, files.main), _find_axes(header)
    end = len(header.data) + kind.width * words * math.prod(header.shape)
    if end > size or end == len(header.data):
        raise UnmodelledError("its array is cut short" if end > size else "its array is empty")
    matrix = _find_matrix(header, kind, words, axes)
    if words == 2 and not (_fits(files, header, end) if fits is None else fits):
        raise UnmodelledError("its integers need more than 32 bits")
    member, (region,) = tiled.lay_out(Member(files.main, size, header.data), [matrix])
    samples, lower = axes.epochs * axes.samples, int(words == 2 and kind.order == ">")
    found = Description(
        Layout("NPY", (member,)),
        tuple(Signal(str(number), 0.0, samples) for number in range(axes.channels)),
        *parts.matrix_records(samples, 0.0, region.fields[0].length == 1),
        numbers=tuple(range(lower, words * axes.channels, words)),
        epochs=range(0, samples, axes.samples) if axes.epochs > 1 else (),
    )
    warning = f"{size - end:,} bytes follow its array; they are kept, but not read"
    return replace(found, warnings=(warning,)) if end < size else found


def _find_axes(header: Header) -> _Axes:
    """Take the shorter of the last two axes as the channels, and any earlier axes as epochs."""
    *leading, rows, columns = 1, 1, *(length for length in header.shape if length != 1)
    is_multiplexed = (rows <= columns) == header.is_by_column or rows == 1
    return _Axes(math.prod(leading), min(rows, columns), max(rows, columns), is_multiplexed)


def _find_matrix(header: Header, kind: SampleType, words: int, axes: _Axes) -> Matrix:
    epochs, channels, samples, is_multiplexed = axes
    offset, signals = len(header.data), words * channels
    (region,) = parts.matrix_region(kind, offset, signals, epochs * samples, True)
    is_scattered = header.is_by_column and epochs > 1  # the epochs change fastest
    if is_multiplexed and not is_scattered:
        return region
    if (samples if is_scattered else epochs * channels) > MAX_TILES:
        raise UnmodelledError(f"it has its samples in more than {MAX_TILES:,} pieces")
    if words == 1 and not is_scattered:
        step = samples * channels * kind.width
        runs = [(offset + epoch * step, samples) for epoch in range(epochs)]
        return tiled.from_runs(kind, channels, runs, multiplexed=False)
    if not is_scattered:
        box = 1, samples, words
        corners = [(epoch, 0, n) for epoch in range(epochs) for n in range(0, signals, words)]
    elif words == 2:
        raise UnmodelledError("it has epochs of 64-bit integers in Fortran order")
    elif is_multiplexed:
        box, corners = (epochs, 1, channels), [(0, sample, 0) for sample in range(samples)]
    else:
        box, corners = (epochs, samples, 1), [(0, 0, channel) for channel in range(channels)]
    step = kind.width * math.prod(box)
    tiles = (Tile(offset + n * step, step, corner, box) for n, corner in enumerate(corners))
    return Tiling(Field(kind, 1, signals), (epochs, samples, signals), (*tiles,), is_scattered)


def _fits(files: Files, header: Header, end: int) -> bool:
    """Tell whether the lower word of each 64-bit integer has its whole value."""
    import numpy as np

    data = chunks(files, files.main, len(header.data), end)
    pieces = (np.frombuffer(piece, header.dtype) for piece in data)
    return all(np.array_equal(piece.astype(header.dtype[1] + "4"), piece) for piece in pieces)
