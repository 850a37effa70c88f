"""Finds the tasks of a job that would put different bytes under one name."""

from __future__ import annotations

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from eegzip.batch.tasks import Task
from eegzip.container.index import read_contents
from eegzip.errors import InputError
from eegzip.storage import names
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
    return [replace(task, has_rival=not disputed.isdisjoint(outputs[task])) for task in tasks]


def _sum(content: _Content) -> _Content:
    try:
        return sha256_of(content) if isinstance(content, Path) else content
    except OSError:
        return content


def _outputs(task: Task) -> dict[tuple[str, str], _Content]:
    """A fault is left for the task to report."""
    if not os.path.isfile(task.source):
        return {}
    if task.action != "decompress":
        return {names.key(task.target.folder / task.source.name): task.source}
    try:
        with task.source.open("rb") as file:
            contents = read_contents(file)
        paths = names.restored_paths(contents.layout, task.source, task.target.folder)
    except (InputError, OSError):
        return {}
    twin = task.source.with_name(task.source.name.swapcase())
    heeds_case = task.target.folder == task.source.parent and not os.path.exists(twin)
    places = map(names.place if heeds_case else names.key, paths)
    return {place: digest.sha256 for place, digest in zip(places, contents.digests, strict=True)}
