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
        """Of the values, in bytes."""

    @property
    def sample_type(self) -> SampleType | None:
        """None unless it holds real numbers."""

    @property
    def place(self) -> object:
        """What tells it from the file's other arrays."""

    @property
    def is_cell(self) -> bool: ...

    def number_at(self, index: int) -> float:
        """One of its values, counted in MATLAB's order. It must have a `sample_type`."""

    def value(self) -> str | float | None:
        """Text, or a single finite number."""

    def holds(self, other: Any) -> bool: ...

    def parts(self, least_bytes: int = 0) -> Iterator[Array]:
        """A cell's items, or the fields of a struct's items. Smaller ones may be left out."""

    def items(self) -> Iterator[dict[str, Array]]:
        """The fields of each item of a struct."""

    def as_matrix(self, signals: int, samples: int, multiplexed: bool) -> Matrix | None:
        """Where its values lie. None if no layout can say."""
