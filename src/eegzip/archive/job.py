"""The options of a compression or a restore, apart from its files."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from eegzip.pipeline.totals import Progress, ignore
from eegzip.settings.config import Settings
from eegzip.storage.durable import Fingerprint
from eegzip.storage.names import is_spelled_as_folder
from eegzip.storage.operation import Operation
from eegzip.storage.replacing import Intent

_PATIENCE_SECONDS = 2


class Into(NamedTuple):
    """A folder to write into. The user has not named the file, so `-f` overwrites less."""

    folder: Path
    name: str | None = None  # of an archive, where a plan has chosen it


def target_of(output: str | os.PathLike[str]) -> Path | Into:
    """Return the file that the user has named, or the folder to write into, which it makes."""
    if not is_spelled_as_folder(output):
        return Path(output)
    Path(output).mkdir(parents=True, exist_ok=True)
    return Into(Path(output))


class Job(NamedTuple):
    settings: Settings = Settings()
    force: bool = False  # overwrite an existing output, where the rule allows that
    remove_source: bool = False
    progress: Progress = ignore
    notify: Callable[[str], object] = ignore  # receives messages about waiting
    # A task of a batch accepts an earlier run's outputs as done, and relies on the plan to know
    # whether other recordings need its files.
    is_batch: bool = False
    is_recursive: bool = False
    follows_links: bool = False  # a header may then name a link that leads out of its folder
    wraps: bool = False  # the source is stored as it is, whatever it holds
    keep_reason: str = ""  # why the source stays, even with `remove_source`
    has_name_clash: bool = False  # another task wants the name of an output for other bytes
    mirrors: bool = False  # an earlier run's output gets today's permissions and times
    make_folder: Callable[[], object] | None = None  # called once there is something to write
    synced: tuple[Fingerprint, ...] = ()  # as for an `Operation`

    @property
    def deletes(self) -> bool:
        return self.remove_source and not self.keep_reason

    def intent(self, is_named: bool, is_exact: bool) -> Intent:
        is_folder_job = self.is_batch or self.is_recursive
        said = self.force, is_named, is_exact, self.remove_source
        return Intent(*said, is_folder_job, self.has_name_clash, self.mirrors)

    def lock(self, sources: list[Path], outputs: list[Path]) -> Operation:
        """Lock what the work reads and writes. With `--rm`, it will also remove what it reads.

        This waits for any other eegzip that is using these paths.
        """
        due = time.monotonic() + _PATIENCE_SECONDS

        def waiting(folder: str) -> None:
            nonlocal due
            self.progress(0)
            if time.monotonic() > due:
                due = math.inf
                self.notify(f"waiting for another task or eegzip, which uses files in {folder}")

        if self.make_folder:
            self.make_folder()
        removes = sources if self.deletes else []
        operation = Operation(sources, outputs, removes, waiting, self.synced)
        if self.remove_source and self.keep_reason:
            operation.keep(self.keep_reason)
        return operation
