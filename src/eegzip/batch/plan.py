"""Turns the paths of a command into tasks."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from eegzip.archive.job import Into
from eegzip.batch.clashes import mark_clashes
from eegzip.batch.outcome import Action, Outcome
from eegzip.batch.tasks import Step, Task
from eegzip.batch.walk import IgnoreReason, Listing, Scope, list_files
from eegzip.errors import EegzipError
from eegzip.storage import kinds, names
from eegzip.storage.operation import LINKED, SHARED


class Plan(NamedTuple):
    action: Action
    tasks: list[Task]
    settled: list[Outcome]  # of the files that need no task
    folders: dict[Path, Path]  # of a mirror, each with its original
    listing: Listing
    root: Path  # the folder that all paths have in common
    output_for: Callable[[Path], Path]  # a path's place in the tree of outputs


def plan(action: Action, scope: Scope, remove_source: bool) -> Plan:
    listing = list_files(scope, enters_packages=action != "compress")
    settled = [Outcome.failure(Path(error.filename), error) for error in listing.errors]
    settled += [_ignored(path, why, scope) for path, why in listing.ignored.items()]
    root = _common_folder(scope, listing)

    def label_of(path: Path) -> Path:
        whole = Path(os.path.abspath(path))
        return whole.relative_to(root or whole.anchor)

    def output_for(path: Path) -> Path:
        return scope.output_dir / label_of(path) if scope.output_dir else path

    tasks = []
    for path, named in listing.named.items():
        if kinds.is_manifest(path) and action != "compress":
            continue
        if step := _step_for(path, named, action, scope.mirrors):
            label = label_of(path)
            folder = scope.output_dir / label.parent if scope.output_dir else path.parent
            tasks.append(Task(step, path, Into(folder), _size(path), named, label, scope.mirrors))
        else:
            settled.append(Outcome(path, "ignored"))
    folders = {output_for(folder): folder for folder in listing.folders} if scope.mirrors else {}
    if action == "compress":
        tasks = _only_included(_join_companions(tasks, scope.follows_links), scope, settled)
        tasks = _name_archives(tasks, folders, settled)
    if action == "decompress" or scope.mirrors:
        tasks = mark_clashes(tasks)
    if action == "decompress":
        settled += [
            _overruled(task) for task in tasks if task.action == "copy" and task.has_name_clash
        ]
        tasks = [task for task in tasks if task.action != "copy" or not task.has_name_clash]
    if remove_source:
        why_kept = partial(_why_kept, kinds.Headers(), _LinkedPaths(listing))
        tasks = [replace(task, keep_reason=why_kept(task)) for task in tasks]
    return Plan(action, tasks, settled, folders, listing, Path(root), output_for)


def _step_for(path: Path, is_named: bool, action: Action, mirrors: bool) -> Step | None:
    """Return the step to apply to a file, or None to ignore it."""
    if kinds.is_apple_double(path):
        return "copy" if mirrors else None
    if is_named and not mirrors:
        return action
    if action != "compress":
        return action if kinds.may_be_archive(path) else "copy" if mirrors else None
    if kinds.may_be_archive(path) or kinds.is_manifest(path):
        return "wrap" if mirrors else None
    return action


def _ignored(path: Path, why: IgnoreReason, scope: Scope) -> Outcome:
    """Return the outcome of an ignored path. Only a link makes a mirror incomplete."""
    if scope.mirrors and why == IgnoreReason.LINK:
        cause = "is a symbolic link, so the mirror lacks it; give --follow-links to follow it"
        return Outcome.failure(path, EegzipError(f"{path}: {cause}"))
    is_missed = scope.mirrors and why != IgnoreReason.REPOSITORY
    message = f"{path}: warning: the mirror leaves out this {why.value[0]}" if is_missed else ""
    return Outcome(path, "ignored", message=message, ignore_reason=why)


def _overruled(copy: Task) -> Outcome:
    """Refuse a copy that predates the complete recording, which an archive now holds."""
    cause = "is not restored, because an archive holds different data under its name"
    return Outcome.failure(copy.source, EegzipError(f"{copy.source}: {cause}"))


def _common_folder(scope: Scope, listing: Listing) -> str:
    """Return the folder that contains all paths, or "" if they are on different drives."""
    roots = [
        os.path.abspath(path if os.path.isdir(path) and path not in listing.named else path.parent)
        for path in scope.paths
    ]
    return os.path.commonpath(roots) if len({Path(r).anchor for r in roots}) == 1 else ""


def _join_companions(tasks: list[Task], follows_links: bool) -> list[Task]:
    """Merge the tasks so that each recording has one, and every file belongs to some task."""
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


def _only_included(tasks: list[Task], scope: Scope, settled: list[Outcome]) -> list[Task]:
    """Leave out the optional kinds that `--include` does not name.

    A table of numbers may be a list of events, which `--rm` must not delete by surprise.
    """
    taken = []
    for task in tasks:
        is_found = task.action == "compress" and not task.named
        needed = kinds.optional_kinds(task.source) if is_found else []
        why = next(
            (IgnoreReason[kind.upper()] for kind in needed if kind not in scope.includes), None
        )
        if why is None:
            taken.append(task)
            continue
        for path in task.files:
            if scope.mirrors:
                alone = replace(task, source=path, companions=(), size=_size(path))
                taken.append(replace(alone, action="copy", ignore_reason=why))
            else:
                settled.append(Outcome(path, "ignored", ignore_reason=why))
    return taken


def _name_archives(
    tasks: list[Task], folders: Iterable[Path], settled: list[Outcome]
) -> list[Task]:
    """Choose each archive's name.

    `a.edf` and `a.bdf` both keep their extensions, but `a.txt` does not compete with `a.edf`.
    """
    named = [task for task in tasks if task.action == "copy"]
    wraps = [task for task in tasks if task.action == "wrap"]
    tasks = [task for task in tasks if task.action == "compress"]
    wishes = {t: names.key(names.archive_paths(t.source, t.target.folder)[0]) for t in tasks}
    counts = Counter(wishes.values())
    idle = {t for t in tasks if counts[wishes[t]] > 1 and not kinds.is_recording(t.source)}
    rivals = Counter(wishes[task] for task in tasks if task not in idle)
    taken = {wish for wish, count in rivals.items() if count > 1}
    taken |= {names.key(task.target.folder / task.source.name) for task in named}
    taken |= set(map(names.key, folders))
    for task in (*wraps, *sorted(tasks, key=lambda task: task in idle)):
        try:
            path = names.archive_path(task.source, task.target.folder, taken, task.action == "wrap")
        except FileExistsError as error:
            settled.append(Outcome.failure(task.source, error))
        else:
            taken.add(names.key(path))
            named.append(replace(task, target=Into(path.parent, path.name)))
    return named


class _LinkedPaths:
    """The paths that lie behind a followed link, however they were reached."""

    def __init__(self, listing: Listing) -> None:
        entered = (link for link in listing.followed if link not in listing.ignored)
        self._targets = {Path(os.path.realpath(link)) for link in entered}

    def __contains__(self, path: Path) -> bool:
        real = Path(os.path.realpath(path)) if self._targets else path
        return not self._targets.isdisjoint((real, *real.parents))


def _why_kept(headers: kinds.Headers, linked: _LinkedPaths, task: Task) -> str:
    if any(path in linked for path in task.files):
        return LINKED
    if task.action == "compress":
        return SHARED if headers.others_naming(task.files, task.source) else ""
    return "another archive holds different files of the same name" if task.has_name_clash else ""


def _size(path: Path) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0
