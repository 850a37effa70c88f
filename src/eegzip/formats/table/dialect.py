"""How a table is written, and what stands above it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from eegzip.formats.transcribed import check

# The kinds of columns, as in cells.c. Nothing is known yet of a `BLANK` one.
TEXT, NUMBER, BLANK, TIME, CLOCK = range(5)
# A space stands for any run of spaces and tabs. With the last, a comma can also be a decimal mark.
SEPARATORS = ",", ";", "\t", "|", " ", ", "
MOST_COLUMNS = 4096


class Dialect(NamedTuple):
    """All that it takes to find the numbers in a page."""

    separator: str
    point: str
    kinds: bytes = b""  # of the columns; none if each line is a channel
    skipped: int = 0  # cells that begin such a line, and are no samples

    @property
    def is_lengthwise(self) -> bool:
        return not self.kinds

    @property
    def stored(self) -> list[int]:
        """The columns that may have numbers. A table that runs lengthwise is stored as one."""
        return [place for place, kind in enumerate(self.kinds or [NUMBER]) if kind != TEXT]

    def as_facts(self) -> list[int]:
        return [SEPARATORS.index(self.separator), self.point == ",", self.skipped, *self.kinds]

    @classmethod
    def of_facts(cls, facts: Sequence[int]) -> Dialect:
        separator, has_comma, skipped, *kinds = facts
        check(separator in range(len(SEPARATORS)) and skipped >= 0 and len(kinds) <= MOST_COLUMNS)
        check(all(TEXT <= kind <= CLOCK for kind in kinds))
        dialect = cls(SEPARATORS[separator], "," if has_comma else ".", bytes(kinds), skipped)
        check(bool(dialect.stored))
        return dialect


class Heading(NamedTuple):
    dialect: Dialect
    encoding: int
    lead: bytes  # all before the first row, but for the end of its last line
    labels: Sequence[str] = ()  # for each column; one may be empty
    first_row: Sequence[str] = ()
    warnings: tuple[str, ...] = ()
