"""The array-to-bytes codec for Zarr's format 3."""

from __future__ import annotations

import asyncio
from dataclasses import dataclass
from typing import Any

from zarr.abc.codec import ArrayBytesCodec

from eegzip.api import arrays
from eegzip.settings.config import Settings


@dataclass(frozen=True)
class EegzipCodec(ArrayBytesCodec):  # type: ignore[misc]
    """A lossless Zarr codec for chunks of channels x samples."""

    is_fixed_size = False
    level: str = "default"

    def __post_init__(self) -> None:
        Settings(level=self.level)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> EegzipCodec:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "eegzip", "configuration": {"level": self.level}}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("the size depends on the samples")

    async def _encode_single(self, chunk_array: Any, chunk_spec: Any) -> Any:
        values = chunk_array.as_numpy_array()
        data = await asyncio.to_thread(arrays.encode, values, level=self.level, threads=1)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_bytes: Any, chunk_spec: Any) -> Any:
        values = await asyncio.to_thread(arrays.decode, chunk_bytes.to_bytes())
        return chunk_spec.prototype.nd_buffer.from_numpy_array(values)
