"""Runs tasks on a Dask cluster whose workers see the same files under the same paths."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from eegzip import extras
from eegzip.archive.job import Job
from eegzip.batch.outcome import Outcome
from eegzip.batch.tasks import Task, run_task
from eegzip.errors import EegzipError
from eegzip.pipeline.totals import ignore
from eegzip.threads.pool import one_blas_thread

_CONNECT_SECONDS = 10


def run_on_cluster(
    tasks: Sequence[Task], job: Job, record: Callable[[Outcome], object], address: str
) -> None:
    """Run the tasks on Dask.

    It can safely repeat those of a dead worker, whose unfinished outputs have no names.
    """
    distributed = extras.require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EegzipError(f"cannot reach the scheduler at {address}: {error}") from None
    # Dask gives each task one core.
    settings = replace(job.settings, threads=job.settings.threads or 1)
    if settings.debug_dir:
        settings = replace(settings, debug_dir=os.path.abspath(settings.debug_dir))
    remote = job._replace(settings=settings, progress=ignore, notify=ignore)
    with client:
        futures = client.map(_run, list(map(_placed, tasks)), job=remote, pure=False)
        unrecorded = dict(zip(futures, tasks, strict=True))
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                record(_outcome(future, unrecorded[future]))
                job.progress(unrecorded.pop(future).size)
        except KeyboardInterrupt:
            for future, task in unrecorded.items():
                if future.done():
                    record(_outcome(future, task))
            raise


def _placed(task: Task) -> Task:
    """Return the task with absolute paths, because workers have another working folder."""
    target = task.target._replace(folder=task.target.folder.absolute())
    others = tuple(path.absolute() for path in task.companions)
    return replace(task, source=task.source.absolute(), target=target, companions=others)


def _outcome(future: Any, task: Task) -> Outcome:
    try:
        return future.result()._replace(source=task.source)
    except Exception as error:  # whatever the cluster reports, the other files go on
        cause = f"{task.source}: the cluster could not finish it: {error!r}"
        return Outcome.failure(task.source, EegzipError(cause))


def _run(task: Task, job: Job) -> Outcome:
    with one_blas_thread():
        return run_task(task, job)
