"""The work on one file of a job. It runs alike on a thread and on another machine."""

from __future__ import annotations

import errno
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from eegzip.archive import restore
from eegzip.archive.compress import compress
from eegzip.archive.copying import copy
from eegzip.archive.job import Into, Job
from eegzip.archive.result import Result, Skipped
from eegzip.batch.outcome import Action, Outcome, Status
from eegzip.errors import EegzipError, InputError, NotARecordingError
from eegzip.settings.config import Settings
from eegzip.storage import status

# Such a name on a file that is no recording suggests a failed download, which deserves a word.
_RECORDING_SUFFIXES = (".edf", ".bdf", ".rec", ".gdf", ".cnt", ".vhdr", ".hea", ".set", ".lay")


@dataclass(frozen=True)
class Task:
    """A mirror has two more actions. It wraps a dataset's own archive in another, so that
    restoring the mirror gives back that archive, and not what it holds."""

    action: Action | Literal["copy", "wrap"]
    source: Path
    target: Into
    size: int  # of the source's files
    named: bool  # given by name, so that it is a failure if it is no recording
    label: Path = Path()  # the source's place among all those of the job
    mirrors: bool = False  # what cannot be compressed is copied
    keep_reason: str = ""  # as for a `Job`
    has_rival: bool = False
    companions: tuple[Path, ...] = ()

    @property
    def files(self) -> tuple[Path, ...]:
        return self.source, *self.companions


def run_task(task: Task, job: Job) -> Outcome:
    """Errors become outcomes: one bad file never stops the rest."""
    job = job._replace(is_batch=True, keep_reason=task.keep_reason, has_rival=task.has_rival)
    if job.settings.debug_dir:
        folder = Path(job.settings.debug_dir, task.label)
        job = job._replace(settings=replace(job.settings, debug_dir=str(folder)))
    try:
        return _ACTIONS[task.action](task, job)
    except (EegzipError, OSError) as error:
        return Outcome.failure(task.source, error)
    except MemoryError:
        return Outcome.failure(task.source, OSError(errno.ENOMEM, "out of memory", task.source))
    except Exception as error:
        cause = f"{task.source}: a fault in eegzip, please report it: {error!r}"
        return Outcome.failure(task.source, EegzipError(cause))


def _outcome(task: Task, result: Result, word: Status = "done") -> Outcome:
    return Outcome(task.source, "skipped" if isinstance(result, Skipped) else word, result)


def _test(task: Task, job: Job) -> Outcome:
    return _outcome(task, restore.check(task.source, job))


def _decompress(task: Task, job: Job) -> Outcome:
    return _outcome(task, restore.restore(task.source, task.target, job))


def _copy(task: Task, job: Job) -> Outcome:
    return _outcome(task, copy(task.source, task.target.folder / task.source.name, job), "copied")


def _wrap(task: Task, job: Job) -> Outcome:
    exact = Settings(threads=job.settings.threads, verify=job.settings.verify)
    job = job._replace(settings=exact, wraps=True, keep_reason="it is an archive already")
    return _outcome(task, replace(compress(task.source, task.target, job), warnings=()), "copied")


def _compress(task: Task, job: Job) -> Outcome:
    try:
        result = compress(task.source, task.target, job)
        if task.mirrors and isinstance(result, Skipped) and not job.deletes:
            statuses = [status.Status.of(path.stat()) for path in task.files]
            status.apply(status.for_archive(statuses), Path(result))
        return _outcome(task, result)
    except FileNotFoundError:
        # A second job may have come first, or a worker that died just after it had finished.
        archive = task.target.folder / (task.target.name or "")
        if not (job.deletes and task.size and archive.is_file()) or os.path.lexists(task.source):
            raise
        result = replace(restore.check(archive, job), output=archive)
        return Outcome(task.source, "skipped", result)
    except NotARecordingError as error:
        if task.named and not task.mirrors:
            raise
        outcome = _copy(task, job) if task.mirrors else Outcome(task.source, "ignored")
        is_suspect = task.source.suffix.lower() in _RECORDING_SUFFIXES
        return outcome._replace(message=str(error) if is_suspect else "")
    except InputError as error:
        if not task.mirrors or task.source.is_dir():
            raise
        for path in reversed(task.files):
            _copy(replace(task, source=path), job)
        failure = Outcome.failure(task.source, error)
        return failure._replace(message=f"{failure.message}; the mirror has it as it is")


_ACTIONS = {
    "compress": _compress,
    "decompress": _decompress,
    "test": _test,
    "copy": _copy,
    "wrap": _wrap,
}
