"""The work on one file of a job. It runs alike on a thread and on another machine."""

from __future__ import annotations

import errno
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from eegzip.archive import restore
from eegzip.archive.compress import compress
from eegzip.archive.job import Job
from eegzip.archive.result import Result
from eegzip.batch import rerun
from eegzip.errors import EegzipError, NotARecordingError, exit_code, explain

Action = Literal["compress", "decompress", "test"]
Status = Literal["done", "skipped", "ignored", "failed"]

# Such a name on a file that is no recording suggests a failed download, which deserves a word.
_RECORDING_SUFFIXES = (".edf", ".bdf", ".rec", ".gdf", ".cnt", ".vhdr", ".hea", ".set")


@dataclass(frozen=True)
class Task:
    action: Action
    source: Path
    target: Path  # the archive to write, or the folder to restore into
    size: int  # of the source's files
    named: bool  # given by name, so that it is a failure if it is no recording
    label: Path = Path()  # the source's place among all those of the job
    shares_files: bool = False  # another recording of the job needs one of its files


@dataclass(frozen=True)
class Outcome:
    source: Path
    status: Status
    result: Result | None = None
    message: str = ""
    exit_code: int = 0

    @classmethod
    def failure(cls, source: Path, error: EegzipError | OSError) -> Outcome:
        return cls(source, "failed", message=explain(error), exit_code=exit_code(error))


def run_task(task: Task, job: Job) -> Outcome:
    """Errors become outcomes: one bad file never stops the rest."""
    if job.settings.debug_dir:
        folder = Path(job.settings.debug_dir, task.label)
        job = replace(job, settings=replace(job.settings, debug_dir=str(folder)))
    try:
        if task.action == "test":
            return Outcome(task.source, "done", restore.check(task.source, job))
        return _compress(task, job) if task.action == "compress" else _decompress(task, job)
    except NotARecordingError as error:
        if task.named:
            return Outcome.failure(task.source, error)
        suspect = task.source.suffix.lower() in _RECORDING_SUFFIXES
        return Outcome(task.source, "ignored", message=str(error) if suspect else "")
    except (EegzipError, OSError) as error:
        return Outcome.failure(task.source, error)
    except MemoryError:
        return Outcome.failure(task.source, OSError(errno.ENOMEM, "out of memory", task.source))
    except Exception as error:
        cause = f"{task.source}: a fault in eegzip, please report it: {error!r}"
        return Outcome.failure(task.source, EegzipError(cause))


def _compress(task: Task, job: Job) -> Outcome:
    kept = job.remove_source and task.shares_files
    job = replace(job, remove_source=job.remove_source and not kept, make_folders=True)
    status: Status = "skipped"
    result = None
    if job.remove_source and task.size and not os.path.lexists(task.source):
        # A cluster repeats the task of a worker that died, perhaps just after it had finished.
        result = replace(restore.check(task.target, job), output=task.target)
    elif task.target.is_file() and not job.force:
        result = rerun.already_compressed(task.source, task.target, job)
    if result is None:
        status, result = "done", compress(task.source, task.target, job)
    if kept:
        warning = "it is not removed, because another recording names one of its files too"
        result = replace(result, warnings=(*result.warnings, warning))
    return Outcome(task.source, status, result)


def _decompress(task: Task, job: Job) -> Outcome:
    result = None if job.force else rerun.already_restored(task.source, task.target, job)
    if result:
        return Outcome(task.source, "skipped", result)
    job = replace(job, make_folders=True)
    return Outcome(
        task.source, "done", restore.restore(task.source, restore.Into(task.target), job)
    )
