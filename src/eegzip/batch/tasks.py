"""The work on one file of a job. It runs alike on a thread and on another machine."""

from __future__ import annotations

import errno
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from eegzip.archive import restore
from eegzip.archive.compress import SHARED_WARNING, compress
from eegzip.archive.job import Into, Job
from eegzip.archive.result import Result, Skipped
from eegzip.errors import EegzipError, NotARecordingError, exit_code, explain

Action = Literal["compress", "decompress", "test"]
Status = Literal["done", "skipped", "ignored", "failed"]

# What was left alone, where "not a recording" would mislead.
IS_LINK = "symbolic link, not followed"
IS_REPOSITORY = "version control folder, not entered"
_RIVAL_WARNING = "it is not removed, because another archive holds other files of the same name"

# Such a name on a file that is no recording suggests a failed download, which deserves a word.
_RECORDING_SUFFIXES = (".edf", ".bdf", ".rec", ".gdf", ".cnt", ".vhdr", ".hea", ".set")


@dataclass(frozen=True)
class Task:
    action: Action
    source: Path
    target: Into
    size: int  # of the source's files
    named: bool  # given by name, so that it is a failure if it is no recording
    label: Path = Path()  # the source's place among all those of the job
    shares_files: bool = False  # another recording needs one of its files, or wants its name


@dataclass(frozen=True)
class Outcome:
    source: Path
    status: Status
    result: Result | None = None
    message: str = ""
    exit_code: int = 0
    kind: str = ""  # `IS_LINK` or `IS_REPOSITORY`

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
        return _convert(task, job)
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


def _convert(task: Task, job: Job) -> Outcome:
    job = replace(job, is_batch=True, shares_files=task.shares_files)
    if task.action == "compress":
        result, warning = _compress(task, job), SHARED_WARNING
    else:
        result, warning = restore.restore(task.source, task.target, job), _RIVAL_WARNING
    if job.remove_source and not job.deletes:
        result = replace(result, warnings=(*result.warnings, warning))
    return Outcome(task.source, "skipped" if isinstance(result, Skipped) else "done", result)


def _compress(task: Task, job: Job) -> Result:
    try:
        return compress(task.source, task.target, job)
    except FileNotFoundError:
        # A second job may have come first, or a worker that died just after it had finished.
        archive = task.target.folder / (task.target.name or "")
        if not (job.deletes and task.size and archive.is_file()) or os.path.lexists(task.source):
            raise
        return Skipped(**vars(replace(restore.check(archive, job), output=archive)))
