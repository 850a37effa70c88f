"""Runs tasks on this machine's cores."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

from eegzip.archive.job import Job
from eegzip.batch.tasks import Outcome, Task, run_task
from eegzip.layout.blocks import BLOCK_BYTES

# A file with this many blocks for each thread keeps them all busy by itself.
_BLOCKS_PER_THREAD = 4


def run_locally(tasks: Sequence[Task], job: Job) -> Iterator[Outcome]:
    """Small files get a thread each; large ones get all threads, one file at a time."""
    workers = job.settings.workers
    large = _BLOCKS_PER_THREAD * BLOCK_BYTES * workers
    small = [task for task in tasks if task.size < large]
    stop, lock = threading.Event(), threading.Lock()

    def run(task: Task, threads: int) -> Outcome:
        done = 0

        def progress(size: int) -> None:
            nonlocal done
            if stop.is_set():
                raise KeyboardInterrupt  # only the main thread gets the real one
            size = min(size, task.size - done)
            done += size
            with lock:
                job.progress(size)

        settings = replace(job.settings, threads=threads)
        outcome = run_task(task, replace(job, settings=settings, progress=progress))
        progress(task.size)
        return outcome

    pool = ThreadPoolExecutor(workers)
    try:
        share = max(1, workers // max(len(small), 1))
        for future in as_completed([pool.submit(run, task, share) for task in small]):
            yield future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    stop.clear()
    yield from (run(task, workers) for task in tasks if task.size >= large)
