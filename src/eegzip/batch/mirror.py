"""Keeps the manifest up to date while `compress --mirror` runs.

Before the first output, the manifest says that the job is unfinished. After the last, it lists what
the tasks have made, and what the mirror still holds from earlier jobs. Nothing is deleted.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from eegzip.batch import manifest
from eegzip.batch.manifest import START_ANEW, Holder, Manifest
from eegzip.batch.outcome import Outcome
from eegzip.batch.plan import Plan
from eegzip.batch.tasks import Task
from eegzip.batch.walk import IgnoreReason, Scope, list_files
from eegzip.errors import EegzipError, InputError
from eegzip.storage import kinds, outputs, replacing
from eegzip.storage.checksums import digest_of, sha256_of

_HAS_STALE_TWIN = "the mirror holds different data under the name of one of its files"


class Mirror:
    """The job's output `folder`. If that lies inside a mirror, that mirror's manifest is used."""

    def __init__(self, folder: Path, scope: Scope, plan: Plan, removes_sources: bool) -> None:
        self._folder, self._plan, self._removes_sources = folder, plan, removes_sources
        has_own = os.path.lexists(folder / kinds.MANIFEST)
        enclosing = None if has_own else manifest.find_enclosing(folder)
        self._top = enclosing[0] if enclosing else folder
        self._scope = set(map(self._key_of_source, scope.paths))
        self._interrupted: set[str] = set()  # what was pending before this job
        self._findings: list[Outcome] = []

    def begin(self) -> None:
        def edit(listed: Manifest) -> Iterable[Path]:
            self._interrupted = set(listed.pending)
            sources = (path for task in self._plan.tasks for path in task.files)
            listed.pending |= self._scope | set(map(self._key_of_source, sources))
            listed.removes_sources |= self._removes_sources
            return [*self._plan.folders.values(), self._top / kinds.MANIFEST]

        self._rewrite(edit)

    def guard(self, tasks: Sequence[Task]) -> list[Task]:
        """Have `--rm` keep each recording that a restore could not give back."""
        own = {self._key(task.target.folder / (task.target.name or "")) for task in tasks}
        held = defaultdict(set)
        for key, path in self._on_disk().items():
            with suppress(InputError, OSError):  # `finish` reports it
                if key not in own and kinds.may_be_archive(path):
                    for place, item in Holder.of_archive(path).by_path(key).items():
                        held[place].add(item.source_sha256)

        def has_stale_twin(source: Path) -> bool:
            twin, sums = self._plan.output_for(source), held[self._key_of_source(source)]
            try:
                sums = sums | ({sha256_of(twin)} if twin.is_file() or twin.is_dir() else set())
                return bool(sums and sums - {sha256_of(source) if source.is_file() else b""})
            except OSError:
                return True

        def is_endangered(task: Task) -> bool:
            has_twin = any(
                held[self._key_of_source(path)] or os.path.lexists(self._plan.output_for(path))
                for path in task.files
            )
            is_removed = has_twin and task.action == "compress" and kinds.is_recording(task.source)
            return is_removed and any(map(has_stale_twin, task.files))

        return [replace(t, keep_reason=_HAS_STALE_TWIN) if is_endangered(t) else t for t in tasks]

    def finish(self, outcomes: Sequence[Outcome]) -> list[Outcome]:
        """Write the final manifest, and return any further warnings and failures."""

        def edit(listed: Manifest) -> Iterable[Path]:
            self._take_in(listed, outcomes)
            return (self._top / key for key in listed.holders)

        self._rewrite(edit)
        return sorted(self._findings, key=lambda outcome: not outcome.exit_code)

    def _rewrite(self, edit: Callable[[Manifest], Iterable[Path]]) -> None:
        """Update the manifest through `edit`, which returns the files that it describes.

        The manifest is no more readable than those files.
        """
        with outputs.rewriting(self._top / kinds.MANIFEST) as write:
            listed = manifest.read(self._top) or Manifest()
            described = [path for path in (self._plan.root, *edit(listed)) if os.path.exists(path)]
            write(manifest.render(listed), described)

    def _take_in(self, listed: Manifest, outcomes: Sequence[Outcome]) -> None:
        listed.pending = {path for path in listed.pending if not self._is_in_scope(path)}
        for notes in (listed.missing, listed.left_out):
            for key in [*filter(self._is_in_scope, notes)]:
                del notes[key]
        made, excused = self._account_for(outcomes, listed)
        on_disk, strangers, known = self._on_disk(), {}, set(listed.holders)
        for key, path in on_disk.items():
            if key not in made and not self._carry_over(key, path, listed, key in excused):
                strangers[key] = path
        # An archive that turns up without its source is from a job that kept no manifest.
        found = ((key, listed.holders[key]) for key in listed.holders.keys() - known)
        listed.removes_sources |= any(
            holder.is_archive(key) and not self._is_in_dataset(holder.by_path(key))
            for key, holder in found
        )
        gone = listed.holders.keys() - made.keys() - on_disk.keys() - excused
        listed.holders |= made
        renewed = {path for key, holder in made.items() for path in holder.by_path(key)}
        for key in sorted(gone):
            self._handle_missing(key, listed, renewed)
        self._check_restorable(listed, made, strangers)

    def _account_for(
        self, outcomes: Sequence[Outcome], listed: Manifest
    ) -> tuple[dict[str, Holder], set[str]]:
        """Return what the job has made or verified, and the outputs of the tasks that failed."""
        failed = {o.source for o in outcomes if o.status == "failed" and not o.made}
        made = {
            key: Holder.of_folder(path.name)
            for path, original in self._plan.folders.items()
            if (key := self._key(path)) != "." and original not in failed and path.is_dir()
        }
        for outcome in outcomes:
            place = self._plan.output_for(outcome.source)
            made |= {self._key(place.parent / name): holder for name, holder in outcome.made}
            if outcome.source in failed:
                why = outcome.message.removeprefix(f"{outcome.source}: ")
                listed.missing[self._key(place)] = why
            elif outcome.ignore_reason and not outcome.made:
                listed.left_out[self._key(place)] = outcome.ignore_reason.value[0]
        excused = set(map(self._key_of_source, failed))
        for task in self._plan.tasks:
            if task.source in failed:
                excused.add(self._key(task.target.folder / (task.target.name or "")))
                excused.update(map(self._key_of_source, task.files))
        return made, excused

    def _carry_over(self, key: str, path: Path, listed: Manifest, is_excused: bool) -> bool:
        """List what no task has made. Return False for a plain file that no job ever listed."""
        old = listed.holders.get(key)
        try:
            holder = self._look_at(key, path, old)
        except (InputError, OSError) as error:
            if not is_excused:
                self._fail(listed, key, error)
            return True
        if holder:
            listed.holders[key] = holder
        # With --rm, a recording is expected to be in the mirror alone.
        is_expected = holder and listed.removes_sources and holder.is_archive(key)
        is_expected = is_expected or (holder and self._is_in_dataset(holder.by_path(key)))
        is_expected = is_expected or (not holder and kinds.is_apple_double(path))
        if not (is_excused or is_expected) and path.parent in self._plan.folders:
            self._warn(path, "it is not in the dataset, and is left in the mirror")
        return holder is not None

    def _look_at(self, key: str, path: Path, old: Holder | None) -> Holder | None:
        """Describe a file of the mirror.

        Raise if it changed, unless an interrupted job did that.
        """
        if path.is_dir() and (old is None or old.is_folder(key)):
            return Holder.of_folder(path.name)
        may_be_new = old is None or not self._interrupted.isdisjoint(old.by_path(key))
        if old and not may_be_new and path.is_file() and path.stat().st_size == old.size:
            return old
        if kinds.may_be_archive(path):
            now = Holder.of_archive(path)
        elif old:
            now = Holder.of_copy(path.name, digest_of(path))
        else:
            return None
        if old and not may_be_new and now.items != old.items:
            raise InputError(f"{path}: has changed since the manifest listed it")
        return now

    def _handle_missing(self, key: str, listed: Manifest, renewed: set[str]) -> None:
        holder, path = listed.holders[key], self._top / key
        if not PurePosixPath(key).is_relative_to(self._key(self._folder)):
            return
        items = holder.by_path(key)
        was_last_copy = listed.removes_sources and holder.is_archive(key)
        if items.keys() <= renewed:
            del listed.holders[key]
        elif was_last_copy or not all(map(self._is_in_scope, items)):
            cause = f"{path}: is missing, and the job has no source for it; put it back"
            error = InputError(f"{cause}, or, to accept the loss, {START_ANEW}")
            self._findings.append(Outcome.failure(path, error))
        else:
            del listed.holders[key]
            self._warn(
                path, "it is gone, and the job had no source for it, so the manifest drops it"
            )

    def _check_restorable(
        self, listed: Manifest, made: dict[str, Holder], strangers: dict[str, Path]
    ) -> None:
        """Check that the mirror holds each path of the dataset, and only one version of it."""
        sums: dict[str, dict[str, bytes]] = defaultdict(dict)
        for key, holder in listed.holders.items():
            for place, item in holder.by_path(key).items():
                sums[place][key] = item.sha256
        for key in sums.keys() & strangers.keys():
            sums[key][key] = sha256_of(strangers[key])
        for place, by_holder in sorted(sums.items()):
            if len(set(by_holder.values())) > 1:
                for key in sorted(by_holder.keys() - made.keys() or by_holder):
                    other = next(k for k in by_holder if by_holder[k] != by_holder[key])
                    cause = f"would be restored in the place of the {place} that {other} holds"
                    error = replacing.exists_error(self._top / key, cause, "move it away")
                    self._fail(listed, place, error, self._top / key)
        accounted = {".", *sums, *listed.missing, *listed.left_out, *self._scope}
        for place in sorted(self._interrupted - accounted) if listed.removes_sources else ():
            if self._is_in_scope(place) and not self._is_in_dataset([place]):
                cause = "an interrupted job was to mirror it, but now neither side has it"
                self._fail(listed, place, InputError(f"{self._top / place}: {cause}"))

    def _on_disk(self) -> dict[str, Path]:
        """List the output folder's contents, except for manifests and other mirrors."""
        listing = list_files(Scope([self._folder], recursive=True), enters_packages=True)
        links = [path for path, why in listing.ignored.items() if why == IgnoreReason.LINK]
        others = {path.parent for path in listing.named if kinds.is_manifest(path)}
        others -= {self._folder, *self._plan.folders}
        return {
            self._key(path): path
            for path in (*listing.folders, *listing.named, *filter(os.path.isfile, links))
            if not (path == self._folder or kinds.is_manifest(path))
            and not (others and others.intersection((path, *path.parents)))
        }

    def _fail(
        self, listed: Manifest, key: str, error: EegzipError | OSError, path: Path | None = None
    ) -> None:
        self._findings.append(Outcome.failure(path or self._top / key, error))
        listed.missing[key] = self._findings[-1].message

    def _warn(self, path: Path, warning: str) -> None:
        message = f"{path}: warning: {warning}"
        self._findings.append(
            Outcome(path, "ignored", message=message, ignore_reason=IgnoreReason.LEFTOVER)
        )

    def _key(self, path: Path) -> str:
        """Return the path as the manifest lists it."""
        return os.path.relpath(path, self._top).replace(os.sep, "/")

    def _key_of_source(self, source: Path) -> str:
        return self._key(self._plan.output_for(source))

    def _is_in_scope(self, key: str) -> bool:
        """Return whether this job has looked for that path in the dataset."""
        return key in self._scope or not self._scope.isdisjoint(_parents(key))

    def _is_in_dataset(self, keys: Iterable[str]) -> bool:
        places = (os.path.relpath(self._top / key, self._folder) for key in keys)
        return any(os.path.lexists(self._plan.root / place) for place in places)


def _parents(key: str) -> Iterator[str]:
    return map(str, PurePosixPath(key).parents)
