"""Intermediate variables, collected from the code that really runs, for debug dumps."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from numpy.typing import NDArray

Columns = Mapping[str, "NDArray[Any] | Sequence[object]"]

# The table with a row for each sample. Each signal gets a file of its own for it.
SAMPLES = "samples"


class Table(NamedTuple):
    name: str
    signal: int
    columns: Columns


class Trace:
    """The tables of one block. A method addresses signals by their rows in its array."""

    def __init__(
        self,
        wanted: Container[int] = (),  # signal numbers in the recording
        signals: Sequence[int] = (),  # the number of each row
        tables: list[Table] | None = None,
    ) -> None:
        self.wanted, self.signals, self.tables = wanted, signals, [] if tables is None else tables

    def of_signals(self, signals: Sequence[int]) -> Trace:
        return Trace(self.wanted, signals, self.tables)

    def of_rows(self, rows: Sequence[int]) -> Trace:
        return self.of_signals([self.signals[row] for row in rows]) if self.signals else self

    def apart(self) -> Trace:
        """Return a copy with its own tables, for a trial encoding."""
        return Trace(self.wanted, self.signals)

    def wanted_rows(self) -> list[int]:
        return [row for row, signal in enumerate(self.signals) if signal in self.wanted]

    def wants(self, row: int) -> bool:
        return bool(self.signals) and self.signals[row] in self.wanted

    def add(self, name: str, row: int, columns: Columns) -> None:
        self.tables.append(Table(name, self.signals[row], columns))
