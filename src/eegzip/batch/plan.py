"""Turns the paths of a command into tasks."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegzip.archive.job import Into
from eegzip.batch import walk
from eegzip.batch.tasks import IS_LINK, IS_REPOSITORY, Action, Outcome, Task
from eegzip.container.index import read_contents
from eegzip.errors import InputError
from eegzip.storage import kinds, names


def plan(
    action: Action,
    paths: Sequence[Path],
    recursive: bool,
    output_dir: Path | None,
    remove_source: bool,
) -> tuple[list[Task], list[Outcome]]:
    """The tasks, and the outcomes of those files that need none."""
    listing = walk.list_files(paths, recursive, enters_packages=action != "compress")
    settled = [Outcome.failure(Path(error.filename), error) for error in listing.errors]
    settled += [Outcome(path, "ignored", kind=IS_LINK) for path in listing.links]
    settled += [Outcome(path, "ignored", kind=IS_REPOSITORY) for path in listing.repositories]
    settled += [Outcome(path, "ignored") for path in listing.specials]
    roots = [
        os.path.abspath(path if os.path.isdir(path) and path not in listing.named else path.parent)
        for path in paths
    ]
    # Paths on two drives have no common folder, and need none unless a tree is mirrored.
    root = os.path.commonpath(roots) if len({Path(r).anchor for r in roots}) == 1 else None

    tasks = []
    for path, named in listing.named.items():
        if not named and kinds.may_be_archive(path) == (action == "compress"):
            settled.append(Outcome(path, "ignored"))
            continue
        whole = Path(os.path.abspath(path))
        label = whole.relative_to(root or whole.anchor)
        folder = output_dir / label.parent if output_dir else path.parent
        tasks.append(Task(action, path, Into(folder), _size(path), named, label))
    if action == "compress":
        tasks = _name_archives(_join_companions(tasks, remove_source), settled)
    elif action == "decompress":
        tasks = _mark_clashes(tasks)
    return tasks, settled


def _join_companions(tasks: list[Task], remove_source: bool) -> list[Task]:
    """One task for each recording, however many files it has."""
    companions = {task.source: kinds.companions(task.source) for task in tasks}
    claimed = {_place(other) for others in companions.values() for other in others}
    headers, joined = kinds.Headers(), []
    for task in tasks:
        if _place(task.source) not in claimed:
            files = [task.source, *companions[task.source]]
            is_shared = remove_source and bool(headers.others_naming(files, task.source))
            joined.append(replace(task, size=sum(map(_size, files)), shares_files=is_shared))
    return joined


def _name_archives(tasks: list[Task], settled: list[Outcome]) -> list[Task]:
    """`a.edf` and `a.bdf` both keep their extensions; `a.txt` beside `a.edf` is no rival."""
    wishes = {t: names.key(names.archive_paths(t.source, t.target.folder)[0]) for t in tasks}
    counts = Counter(wishes.values())
    idle = {t for t in tasks if counts[wishes[t]] > 1 and not kinds.is_recording(t.source)}
    rivals = Counter(wishes[task] for task in tasks if task not in idle)
    taken = {wish for wish, count in rivals.items() if count > 1}
    named = []
    for task in sorted(tasks, key=lambda task: task in idle):
        try:
            path = names.archive_path(task.source, task.target.folder, taken)
        except FileExistsError as error:
            settled.append(Outcome.failure(task.source, error))
        else:
            taken.add(names.key(path))
            named.append(replace(task, target=Into(path.parent, path.name)))
    return named


def _mark_clashes(tasks: list[Task]) -> list[Task]:
    """Find the archives that would put different bytes under one name."""
    outputs = {task: _outputs(task) for task in tasks}
    contents = defaultdict(set)
    for files in outputs.values():
        for place, sha256 in files.items():
            contents[place].add(sha256)
    return [
        replace(task, shares_files=any(len(contents[place]) > 1 for place in outputs[task]))
        for task in tasks
    ]


def _outputs(task: Task) -> dict[tuple[str, str], bytes]:
    """The SHA-256 of each. A fault is left for the task to report."""
    if not os.path.isfile(task.source):
        return {}
    try:
        with task.source.open("rb") as file:
            contents = read_contents(file)
        paths = names.restored_paths(contents.layout, task.source, task.target.folder)
    except (InputError, OSError):
        return {}
    twin = task.source.with_name(task.source.name.swapcase())
    heeds_case = task.target.folder == task.source.parent and not os.path.exists(twin)
    places = map(_place if heeds_case else names.key, paths)
    return {place: digest.sha256 for place, digest in zip(places, contents.digests, strict=True)}


def _place(path: Path) -> tuple[str, str]:
    return os.path.realpath(path.parent), path.name


def _size(path: Path) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0
