"""Finds the tasks of a job that would put different bytes under one name."""

from __future__ import annotations

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from eegzip.batch.tasks import Task
from eegzip.errors import InputError
from eegzip.storage import kinds, names
from eegzip.storage.checksums import sha256_of

_Content = bytes | Path  # a SHA-256, or the file that would be copied


def mark_clashes(tasks: list[Task]) -> list[Task]:
    outputs = {task: _outputs(task) for task in tasks}
    contents = defaultdict(set)
    for files in outputs.values():
        for place, content in files.items():
            contents[place].add(content)
    # Through a link, a file that is yet to be read may lie among the outputs.
    for task in tasks:
        if task.mirrors and (place := names.key(Path(os.path.realpath(task.source)))) in contents:
            contents[place].add(task.source)
    disputed = {
        place for place, own in contents.items() if len(own) > 1 and len({*map(_sum, own)}) > 1
    }
    return [replace(task, has_name_clash=not disputed.isdisjoint(outputs[task])) for task in tasks]


def _sum(content: _Content) -> _Content:
    try:
        return sha256_of(content) if isinstance(content, Path) else content
    except OSError:
        return content


def _outputs(task: Task) -> dict[tuple[str, str], _Content]:
    if not os.path.isfile(task.source):
        return {}
    if task.action != "decompress":
        return {names.key(task.target.folder / task.source.name): task.source}
    twin = task.source.with_name(task.source.name.swapcase())
    heeds_case = task.target.folder == task.source.parent and not os.path.exists(twin)
    place = names.place if heeds_case else names.key
    return {place(path): sha256 for path, sha256 in restored_files(task).items()}


def restored_files(task: Task) -> dict[Path, bytes]:
    """Return the SHA-256 of each file to be restored. Errors are left for the task to report."""
    if not os.path.isfile(task.source):
        return {}
    try:
        contents = kinds.stored_contents(task.source)
        paths = names.restored_paths(contents.layout, task.source, task.target.folder)
    except (InputError, OSError):
        return {}
    return {path: digest.sha256 for path, digest in zip(paths, contents.digests, strict=True)}
