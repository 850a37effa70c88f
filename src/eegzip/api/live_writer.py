"""`eegzip.Writer`, which compresses samples while they are being recorded."""

from __future__ import annotations

import os
import weakref
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from eegzip.archive.job import Job
from eegzip.archive.live_archive import LiveArchive
from eegzip.archive.result import Result
from eegzip.errors import SettingsError
from eegzip.formats import brainvision
from eegzip.formats.parts import number, rate_of
from eegzip.settings.config import load_settings
from eegzip.storage import replacing


class Writer:
    """Compress samples while they are being recorded.

    Samples reach the disk within `flush_seconds` (1 by default), so a crash loses no more than
    that. The archive restores as a BrainVision recording.

    Args:
        path: The archive to write.
        rate: The sampling rate in Hz.
        labels: A name for each channel.
        dtype: The type in which samples are stored: int16, int32 or float32.
        gain: The factor that converts a stored value to `unit`.
        unit: The physical unit of all channels.
        start: The date and time of the first sample.
        force: Overwrite an existing file, instead of raising `FileExistsError`.
        **settings: Keys of a configuration file, such as `flush_seconds`.

    Example:
        >>> with eegzip.Writer("live.EEGzip", rate=250, labels=["C3", "C4"], gain=0.1) as writer:
        ...     writer.write(np.zeros((2, 250), "int16"))
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        rate: float,
        labels: Sequence[str],
        dtype: DTypeLike = "int16",
        gain: float = 1.0,
        unit: str = "µV",
        start: datetime | None = None,
        force: bool = False,
        **settings: Any,
    ) -> None:
        if not rate_of(rate) or not number(gain):
            raise SettingsError(
                f"rate = {rate!r}, gain = {gain!r}: both must be numbers, and not 0"
            )
        if isinstance(labels, str) or not len(labels):
            raise SettingsError("labels: it must be a list, with one for each channel")
        target, job = Path(path), Job(load_settings(live=True, **settings), force)
        self._dtype, self._channels = np.dtype(dtype).newbyteorder("<"), len(labels)
        layout = brainvision.new_layout(
            target.stem,
            self._dtype.str,
            rate_of(rate),
            list(map(str, labels)),
            number(gain),
            unit,
            start,
        )
        self._archive = LiveArchive(target, layout, job, replacing.for_named(force))
        weakref.finalize(self, _close_if_ours, self._archive)  # for a program that never closes

    def write(self, samples: ArrayLike) -> None:
        """Append an array of channels x samples, or one sample for each channel.

        Nothing is rounded. A value that `dtype` cannot hold exactly raises `SettingsError`.
        """
        given = np.asarray(samples)
        if given.ndim == 1:
            given = given[None] if self._channels == 1 else given[:, None]
        if given.ndim != 2 or len(given) != self._channels:
            raise SettingsError(f"samples must be {self._channels} x n, not {np.shape(samples)}")
        with np.errstate(all="ignore"):
            values = given.astype(self._dtype)
        if not np.array_equal(values, given, equal_nan=True):
            raise SettingsError(
                f"not all samples fit {self._dtype} exactly; give the Writer a dtype"
            )
        self._archive.append(values.tobytes("F"))

    def flush(self) -> None:
        """Wait until all samples written so far are on the disk."""
        self._archive.flush()

    def close(self) -> Result:
        """Finish the archive, and return its sizes. Leaving a `with` block also does this."""
        return self._archive.close()

    def __enter__(self) -> Writer:
        return self

    def __exit__(self, *details: object) -> None:
        _close_if_ours(self._archive)


def _close_if_ours(archive: LiveArchive) -> None:
    """Close the archive, except in a forked child, which leaves it to its parent."""
    if archive.is_ours:
        archive.close()
