"""The public functions on NumPy arrays."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegzip.archive.compress import compress
from eegzip.archive.job import Job
from eegzip.archive.result import Result
from eegzip.container.archive_reader import ArchiveReader
from eegzip.container.sections import Read
from eegzip.errors import DamagedArchiveError, SettingsError, naming
from eegzip.formats.npy import saved
from eegzip.formats.npy.header import parse_header
from eegzip.formats.parts import rate_of
from eegzip.layout.model import sample_type
from eegzip.pipeline.decoder import read_archive
from eegzip.settings.config import load_settings
from eegzip.storage.sources import MemoryFile
from eegzip.threads.cores import usable_cores
from eegzip.threads.pool import one_blas_thread


def encode(array: ArrayLike, **settings: Any) -> bytes:
    """Compress an array without loss, and return the archive as bytes.

    Args:
        array: Channels x samples. In an array of any other shape, the last axis is time. The
            type may be int8 to int32, uint8 to uint32, float32 or float64. It may also be int64
            or uint64 if the values fit in 32 bits.
        **settings: Any keys of a configuration file, such as `level="best"`. Only a lossy
            setting, such as `max_error`, changes the values.

    Example:
        >>> data = eegzip.encode(np.zeros((8, 1000), "int16"))
        >>> eegzip.decode(data).shape
        (8, 1000)
    """
    archive = io.BytesIO()
    with one_blas_thread():
        compress(_as_file(np.asarray(array), 0.0, []), archive, Job(load_settings(**settings)))
    return archive.getvalue()


def decode(data: bytes | bytearray | memoryview) -> NDArray[Any]:
    """Decompress bytes from `encode`, and return the array with its shape and type."""
    return _read_array(io.BytesIO(data).read)


def save(
    path: str | os.PathLike[str],
    array: ArrayLike,
    *,
    rate: float | None = None,
    labels: Sequence[str] | None = None,
    force: bool = False,
    **settings: Any,
) -> Result:
    """Compress an array to the file `path`, which `load` and `open` can read.

    Args:
        path: The archive to write.
        array: Channels x samples, of any type that `encode` takes.
        rate: The sampling rate in Hz. It lets `open` read windows by time.
        labels: A name for each channel.
        force: Overwrite an existing file, instead of raising `FileExistsError`.
        **settings: Any keys of a configuration file, such as `level="best"`.

    Example:
        >>> samples = np.zeros((2, 1000), "int16")
        >>> result = eegzip.save("array.EEGzip", samples, rate=250, labels=["C3", "C4"])
        >>> eegzip.load("array.EEGzip").shape
        (2, 1000)
    """
    values = np.asarray(array)
    if rate is not None and not rate_of(rate):
        raise SettingsError(f"rate = {rate!r}: it must be a positive number of samples per second")
    channels = saved.as_matrix(values.shape)[0]
    if labels is not None and (isinstance(labels, str) or len(labels) != channels):
        raise SettingsError(f"labels: give a list of {channels}, one for each channel")
    file = _as_file(values, rate_of(rate), [] if labels is None else list(map(str, labels)))
    with one_blas_thread():
        return compress(file, Path(path), Job(load_settings(**settings), force))


def load(path: str | os.PathLike[str]) -> NDArray[Any]:
    """Read the array from a file that `save` wrote, or from an archived `.npy` file."""
    with naming(path), Path(path).open("rb") as file:
        return _read_array(file.read)


def _as_file(values: NDArray[Any], rate: float, labels: list[str]) -> MemoryFile:
    wide_type = values.dtype.str if values.dtype.str in saved.WIDE_TYPES else ""
    values = _narrowed(values) if wide_type else values
    notes = saved.spell_notes(rate, labels, wide_type)
    if sample_type(values.dtype.str) is None:
        raise SettingsError(
            f"arrays of {values.dtype} cannot be compressed; the types are int8 to int32, "
            "uint8 to uint32, float32 and float64"
        )
    data = values.ravel("F" if saved.is_by_column(values.shape) else "C").view(np.uint8).data
    return MemoryFile("array.npy", saved.spell_header(values.dtype.str, values.shape), data, notes)


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Convert NumPy's default 64-bit integers to 32 bits, which hold any ADC's values."""
    low, high = int(values.min(initial=0)), int(values.max(initial=0))
    for narrow in (np.int32, np.uint32):
        if np.iinfo(narrow).min <= low and high <= np.iinfo(narrow).max:
            return values.astype(narrow)
    raise SettingsError(
        f"{values.dtype} arrays can be compressed only if their values fit 32 bits, "
        f"but they reach {max(low, high, key=abs):,}"
    )


def _read_array(read: Read) -> NDArray[Any]:
    reader, content = ArchiveReader(read), bytearray()
    held = "a gzip file" if reader.layout.members[0].gzip else reader.layout.format
    if not held.startswith("NPY"):
        raise SettingsError(f"it holds {held}, not an array; eegzip.open reads it")
    read_archive(reader, lambda _, data: content.extend(data), usable_cores())
    file = MemoryFile("", memoryview(content))
    header = parse_header(file)
    if not re.fullmatch("[<>|][biufc][0-9]+", header.dtype):
        raise SettingsError("its array is not numeric; restore it, and use numpy.load")
    try:
        order: Any = "F" if header.is_by_column else "C"
        values = np.ndarray(header.shape, header.dtype, content, len(header.data), order=order)
    except (TypeError, ValueError) as error:
        raise DamagedArchiveError(f"it holds no valid array: {error}") from None
    notes = saved.read_notes(file, len(header.data) + values.nbytes) or saved.Notes()
    return values.astype(notes.wide_type or values.dtype, order="C")
