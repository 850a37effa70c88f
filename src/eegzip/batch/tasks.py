"""The work on one file of a job. It runs alike on a thread and on another machine."""

from __future__ import annotations

import errno
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from eegzip.archive import restore
from eegzip.archive.copying import copy
from eegzip.archive.job import Into, Job
from eegzip.archive.result import Result, Skipped
from eegzip.batch.manifest import Holder
from eegzip.batch.outcome import Action, Outcome, Status
from eegzip.batch.walk import IgnoreReason
from eegzip.errors import EegzipError, InputError, NotARecordingError
from eegzip.settings.config import Settings
from eegzip.storage.checksums import digest_of
from eegzip.storage.durable import Fingerprint
from eegzip.storage.folders import make_restricted

# Such a name on a file that is no recording suggests a failed download, which deserves a word.
_RECORDING_SUFFIXES = (".edf", ".bdf", ".rec", ".gdf", ".cnt", ".vhdr", ".hea", ".set", ".lay")


# A mirror copies what is no recording. It wraps a dataset's own archive in another, so that
# restoring gives back that archive, and not what it holds. `check` holds a copy against the
# manifest, and `compare` a file of the dataset.
Step = Action | Literal["copy", "wrap", "check", "compare"]


@dataclass(frozen=True)
class Task:
    action: Step
    source: Path
    target: Into
    size: int  # of the source's files
    named: bool = False  # given by name, so that it is a failure if it is no recording
    label: Path = Path()  # the source's place among all those of the job
    mirrors: bool = False  # what cannot be compressed is copied
    keep_reason: str = ""  # as for a `Job`
    has_name_clash: bool = False
    companions: tuple[Path, ...] = ()
    expected: Holder | None = None  # what the manifest says of the source
    synced: tuple[Fingerprint, ...] = ()  # as for a `Job`
    ignore_reason: IgnoreReason | None = None  # why a mirror copies what it could compress

    @property
    def files(self) -> tuple[Path, ...]:
        return self.source, *self.companions


def compress(source: Path, target: Into, job: Job) -> Result:
    """Import the encoder only now, so that testing and restoring do not wait for NumPy."""
    from eegzip.archive.compress import compress

    return compress(source, target, job)


def run_task(task: Task, job: Job) -> Outcome:
    """Run one task. An error becomes its outcome, so one bad file never stops the rest."""
    job = job._replace(
        is_batch=True,
        keep_reason=task.keep_reason,
        has_name_clash=task.has_name_clash,
        mirrors=task.mirrors,
        make_folder=partial(
            make_restricted, task.target.folder, task.source.parent, len(task.label.parent.parts)
        ),
        synced=task.synced,
    )
    if job.settings.debug_dir:
        folder = Path(job.settings.debug_dir, task.label)
        job = job._replace(settings=replace(job.settings, debug_dir=str(folder)))
    try:
        if task.expected and _has_changed(task.source, task.expected):
            return _changed(task, job)
        return _ACTIONS[task.action](task, job)
    except (EegzipError, OSError) as error:
        return Outcome.failure(task.source, error)
    except MemoryError:
        return Outcome.failure(task.source, OSError(errno.ENOMEM, "out of memory", task.source))
    except Exception as error:
        cause = f"{task.source}: a bug in eegzip, please report it: {error!r}"
        return Outcome.failure(task.source, EegzipError(cause))


def _has_changed(path: Path, expected: Holder) -> bool:
    if not expected.is_archive(path.name):
        return digest_of(path).sha256 != expected.items[0].sha256
    try:
        return Holder.of_archive(path).items != expected.items
    except InputError:
        return False  # decoding says better what is wrong, and fails


def _changed(task: Task, job: Job) -> Outcome:
    """Restore a file that differs from the manifest, as it may be the only copy.

    Nothing is overwritten or deleted.
    """
    cause = "has changed since the manifest listed it"
    if task.action == "compare":
        cause = "differs from what the mirror holds"
    elif task.action in ("decompress", "copy"):
        cautious = job._replace(force=False, remove_source=False)
        outcome = run_task(replace(task, expected=None), cautious)
        cause += "; it is not restored" if outcome.exit_code else "; it is restored as it is now"
    return Outcome.failure(task.source, InputError(f"{task.source}: {cause}"))


def _outcome(task: Task, result: Result, word: Status = "done") -> Outcome:
    return Outcome(task.source, "skipped" if isinstance(result, Skipped) else word, result)


def _test(task: Task, job: Job) -> Outcome:
    return _outcome(task, restore.check(task.source, job))


def _decompress(task: Task, job: Job) -> Outcome:
    return _outcome(task, restore.restore(task.source, task.target, job))


def _checked(task: Task, job: Job) -> Outcome:
    sizes = Result(output=None, original_bytes=task.size, archive_bytes=task.size, samples=0)
    return _outcome(task, sizes)


def _copy(task: Task, job: Job) -> Outcome:
    name = task.source.name
    result, digest = copy(task.source, task.target.folder / name, job)
    made = ((name, Holder.of_copy(name, digest)),)
    return _outcome(task, result, "copied")._replace(made=made, ignore_reason=task.ignore_reason)


def _archived(task: Task, result: Result, word: Status = "done") -> Outcome:
    made = [(Path(result).name, Holder.of_archive(Path(result)))] if task.mirrors else []
    return _outcome(task, result, word)._replace(made=tuple(made))


def _wrap(task: Task, job: Job) -> Outcome:
    exact = Settings(
        **{key: getattr(job.settings, key) for key in ("threads", "verify", "recovery")}
    )
    job = job._replace(settings=exact, wraps=True, remove_source=False)
    return _archived(task, compress(task.source, task.target, job), "copied")


def _compress(task: Task, job: Job) -> Outcome:
    try:
        return _archived(task, compress(task.source, task.target, job))
    except FileNotFoundError:
        # A second job may have come first, or a worker that died just after it had finished.
        archive = task.target.folder / (task.target.name or "")
        if not (job.deletes and task.size and archive.is_file()) or os.path.lexists(task.source):
            raise
        result = replace(restore.check(archive, job), output=archive)
        return _archived(task, result, "skipped")
    except NotARecordingError as error:
        if task.named and not task.mirrors:
            raise
        outcome = _copy(task, job) if task.mirrors else Outcome(task.source, "ignored")
        is_suspect = task.source.name.lower().removesuffix(".gz").endswith(_RECORDING_SUFFIXES)
        return outcome._replace(message=str(error) if is_suspect else "")
    except InputError as error:
        if not task.mirrors or task.source.is_dir():
            raise
        copies = [_copy(replace(task, source=path), job) for path in reversed(task.files)]
        made = tuple(pair for outcome in copies for pair in outcome.made)
        failure = Outcome.failure(task.source, error)
        return failure._replace(message=f"{failure.message}; the mirror has it as it is", made=made)


_ACTIONS = {
    "compress": _compress,
    "decompress": _decompress,
    "test": _test,
    "copy": _copy,
    "wrap": _wrap,
    "check": _checked,
    "compare": _checked,
}
