"""Runs tasks on this machine's cores."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace

from eegzip.archive.job import Job
from eegzip.batch.outcome import Outcome
from eegzip.batch.tasks import Task, run_task
from eegzip.layout.blocks import BLOCK_BYTES

# A file with this many blocks for each thread keeps them all busy by itself.
_BLOCKS_PER_THREAD = 4
_POLL_SECONDS = 0.5  # Windows interrupts no endless wait


def run_locally(tasks: Sequence[Task], job: Job, record: Callable[[Outcome], object]) -> None:
    """Run small files on a thread each, and large ones on all threads, one at a time."""
    workers = job.settings.workers
    least_large = _BLOCKS_PER_THREAD * BLOCK_BYTES * workers
    small = [task for task in tasks if task.size < least_large]
    large = [task for task in tasks if task.size >= least_large]
    _run_side_by_side(small, workers, max(1, workers // max(len(small), 1)), job, record)
    _run_side_by_side(large, 1, workers, job, record)


def _run_side_by_side(
    tasks: Sequence[Task], width: int, threads: int, job: Job, record: Callable[[Outcome], object]
) -> None:
    """Run tasks off the main thread, so that Ctrl-C cannot lose a finished task's record."""
    stop, lock = threading.Event(), threading.Lock()
    settings = replace(job.settings, threads=threads)

    def run(task: Task) -> None:
        done = 0

        def progress(size: int) -> None:
            nonlocal done
            if stop.is_set():
                raise KeyboardInterrupt
            size = min(size, task.size - done)
            done += size
            with lock:
                job.progress(size)

        outcome = run_task(task, job._replace(settings=settings, progress=progress))
        with lock:
            record(outcome)
            job.progress(task.size - done)

    pool = ThreadPoolExecutor(width)
    try:
        pending = {pool.submit(run, task) for task in tasks}
        while pending:
            ended, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
            for future in ended:
                future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
