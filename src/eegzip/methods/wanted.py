"""The part of a group that a reader needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Wanted(NamedTuple):
    """A decoder may leave anything in the rest of its array."""

    rows: Sequence[int]
    start: int
    stop: int

    @classmethod
    def all_of(cls, signals: int, length: int) -> Wanted:
        return cls(range(signals), 0, length)
