"""Finds the arrays in a MAT 7.3 file, which is HDF5. Only describing needs h5py, not restoring."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from typing import Any

import h5py
import numpy as np

from eegzip.container import limits, tilings
from eegzip.file_view import FileView
from eegzip.formats import parts
from eegzip.formats.mat.array import Array
from eegzip.layout.arrangement import Matrix
from eegzip.layout.files import Files
from eegzip.layout.model import Field, SampleType, Tile, Tiling, sample_type

_LONGEST_TEXT = 1 << 16
# Of a list such as the events, so many items are looked at before the rest is taken for small.
_TRIED_ITEMS = 8
_KEPT_ITEMS = 10_000  # of a cell, which stay open
_CHECKSUM_BYTES = 4
_CONTINUATION = 0x10  # the message that points to a further block of an object's header
_SHUFFLE, _DEFLATE, _CHECKSUM = (
    h5py.h5z.FILTER_SHUFFLE,
    h5py.h5z.FILTER_DEFLATE,
    h5py.h5z.FILTER_FLETCHER32,
)
# h5py turns the library's complaints into any of these.
_FAULTS = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, IndexError)


@contextmanager
def variables(files: Files) -> Iterator[list[Array]]:
    """Yield the file's variables, which can be used only within the context."""
    failures: list[Exception] = []

    def read_at(offset: int, size: int) -> bytes:
        try:
            return files.read(files.main, offset, size)
        except Exception as error:
            failures.append(error)
            raise

    try:
        with h5py.File(FileView(read_at, parts.size_of(files, files.main)), "r") as file:
            root = _Node(files, "", (), lambda: file)
            yield [node for name, node in root.fields.items() if not name.startswith("#")]
    except _FAULTS as error:
        if failures:
            raise failures[0] from None
        raise parts.UnmodelledError(f"its HDF5 structure cannot be read ({error})") from None


@dataclass(frozen=True)
class _Node:
    """A struct is a group. A cell, and each field of a list of structs, holds references."""

    files: Files = field(compare=False)
    name: str
    path: tuple[str | int, ...]
    open: Callable[[], Any] = field(compare=False)
    _items: dict[int, _Node] = field(default_factory=dict, compare=False)

    @cached_property
    def content(self) -> Any:
        """The HDF5 object. Calls to h5py are slow, so each is made on demand and only once."""
        return self.open()

    @cached_property
    def fields(self) -> dict[str, _Node]:
        """Only hard links are followed, because others can lead into another file."""
        group: Any = self.content if isinstance(self.content, h5py.Group) else {}
        names = [n for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)]
        return {
            n: _Node(self.files, str(n), (*self.path, n), partial(group.__getitem__, n))
            for n in names
        }

    @cached_property
    def _kind(self) -> str:
        name = self.content.attrs.get("MATLAB_class", "")
        return name.decode(errors="replace") if isinstance(name, bytes) else str(name)

    @cached_property
    def _has_values(self) -> bool:
        data = self.content
        is_here = isinstance(data, h5py.Dataset) and not (data.external or data.is_virtual)
        return is_here and bool(data.size) and not h5py.h5a.exists(data.id, b"MATLAB_empty")

    @cached_property
    def _dtype(self) -> Any:
        return self.content.dtype

    @cached_property
    def _references(self) -> list[Any]:
        is_list = self._has_values and h5py.check_ref_dtype(self._dtype) is h5py.Reference
        is_real = is_list and self.content.size <= parts.size_of(self.files, self.files.main)
        return list(np.ravel(self.content[()])) if is_real else []

    @cached_property
    def _is_list_of_structs(self) -> bool:
        fields = self.fields.values()
        return bool(fields) and all(not node._kind and node._references for node in fields)

    def _item(self, index: int) -> _Node:
        if not (item := self._items.get(index)):
            name = "" if self.is_cell else self.name
            item = _Node(self.files, name, (*self.path, index), partial(self._follow, index))
            if self.is_cell and index < _KEPT_ITEMS:
                self._items[index] = item
        return item

    def _follow(self, index: int) -> Any:
        found = h5py.h5r.dereference(self._references[index], self.content.id)
        if isinstance(found, h5py.h5d.DatasetID):
            return h5py.Dataset(found, readonly=True)
        return h5py.Group(found)

    @property
    def shape(self) -> tuple[int, ...]:
        if self._is_list_of_structs:
            return next(iter(self.fields.values())).shape
        return self.content.shape[::-1] if self._has_values else (1, 1) if self.fields else (0, 0)

    @cached_property
    def size(self) -> int:
        return self.content.size * self._dtype.itemsize if self._has_values else 0

    @cached_property
    def sample_type(self) -> SampleType | None:
        kind = sample_type(self._dtype.str) if self._has_values and self.content.shape else None
        return None if kind and kind.kind != "f" and self._kind == "char" else kind

    @property
    def place(self) -> object:
        return self.path

    @property
    def is_cell(self) -> bool:
        return self._kind == "cell"

    def number_at(self, index: int) -> float:
        return float(self.content[np.unravel_index(index, self.content.shape)])

    def value(self) -> str | float | None:
        if not self._has_values or self.content.dtype.kind not in "iuf":
            return None
        if self._kind == "char" and self.size <= _LONGEST_TEXT:
            units = np.asarray(self.content[()]).astype("<u2").tobytes()
            return units.decode("utf-16-le", "replace").strip("\0 ")
        number = float(np.ravel(self.content[()])[0]) if self.content.size == 1 else math.nan
        return number if math.isfinite(number) else None

    def holds(self, other: _Node) -> bool:
        return other.path[: len(self.path)] == self.path

    def parts(self, least_bytes: int = 0) -> Iterator[Array]:
        if not self._is_list_of_structs:
            yield from self.fields.values()
        for holder in self.fields.values() if self._is_list_of_structs else [self]:
            is_promising = not least_bytes
            for index in range(len(holder._references)):
                if index == _TRIED_ITEMS and not is_promising:
                    break
                item = holder._item(index)
                is_promising |= item.size >= least_bytes or bool(item.fields or item._references)
                yield item

    def items(self) -> Iterator[dict[str, Array]]:
        if self._is_list_of_structs:
            for index in range(min(len(node._references) for node in self.fields.values())):
                yield {name: node._item(index) for name, node in self.fields.items()}
        elif self.fields:
            yield dict(self.fields)
        else:
            yield from ({"": item} for item in self.parts())

    def as_matrix(self, signals: int, samples: int, multiplexed: bool) -> Matrix | None:
        kind, data = self.sample_type, self.content
        if kind and data.chunks:
            return _tiling(self.files, data, Field(kind, 1, signals), multiplexed)
        is_compact = kind and data.id.get_create_plist().get_layout() == h5py.h5d.COMPACT
        offset = _compact_offset(self.files, data) if is_compact else data.id.get_offset()
        if not kind or offset is None or data.id.get_storage_size() != self.size:
            return None
        return parts.matrix_region(kind, offset, signals, samples, multiplexed)[0]


