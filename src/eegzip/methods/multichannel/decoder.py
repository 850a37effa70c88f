"""The binding to decoder.c, which is the one decoder of this method. It needs no NumPy."""

from __future__ import annotations

import ctypes
from array import array
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from eegzip.coding.wire import Cursor
from eegzip.native import Kernel, address_of, succeed

_new = Kernel("ez_new_group", "int int any")
_read = Kernel("ez_read_group", "path any any int any int")
_decode = Kernel("ez_decode", "path any int int int any int any any any int")
_facts = Kernel("ez_group_facts", "any any")
_close = Kernel("ez_close_group", "any")


class Stage(IntEnum):
    """How far decoding goes. All but the last give 32-bit integers, for dumps."""

    SYMBOLS, ERRORS, INDICES, INTEGERS, SAMPLES = range(5)


class Facts(NamedTuple):
    """The fields of a model in C. Those whose names begin with `at` are addresses."""

    memory: int
    segment_count: int
    at_segment_ends: int
    folds: int
    at_filters: int
    references: int
    lags: int
    ahead: int


class Coded(NamedTuple):
    """Some segments of a group, which lie end to end from `offset` on."""

    data: bytes = b""
    offset: int = 0
    sizes: Sequence[int] = ()


class Model:
    """All of a group but its segments. Once it is read, threads may share it."""

    handle = 0

    def __init__(self, signals: int, length: int, integers: Any = None) -> None:
        """For another method's group, `integers` is an array of signals x length in int32."""
        self.signals, self.length = signals, length
        self.ends: list[int] = []  # of the segments; none if the model holds the samples too
        self._kept = [] if integers is None else [memoryview(integers)]  # C points into these
        self.handle = _new(signals, length, None if integers is None else address_of(integers))
        if not self.handle:
            raise MemoryError

    def __del__(self, close: Kernel = _close) -> None:
        if self.handle:
            close(self.handle)

    @classmethod
    def read(cls, cursor: Cursor, signals: int, length: int, has_segments: bool = False) -> Model:
        model = cls(signals, length)
        model.read_with(_read, cursor, has_segments)
        _, count, at, *_ = model.facts()
        model.ends = array("i", ctypes.string_at(at, 4 * count) if count else b"").tolist()
        return model

    def read_with(self, kernel: Kernel, cursor: Cursor, *options: int) -> None:
        """Let a kernel read a part of the model."""
        data, position = cursor.data, ctypes.c_int64(cursor.position)
        if not any(view.obj is data for view in self._kept):
            self._kept.append(memoryview(data))
        succeed(kernel(self.handle, data, len(data), ctypes.byref(position), *options))
        cursor.position = position.value

    def facts(self) -> Facts:
        found = array("q", bytes(8 * len(Facts._fields)))
        _facts(self.handle, address_of(found))
        return Facts(*found)

    @property
    def memory(self) -> int:
        return self.facts().memory + sum(view.nbytes for view in self._kept)

    def decode(
        self,
        coded: Coded,
        start: int,
        stop: int,
        target: object,
        description: array[int],
        place: int,
        stage: Stage = Stage.SAMPLES,
    ) -> None:
        """Write the samples `start:stop` into the buffer `target`, from its sample `place` on.

        `coded` has just the segments that they touch. The `description` is from `layout.groups`,
        and says which signals are wanted and where each goes.
        """
        sizes = array("q", coded.sizes)
        segments = address_of(coded.data) + coded.offset, len(coded.data) - coded.offset
        where = address_of(target), address_of(description), place
        succeed(_decode(self.handle, stage, start, stop, *segments, address_of(sizes), *where))
