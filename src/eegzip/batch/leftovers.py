"""Finds what an earlier run has left in a mirror, and the dataset no longer accounts for."""

from __future__ import annotations

import filecmp
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from eegzip.batch.outcome import Outcome
from eegzip.batch.tasks import Task
from eegzip.batch.walk import Passed
from eegzip.storage import replacing
from eegzip.storage.new_file import is_partial


def find_leftovers(
    originals: Mapping[Path, Path], tasks: Sequence[Task], outcomes: Sequence[Outcome]
) -> Iterator[Outcome]:
    """`originals` has the dataset's folder for each of the mirror's. Nothing is deleted."""
    outputs = (outcome.result.output for outcome in outcomes if outcome.result)
    known = {os.path.abspath(path) for path in (*originals, *outputs) if path}
    failed = {outcome.source for outcome in outcomes if outcome.status == "failed"}
    for task in tasks:
        if task.source in failed:
            names = [task.target.name or "", *(path.name for path in task.files)]
            known.update(os.path.abspath(task.target.folder / name) for name in names)
    for folder, original in originals.items():
        for path in sorted(folder.iterdir()):
            if os.path.abspath(path) not in known and not is_partial(path.name):
                yield from _judge(path, original / path.name, failed)


def _judge(path: Path, namesake: Path, failed: set[Path]) -> Iterator[Outcome]:
    if namesake in failed:
        return
    if not (path.is_file() and namesake.is_file()):
        warning = f"{path}: warning: nothing in the dataset accounts for it; it stays"
        yield Outcome(path, "ignored", message=warning, passed=Passed.LEFTOVER)
    elif not filecmp.cmp(path, namesake, shallow=False):
        cause = "would be restored in the place of what its archive now holds"
        yield Outcome.failure(path, replacing.in_the_way(path, cause, "move it away"))
