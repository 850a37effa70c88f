"""The outcome of a command for one file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from eegzip.archive.result import Result
from eegzip.errors import EegzipError, exit_code, explain

if TYPE_CHECKING:
    from eegzip.batch.manifest import Holder
    from eegzip.batch.walk import IgnoreReason

Action = Literal["compress", "decompress", "test"]
Status = Literal["done", "copied", "skipped", "ignored", "failed", "unexpected"]


class Outcome(NamedTuple):
    source: Path
    status: Status
    result: Result | None = None
    message: str = ""
    exit_code: int = 0
    ignore_reason: IgnoreReason | None = None
    made: tuple[tuple[str, Holder], ...] = ()  # for a mirror's manifest, each with its name

    @classmethod
    def failure(cls, source: Path, error: EegzipError | OSError) -> Outcome:
        return cls(source, "failed", message=explain(error), exit_code=exit_code(error))
