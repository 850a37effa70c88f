"""Compares the files that `test` or a restore has found with the manifests of their mirrors."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from eegzip.archive.job import Into
from eegzip.batch import manifest
from eegzip.batch.manifest import Holder, Item, Manifest
from eegzip.batch.outcome import Outcome
from eegzip.batch.plan import Plan
from eegzip.batch.tasks import Task
from eegzip.batch.walk import IgnoreReason, Scope, list_files
from eegzip.container import recovery
from eegzip.container.frames import Digest
from eegzip.errors import InputError
from eegzip.storage import kinds, links
from eegzip.storage.checksums import digest_of, has_content


class Check:
    """Extends a plan's `tasks` and `settled` outcomes with the checks that manifests need.

    `is_quick` compares only sizes. With `removes`, an archive may be gone because it was restored.
    """

    def __init__(self, scope: Scope, plan: Plan, is_quick: bool, removes: bool) -> None:
        self._scope, self._plan, self._is_quick, self._removes = scope, plan, is_quick, removes
        self.tasks: list[Task] = []
        self.settled: list[Outcome] = []
        self.unlisted: list[Path] = []  # folders that could be mirrors, but have no manifest
        self.manifests: dict[Path, Manifest] = {}  # by the folder in which their paths start
        self._takes_copies = plan.action == "test" or scope.mirrors
        self._roots = [path for path in scope.paths if path in plan.listing.folders]
        self._find_manifests()
        self._expected = {
            _place(folder / key): (folder / key, holder)
            for folder, listed in self.manifests.items()
            for key, holder in listed.holders.items()
        }
        self._check_present()
        self._check_absent()

    def compare(self, dataset: Scope) -> None:
        """Add the checks that the job's one mirror holds exactly this dataset."""
        mirror, top = self._scope.paths[0], dataset.paths[0]
        listed = self.manifests.get(mirror) or self._as_found(mirror)
        held = {p: i for key, one in listed.holders.items() for p, i in one.by_path(key).items()}
        listing = list_files(dataset, enters_packages=True)
        self.settled += [Outcome.failure(Path(error.filename), error) for error in listing.errors]
        for path in (path for path, why in listing.ignored.items() if why == IgnoreReason.LINK):
            held.pop(path.relative_to(top).as_posix(), None)
            self._fail(path, "is a link, which only --follow-links compares")
        for path in (*listing.folders[1:], *listing.named):
            item = held.pop(path.relative_to(top).as_posix(), None)
            if item is None:
                self._fail(path, "is missing from the mirror")
            elif path.is_dir() != (not item.sha256):
                self._fail(path, "differs from what the mirror holds")
            elif item.sha256:
                self._compare_file(path, item)
        for name in held:
            self._fail(top / name, "is in the mirror, but not in the dataset")

    def _compare_file(self, path: Path, item: Item) -> None:
        size = path.stat().st_size
        if item.sha256 == item.source_sha256 and size != item.size:
            self._fail(path, f"differs: it has {size:,} bytes, and in the mirror {item.size:,}")
        elif self._is_quick:
            self.settled.append(Outcome(path, "done"))
        else:
            original = Holder.of_copy(path.name, Digest(size, item.source_sha256))
            self.tasks.append(Task("compare", path, Into(path.parent), size, expected=original))

    def _as_found(self, mirror: Path) -> Manifest:
        """Build a manifest from the files of a mirror that has none."""
        found, listing = Manifest(), self._plan.listing
        for path in (*listing.folders[1:], *listing.named):
            with suppress(InputError, OSError):  # its files then count as missing
                if path.is_dir():
                    holder = Holder.of_folder(path.name)
                elif kinds.may_be_archive(path):
                    holder = Holder.of_archive(path)
                else:
                    holder = Holder.of_copy(path.name, digest_of(path))
                found.holders[path.relative_to(mirror).as_posix()] = holder
        return found

    def _find_manifests(self) -> None:
        listing = self._plan.listing
        tops = [folder for folder in listing.folders if os.path.lexists(folder / kinds.MANIFEST)]
        for top in tops:
            try:
                self.manifests[top] = manifest.read(top) or Manifest()
            except (InputError, OSError) as error:
                self.settled.append(Outcome.failure(top / kinds.MANIFEST, error))
        for root in self._roots:
            if root not in tops and (enclosing := manifest.find_enclosing(root)):
                self.manifests[root] = enclosing[2].below(enclosing[1])
            elif self._takes_copies and not any(top.is_relative_to(root) for top in tops):
                self._lacks_manifest(root)
        for top, listed in self.manifests.items():
            if listed.pending:
                self._fail(top, "the job that makes this mirror has not finished; run it again")
            for key, why in listed.missing.items():
                state = "may be out of date" if os.path.lexists(top / key) else "is missing"
                self._fail(top / key, f"{state}, because the last job failed on it: {why}")

    def _lacks_manifest(self, root: Path) -> None:
        listing = self._plan.listing
        if not any(root in path.parents for path in (*listing.named, *listing.ignored)):
            self._fail(root, "holds no files, so there is nothing to check")
        elif self._is_quick:
            self._fail(root, "has no manifest, which --quick needs")
        else:
            self.unlisted.append(root)

    def _check_present(self) -> None:
        """Pair each file that was found with the manifest entry that it must match."""
        for task in self._plan.tasks:
            if holder := self._listed_file(task.source):
                self._check_file(task.source, holder, task)
            elif not self._is_quick:
                self.tasks.append(task)
        for outcome in self._plan.settled:
            is_copy = self._takes_copies and outcome.status == "ignored"
            if is_copy and (holder := self._listed_file(outcome.source)):
                self._check_file(outcome.source, holder, None)
            else:
                self.settled.append(outcome)
        self.settled += self._unexpected()

    def _listed_file(self, path: Path) -> Holder | None:
        _, holder = self._expected.get(_place(path), (path, None))
        is_file = holder and not holder.is_folder(path.name) and path in self._plan.listing.named
        return holder if is_file else None

    def _check_file(self, path: Path, holder: Holder, task: Task | None) -> None:
        size = os.path.getsize(path) if os.path.isfile(path) else 0
        if not self._is_quick:
            task = task or Task("check", path, Into(path.parent), size)
            self.tasks.append(replace(task, expected=holder))
        elif size == holder.size or _has_gained_recovery(path, size, holder):
            self.settled.append(Outcome(path, "done"))
        else:
            self._fail(path, f"has changed: it has {size:,} bytes, and not {holder.size:,}")

    def _unexpected(self) -> Iterator[Outcome]:
        """Yield a warning for each unlisted file, unless the mirror's job is unfinished."""
        tops = {top for top, listed in self.manifests.items() if not listed.pending}
        listing = self._plan.listing
        is_in_place = self._plan.action == "decompress" and not self._scope.output_dir
        held = self._expected.values() if is_in_place else ()
        restored = {_place(path.parent / item.name) for path, one in held for item in one.items}
        strays = (path for path, why in listing.ignored.items() if why != IgnoreReason.REPOSITORY)
        for path in (*listing.folders, *listing.named, *strays) if tops else ():
            is_known = _place(path) in self._expected or path in self.manifests
            is_known = is_known or kinds.is_manifest(path) or kinds.is_apple_double(path)
            is_known = is_known or _place(path) in restored
            if not is_known and not tops.isdisjoint(path.parents):
                warning = f"{path}: warning: it is unexpected, as the manifest does not list it"
                yield Outcome(path, "unexpected", message=warning)

    def _check_absent(self) -> None:
        listing = self._plan.listing
        files, folders = set(map(_place, listing.named)), set(map(_place, listing.folders))
        for place, (path, holder) in self._expected.items():
            if place in (folders if holder.is_folder(path.name) else files):
                continue
            if any(map(links.is_link, (path, path.parent))):
                self._fail(path, "is behind a link, which only --follow-links follows")
            elif os.path.lexists(path):
                self._fail(path, "has changed: it is not the kind of file that the manifest lists")
            elif self._removes and self._is_restored(path, holder):
                self.settled.append(Outcome(path, "skipped"))
            else:
                held = f", and with it {holder.items[0].name}" * holder.is_archive(path.name)
                self._fail(path, f"is missing{held}")

    def _is_restored(self, archive: Path, holder: Holder) -> bool:
        folder = self._plan.output_for(archive).parent
        files = (item for item in holder.items if item.sha256)
        return holder.is_archive(archive.name) and all(
            has_content(folder / item.name, Digest(item.size, item.sha256)) for item in files
        )

    def _fail(self, path: Path, cause: str) -> None:
        self.settled.append(Outcome.failure(path, InputError(f"{path}: {cause}")))


def _has_gained_recovery(path: Path, size: int, holder: Holder) -> bool:
    """Return whether only `eegzip repair --recovery` has changed the archive's size."""
    if size and holder.is_archive(path.name):
        with suppress(InputError, OSError), path.open("rb") as file:
            plan = recovery.read_plan(file)
            is_whole = plan is not None and plan.archive_size == size
            return is_whole and Holder.of_archive(path).items == holder.items
    return False


def _place(path: Path) -> str:
    """Return the absolute path, so that relative and absolute spellings compare equal."""
    return os.path.abspath(path)
