"""Carries out a command on many files: the plan, a mirror's folders and manifest, and the tasks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from eegzip.batch.checking import Check
from eegzip.batch.clashes import restored_files
from eegzip.batch.mirror import Mirror
from eegzip.batch.outcome import Action, Outcome
from eegzip.batch.plan import Plan, plan
from eegzip.batch.tasks import Task
from eegzip.batch.walk import Scope
from eegzip.storage import durable
from eegzip.storage.folders import MirroredFolders, make_restricted

Record = Callable[[Outcome], object]

_SIZES_ONLY = "; only sizes were checked"
_NO_MANIFEST = (
    "has no manifest, so a missing file or a changed copy would go unnoticed; "
    "`compress --mirror` writes one"
)


class FolderJob:
    """A command on many files.

    `run_tasks` runs its tasks, locally or on a cluster. `record` and `warn` are called as results
    arrive.
    """

    def __init__(
        self,
        action: Action,
        scope: Scope,
        removes: bool,
        run_tasks: Callable[[Sequence[Task], Record], object],
        record: Record,
        warn: Callable[[str], object],
    ) -> None:
        self._scope, self._removes, self._run_tasks = scope, removes, run_tasks
        self._tell, self._warn = record, warn
        self._plan: Plan = plan(action, scope, removes)
        self._outcomes: list[Outcome] = []

    def compress(self) -> None:
        folder = self._scope.output_dir
        self._record_all(self._plan.settled)
        if not (self._scope.mirrors and folder):
            self._run(self._plan.tasks)
            return
        mirror = Mirror(folder, self._scope, self._plan, self._removes)
        with self._top(folder) as folders:
            mirror.begin()
            tasks = self._make_folders(folders, self._plan.tasks)
            self._run(mirror.guard(tasks) if self._removes else tasks)
            self._record_all(mirror.finish(self._outcomes))

    def read(self, is_quick: bool = False, dataset: Path | None = None) -> list[str]:
        """Test or restore, and return lines that tell the user whether the mirrors are complete."""
        check = Check(self._scope, self._plan, is_quick, self._removes)
        if dataset:
            mirror = self._scope.paths[0]
            check.compare(replace(self._scope, paths=[dataset], output_dir=mirror, mirrors=True))
        self._record_all(check.settled)
        if self._scope.mirrors and self._scope.output_dir:
            with self._top(self._scope.output_dir) as folders:
                self._run(self._make_folders(folders, check.tasks))
        else:
            self._run(check.tasks)
        if dataset and not self._has_failed:
            verdict = f"holds exactly the files of {dataset}" + _SIZES_ONLY * is_quick
            return [f"{self._scope.paths[0]}: {verdict}"]
        complete = [] if self._has_failed else check.manifests
        lines = [f"{top}: complete, by its manifest" + _SIZES_ONLY * is_quick for top in complete]
        return lines + [f"{folder}: {_NO_MANIFEST}" for folder in check.unlisted]

    @property
    def _has_failed(self) -> bool:
        return any(outcome.exit_code for outcome in self._outcomes)

    def _top(self, folder: Path) -> MirroredFolders:
        folders = MirroredFolders(folder, lambda path, text: self._warn(f"{path}: warning: {text}"))
        if folder in self._plan.folders:
            folders.make(folder, self._plan.folders[folder])
        else:
            make_restricted(folder, self._plan.root, 0)
        return folders

    def _make_folders(self, folders: MirroredFolders, tasks: Sequence[Task]) -> list[Task]:
        """Create the output folders, and return the tasks whose folder exists."""
        failed: set[Path] = set()
        for path, original in self._plan.folders.items():
            try:
                if path.parent in failed:
                    failed.add(path)
                elif path != self._scope.output_dir:
                    folders.make(path, original)
            except OSError as error:
                failed.add(path)
                self._record(Outcome.failure(original, error))
        return [task for task in tasks if task.target.folder not in failed]

    def _run(self, tasks: Sequence[Task]) -> None:
        syncs_together = self._removes and len(tasks) >= durable.MANY_FILES
        self._run_tasks(_synced_together(tasks) if syncs_together else tasks, self._record)

    def _record(self, outcome: Outcome) -> None:
        self._outcomes.append(outcome)
        self._tell(outcome)

    def _record_all(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            self._record(outcome)


def _synced_together(tasks: Sequence[Task]) -> list[Task]:
    """Sync in one go the folders and the earlier outputs that `--rm` will rely on."""
    outputs = [[task.target.folder, *_outputs(task)] for task in tasks]
    fingerprints = durable.sync_together({path for paths in outputs for path in paths})
    return [
        replace(task, synced=tuple(fingerprints[path] for path in paths if path in fingerprints))
        for task, paths in zip(tasks, outputs, strict=True)
    ]


def _outputs(task: Task) -> list[Path]:
    if task.action == "decompress":
        return list(restored_files(task))
    return [task.target.folder / task.target.name] if task.target.name else []
