"""The classes of what `read_raw` returns. MNE is an extra, so they are made on first use."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eegzip import extras

_PREFIX = "RawEegzip"
FILE_OBJECT_FORMATS = ("EDF", "BDF", "GDF")


class _OpenFile:
    """Keeps MNE from looking for the open archive at each crop, as it may have been moved."""

    _filenames: list[Path | None]

    @property
    def filenames(self) -> tuple[Path | None, ...]:
        return tuple(self._filenames)

    @filenames.setter
    def filenames(self, names: Iterable[Path | str | None]) -> None:
        self._filenames = [Path(name) if name else None for name in names]


class _OwnSamples:
    """Reads samples with the `read` in MNE's `_raw_extras`, and applies MNE's calibrations."""

    _raw_extras: list[dict[str, Any]]

    def _read_segment_file(
        self, data: Any, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        extra = self._raw_extras[fi]
        values = extra["read"](np.arange(extra["orig_nchan"])[idx], start, stop)
        data[:] = values * cals if mult is None else mult @ values


@cache
def raw_class(family: str) -> Any:
    """Return the Raw class for one of the FILE_OBJECT_FORMATS, or with "" for any other format."""
    bases: tuple[type, ...]
    if family:
        bases = (getattr(extras.require("mne.io.edf.edf", "mne"), f"Raw{family}"),)
    else:
        bases = (_OwnSamples, extras.require("mne", "mne").io.BaseRaw)
    return type(_PREFIX + family, (_OpenFile, *bases), {"__module__": __name__})


def __getattr__(name: str) -> Any:
    """Lets `pickle` find the classes."""
    if name not in (_PREFIX + family for family in ("", *FILE_OBJECT_FORMATS)):
        raise AttributeError(name)
    return raw_class(name.removeprefix(_PREFIX))
