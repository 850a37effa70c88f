"""What the readers of all versions of MAT files give."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Protocol

from eegzip.layout.arrangement import Matrix
from eegzip.layout.model import SampleType


class Array(Protocol):
    """A variable, or a part of one. Its values are read only when asked for."""

    @property
    def name(self) -> str: ...

    @property
    def shape(self) -> tuple[int, ...]:
        """As MATLAB gives it, with the fastest axis first."""

    @property
    def size(self) -> int:
        """The size of the values, in bytes."""

    @property
    def sample_type(self) -> SampleType | None:
        """The type of the values, or None unless they are real numbers."""

    @property
    def place(self) -> object:
        """A value that identifies this array within its file."""

    @property
    def is_cell(self) -> bool: ...

    def number_at(self, index: int) -> float:
        """Return one value, indexed in MATLAB's order. The array must have a `sample_type`."""

    def value(self) -> str | float | None:
        """Return its text or its single finite number, or else None."""

    def holds(self, other: Any) -> bool: ...

    def parts(self, least_bytes: int = 0) -> Iterator[Array]:
        """Yield a cell's items or a struct's fields. Those below `least_bytes` may be left out."""

    def items(self) -> Iterator[dict[str, Array]]:
        """Yield the fields of each item of a struct."""

    def as_matrix(self, signals: int, samples: int, multiplexed: bool) -> Matrix | None:
        """Return where its values lie, or None if no layout can describe that."""
