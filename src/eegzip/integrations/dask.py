"""Runs tasks on a Dask cluster whose workers see the same files under the same paths."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

from eegzip import extras
from eegzip.archive.job import Job, no_progress
from eegzip.archive.pool import one_blas_thread
from eegzip.batch.tasks import Outcome, Task, run_task
from eegzip.errors import EegzipError

_CONNECT_SECONDS = 10


def run_on_cluster(tasks: Sequence[Task], job: Job, address: str) -> Iterator[Outcome]:
    """Dask repeats the tasks of a worker that dies. An unfinished output has no name to trip on."""
    distributed = extras.require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EegzipError(f"cannot reach the scheduler at {address}: {error}") from None
    # Dask gives each task one core.
    settings = replace(job.settings, threads=job.settings.threads or 1)
    if settings.debug_dir:
        settings = replace(settings, debug_dir=os.path.abspath(settings.debug_dir))
    remote = replace(job, settings=settings, progress=no_progress)
    with client:
        placed = [replace(t, source=t.source.absolute(), target=t.target.absolute()) for t in tasks]
        futures = client.map(_run, placed, job=remote, pure=False)
        task_of = {future.key: task for future, task in zip(futures, tasks, strict=True)}
        for future in distributed.as_completed(futures, loop=client.loop):
            task = task_of[future.key]
            job.progress(task.size)
            try:
                outcome = replace(future.result(), source=task.source)
            except Exception as error:  # whatever the cluster reports, the other files go on
                cause = f"{task.source}: the cluster could not finish it: {error!r}"
                outcome = Outcome.failure(task.source, EegzipError(cause))
            yield outcome


def _run(task: Task, job: Job) -> Outcome:
    with one_blas_thread():
        return run_task(task, job)
