"""What a caller asks for, apart from which files."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from eegzip.pipeline.totals import Progress, ignore
from eegzip.settings.config import Settings
from eegzip.storage.operation import Operation
from eegzip.storage.replacing import Intent


class Into(NamedTuple):
    """A target whose name the user has not given, so that `-f` means less."""

    folder: Path
    name: str | None = None  # of an archive, where a plan has chosen it


@dataclass(frozen=True)
class Job:
    settings: Settings = field(default_factory=Settings)
    force: bool = False  # replace an existing output, where the rule allows that
    remove_source: bool = False
    progress: Progress = ignore
    notify: Callable[[str], object] = ignore  # told why nothing seems to happen
    # One of many. It makes its folders, takes an earlier run's outputs for done, and relies on
    # its plan to know whether other recordings need its files.
    is_batch: bool = False
    has_rival: bool = False  # as in `Intent`

    def intent(self, is_named: bool, is_exact: bool) -> Intent:
        facts = self.remove_source, self.is_batch, self.has_rival
        return Intent(self.force, is_named, is_exact, *facts)

    def claim(self, sources: list[Path], outputs: list[Path]) -> Operation:
        """Waits for any other eegzip that is using these paths."""
        told = set()

        def waiting(folder: str) -> None:
            self.progress(0)
            if folder not in told and not self.is_batch:
                told.add(folder)
                self.notify(f"waiting for another eegzip, which is using files in {folder}")

        if self.is_batch:
            outputs[0].parent.mkdir(parents=True, exist_ok=True)
        return Operation(sources, outputs + (sources if self.remove_source else []), waiting)
