"""Turns the paths of a command into tasks."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from eegzip.archive.job import LINKED, SHARED, Into
from eegzip.batch.clashes import mark_clashes
from eegzip.batch.outcome import Action, Outcome
from eegzip.batch.tasks import Task
from eegzip.batch.walk import Listing, Passed, Scope, list_files
from eegzip.storage import kinds, names


class Plan(NamedTuple):
    tasks: list[Task]
    settled: list[Outcome]  # of the files that need no task
    folders: dict[Path, Path]  # of a mirror, each with its original


def plan(action: Action, scope: Scope, remove_source: bool) -> Plan:
    listing = list_files(scope, enters_packages=action != "compress")
    settled = [Outcome.failure(Path(error.filename), error) for error in listing.errors]
    settled += [_passed_over(path, why, scope) for path, why in listing.passed.items()]
    label_of, tasks = _labeller(scope, listing), []
    for path, named in listing.named.items():
        label = label_of(path)
        folder = scope.output_dir / label.parent if scope.output_dir else path.parent
        task = Task(action, path, Into(folder), _size(path), named, label, scope.mirrors)
        is_archive = kinds.may_be_archive(path)
        may_be_recording = not is_archive and not kinds.is_apple_double(path)
        is_input = may_be_recording if action == "compress" else is_archive
        if is_input or (named and not scope.mirrors and not kinds.is_apple_double(path)):
            tasks.append(task)
        elif not scope.mirrors:
            settled.append(Outcome(path, "ignored"))
        elif action == "compress" and is_archive:
            wrapper = Into(folder, path.name + kinds.SUFFIX)
            tasks.append(replace(task, action="wrap", target=wrapper))
        else:
            tasks.append(replace(task, action="copy"))
    if action == "compress":
        tasks = _name_archives(_join_companions(tasks, scope.follows_links), settled)
    if action == "decompress" or scope.mirrors:
        tasks = mark_clashes(tasks)
    if remove_source:
        why_kept = partial(_why_kept, kinds.Headers(), _LinkedPaths(listing))
        tasks = [replace(task, keep_reason=why_kept(task)) for task in tasks]
    top = scope.output_dir if scope.mirrors else None
    folders = {top / label_of(f): f for f in listing.folders} if top else {}
    return Plan(tasks, settled, folders)


def _passed_over(path: Path, why: Passed, scope: Scope) -> Outcome:
    is_missed = scope.mirrors and why != Passed.REPOSITORY
    message = f"{path}: warning: the mirror leaves out this {why.value[0]}" if is_missed else ""
    return Outcome(path, "ignored", message=message, passed=why)


def _labeller(scope: Scope, listing: Listing) -> Callable[[Path], Path]:
    """Gives a path's place below the folder that all have in common."""
    roots = [
        os.path.abspath(path if os.path.isdir(path) and path not in listing.named else path.parent)
        for path in scope.paths
    ]
    # Paths on two drives have no common folder, and need none unless a tree is mirrored.
    root = os.path.commonpath(roots) if len({Path(r).anchor for r in roots}) == 1 else None

    def label_of(path: Path) -> Path:
        whole = Path(os.path.abspath(path))
        return whole.relative_to(root or whole.anchor)

    return label_of


def _join_companions(tasks: list[Task], follows_links: bool) -> list[Task]:
    """One task for each recording. Each file is among those of at least one."""
    places = {}
    for task in tasks:
        others = kinds.companions(task.source, follows_links) if task.action == "compress" else []
        whole = replace(task, companions=tuple(others), size=task.size + sum(map(_size, others)))
        # A folder that two links lead to is in a tree of outputs twice.
        places[whole] = [(task.target.folder, names.place(path)) for path in whole.files]
    named = {place for own in places.values() for place in own[1:]}
    needed, covered = [], set()
    for task in sorted(places, key=lambda task: places[task][0] in named):
        if places[task][0] not in covered:
            needed.append(task)
            covered.update(places[task])
    return needed


def _name_archives(tasks: list[Task], settled: list[Outcome]) -> list[Task]:
    """`a.edf` and `a.bdf` both keep their extensions; `a.txt` beside `a.edf` is no rival."""
    named = [task for task in tasks if task.action != "compress"]
    tasks = [task for task in tasks if task.action == "compress"]
    wishes = {t: names.key(names.archive_paths(t.source, t.target.folder)[0]) for t in tasks}
    counts = Counter(wishes.values())
    idle = {t for t in tasks if counts[wishes[t]] > 1 and not kinds.is_recording(t.source)}
    rivals = Counter(wishes[task] for task in tasks if task not in idle)
    taken = {wish for wish, count in rivals.items() if count > 1}
    taken |= {
        names.key(task.target.folder / (task.target.name or task.source.name)) for task in named
    }
    for task in sorted(tasks, key=lambda task: task in idle):
        try:
            path = names.archive_path(task.source, task.target.folder, taken)
        except FileExistsError as error:
            settled.append(Outcome.failure(task.source, error))
        else:
            taken.add(names.key(path))
            named.append(replace(task, target=Into(path.parent, path.name)))
    return named


class _LinkedPaths:
    """Those that lie behind a link which the job follows, by whatever way they were found."""

    def __init__(self, listing: Listing) -> None:
        entered = (link for link in listing.followed if link not in listing.passed)
        self._targets = {Path(os.path.realpath(link)) for link in entered}

    def __contains__(self, path: Path) -> bool:
        real = Path(os.path.realpath(path)) if self._targets else path
        return not self._targets.isdisjoint((real, *real.parents))


def _why_kept(headers: kinds.Headers, linked: _LinkedPaths, task: Task) -> str:
    if any(path in linked for path in task.files):
        return LINKED
    if task.action == "compress":
        return SHARED if headers.others_naming(task.files, task.source) else ""
    return "another archive holds other files of the same name" if task.has_rival else ""


def _size(path: Path) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0