def _compact_offset(files: Files, data: Any) -> int | None:
    """Locate a compact array within its object's header, as h5py does not give its offset."""
    info, values = h5py.h5o.get_info(data.id), data[()].tobytes()
    if info.hdr.version != 1:
        return None  # later headers have a checksum, which a lossy setting would break
    # The layout message ends with its class, which is 0, the size and the values.
    lead = b"\0" + len(values).to_bytes(2, "little")
    base = data.file.userblock_size
    first_size = int.from_bytes(files.read(files.main, base + info.addr + 8, 4), "little")
    blocks = [(base + info.addr + 16, first_size)]
    for start, size in islice(blocks, info.hdr.nchunks):
        block, at = files.read(files.main, start, size), 0
        if (found := block.find(lead + values)) >= 0:
            return start + found + len(lead)
        while at + 24 <= len(block):
            kind, length, address, extent = struct.unpack_from("<HH4xQQ", block, at)
            blocks += [(base + address, extent)] if kind == _CONTINUATION else []
            at += 8 + length
    return None


def _tiling(files: Files, data: Any, record: Field, multiplexed: bool) -> Tiling | None:
    properties = data.id.get_create_plist()
    filters = [properties.get_filter(n)[0] for n in range(properties.get_nfilters())]
    whole, box = data.shape, properties.get_chunk()
    count, chunk_size = data.id.get_num_chunks(), math.prod(box)
    level = properties.get_filter_by_id(_DEFLATE)[1][0] if _DEFLATE in filters else 0
    if (
        filters != [known for known in (_SHUFFLE, _DEFLATE, _CHECKSUM) if known in filters]
        or (_DEFLATE in filters and level not in range(1, 10))
        or chunk_size * record.type.width > limits.MAX_BLOCK_BYTES
        or count > limits.MAX_TILES
        or 2 * count * chunk_size < data.size  # most of it was never written
    ):
        return None
    chunks: list[Any] = []
    data.id.chunk_iter(chunks.append)
    if any(chunk.filter_mask for chunk in chunks):
        return None
    # Some versions of the library count a chunk's offset from the end of MATLAB's own header.
    stored = partial(files.read, files.main, chunks[0].byte_offset)
    first = data.id.read_direct_chunk(chunks[0].chunk_offset)[1]
    base = 0 if stored(len(first)) == first else data.file.userblock_size
    axes = [axis for axis in range(len(whole)) if whole[axis] > 1 or box[axis] > 1]

    def picked(values: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(values[axis] for axis in (axes or [0])[:: 1 if multiplexed else -1])

    shape, trailer = picked(box), _CHECKSUM_BYTES * (_CHECKSUM in filters)
    tiles = [
        Tile(base + c.byte_offset, c.size - trailer, picked(c.chunk_offset), shape) for c in chunks
    ]
    tiling = Tiling(
        record,
        picked(whole),
        tuple(sorted(tiles)),
        is_transposed=not multiplexed,
        is_shuffled=_SHUFFLE in filters,
        level=level,
    )
    is_whole = tiling.level or all(tile.size == tiling.bytes_of(shape) for tile in tiles)
    return tiling if is_whole and tilings.is_sound(tiling) else None
