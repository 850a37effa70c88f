"""The codec for numcodecs, and so for Zarr's format 2."""

from __future__ import annotations

from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from eegzip.api import arrays
from eegzip.settings.config import Settings

# Callers take the decoded bytes in the order that the chunk had in memory, so that is marked.
_FORTRAN = b"F"


class Eegzip(Codec):  # type: ignore[misc]
    """A lossless numcodecs codec for chunks of channels x samples."""

    codec_id = "eegzip"

    def __init__(self, level: str = "default") -> None:
        self.level = Settings(level=level).level

    def encode(self, buf: Any) -> bytes:
        values = ensure_ndarray(buf)
        archive = arrays.encode(values, level=self.level, threads=1)
        return _FORTRAN + archive if np.isfortran(values) else archive

    def decode(self, buf: Any, out: Any = None) -> Any:
        data = ensure_bytes(buf)
        values = arrays.decode(data.removeprefix(_FORTRAN))
        return ndarray_copy(np.asfortranarray(values) if data[:1] == _FORTRAN else values, out)
