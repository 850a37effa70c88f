"""Turns the paths of a command into tasks."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from eegzip.archive import names, walk
from eegzip.batch.tasks import Action, Outcome, Task


def plan(
    action: Action, paths: Sequence[Path], recursive: bool, output_dir: Path | None
) -> tuple[list[Task], list[Outcome]]:
    """The tasks, and the outcomes of those files that need none."""
    listing = walk.list_files(paths, recursive)
    settled = [Outcome.failure(Path(error.filename), error) for error in listing.errors]
    settled += [Outcome(path, "ignored") for path in listing.links]
    roots = [os.path.abspath(path if os.path.isdir(path) else path.parent) for path in paths]
    # Paths on two drives have no common folder, and need none unless a tree is mirrored.
    root = os.path.commonpath(roots) if len({Path(r).anchor for r in roots}) == 1 else None

    def label(path: Path) -> Path:
        whole = Path(os.path.abspath(path))
        return whole.relative_to(root or whole.anchor)

    def folder(path: Path) -> Path:
        return output_dir / label(path).parent if output_dir else path.parent

    sources = []
    for path, named in listing.named.items():
        if named or walk.may_be_archive(path) != (action == "compress"):
            sources.append(path)
        else:
            settled.append(Outcome(path, "ignored"))
    if action != "compress":
        tasks = [Task(action, s, folder(s), _size(s), listing.named[s], label(s)) for s in sources]
        return tasks, settled

    companions = {source: walk.companions(source) for source in sources}
    claims = Counter(other for others in companions.values() for other in others)
    sources = [source for source in sources if source not in claims]
    targets = _name_archives({source: folder(source) for source in sources}, settled)
    tasks = [
        Task(
            action,
            source,
            targets[source],
            sum(map(_size, [source, *companions[source]])),
            listing.named[source],
            label(source),
            shares_files=any(claims[other] > 1 for other in companions[source]),
        )
        for source in targets
    ]
    return tasks, settled


def _name_archives(folders: dict[Path, Path], settled: list[Outcome]) -> dict[Path, Path]:
    """`a.edf` and `a.bdf` both keep their extensions; `a.txt` beside `a.edf` is no rival."""

    def wish(source: Path) -> str:
        return str(folders[source] / names.archive_name(source)).casefold()

    wishes = Counter(map(wish, folders))
    idle = {s for s in folders if wishes[wish(s)] > 1 and not walk.is_recording(s)}
    rivals = Counter(wish(source) for source in folders if source not in idle)
    taken = {path for path, count in rivals.items() if count > 1}
    targets = {}
    for source in sorted(folders, key=lambda source: source in idle):
        try:
            targets[source] = names.archive_path(source, folders[source], taken)
            taken.add(str(targets[source]).casefold())
        except FileExistsError as error:
            settled.append(Outcome.failure(source, error))
    return targets


def _size(path: Path) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0
