"""`eegzip.Writer`: samples to an archive as they arrive."""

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
    """Takes samples as they arrive, and has them on the disk within `flush_seconds`.

    A stored value times `gain` is in `unit`. `dtype` is int16, int32 or float32. The archive
    restores as a BrainVision recording, which can end on any sample.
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
        """Channels x samples, or one sample of each channel. No value is ever rounded."""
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
        """Return once all samples so far are on the disk."""
        self._archive.flush()

    def close(self) -> Result:
        """Finish the archive with its index and its SHA-256."""
        return self._archive.close()

    def __enter__(self) -> Writer:
        return self

    def __exit__(self, *details: object) -> None:
        _close_if_ours(self._archive)


def _close_if_ours(archive: LiveArchive) -> None:
    """A forked child that ends leaves the archive to its parent."""
    if archive.is_ours:
        archive.close()
