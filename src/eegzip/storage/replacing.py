"""Decides when an existing file may be overwritten by an output.

That is allowed if its bytes survive elsewhere, or if `-f` plainly meant it. `-f` means the file
that `-o` names, and an earlier or edited version of the same output. It never means another
recording's file, exact data that inexact data would replace, or the last copy of a recording in a
folder job with `--rm`.

Each `for_*` function returns a check, which raises `FileExistsError` with the cause and advice.
"""

from __future__ import annotations

import errno
from collections.abc import Callable, Container, Sequence
from pathlib import Path
from typing import NamedTuple

from eegzip.container import loss_words
from eegzip.container.index import Contents
from eegzip.errors import InputError, UnsupportedArchiveError
from eegzip.layout.model import Layout
from eegzip.storage import in_use, kinds, names
from eegzip.storage.checksums import sha256_of

OverwriteCheck = Callable[[Path], None]

_OTHER_FOLDER = "move it away, or restore into another folder"


class Intent(NamedTuple):
    """The facts about a command that decide what it may overwrite."""

    force: bool
    is_named: bool  # by -o
    is_exact: bool = True  # neither lossy nor with holes
    removes_source: bool = False
    is_folder_job: bool = False
    has_name_clash: bool = False  # another archive of the job wants the same name for other bytes
    is_mirror: bool = False

    @property
    def advice(self) -> str:
        """What to do about a file that `-f` does not overwrite. A folder job takes no `-o`."""
        return "move it away" + ("" if self.is_folder_job else ", or give -o for a new name")


def exists_error(path: Path, cause: str = "", advice: str = "-f overwrites it") -> FileExistsError:
    said = "already exists" + (f" and {cause}" if cause else "")
    return FileExistsError(errno.EEXIST, f"{said}; {advice}", str(path))


def for_named(force: bool) -> OverwriteCheck:
    """Return the check for an output that the user named, which needs only `-f`."""

    def check_overwrite(path: Path) -> None:
        if not force:
            raise exists_error(path)

    return check_overwrite


def for_own(is_own: Callable[[Path], bool], otherwise: OverwriteCheck) -> OverwriteCheck:
    """Return a check that lets a run overwrite an earlier run's file, which `is_own` detects."""

    def check_overwrite(path: Path) -> None:
        if path.is_symlink() or not is_own(path):
            otherwise(path)

    return check_overwrite


def for_archive(sources: Sequence[Path], intent: Intent) -> OverwriteCheck:
    """Return the check for the archive of `sources`, which are empty for a pipe."""

    def check_overwrite(path: Path) -> None:
        if intent.force and intent.is_named:
            return
        # Replacing a link, or an empty file, loses no byte.
        if not path.is_symlink() and path.stat().st_size:
            _check_old_archive(path, sources, intent)
        if not intent.force:
            raise exists_error(path)

    return check_overwrite


def _check_old_archive(path: Path, sources: Sequence[Path], intent: Intent) -> None:
    """Raise unless `-f` would be enough."""
    _check_not_in_use(path)
    if not kinds.is_archive(path) and kinds.is_recording(path):
        raise exists_error(path, "is a recording itself", intent.advice)
    layout, contents = _read_old_archive(path, intent)
    is_held = contents is not None and holds(contents, sources)
    # Unless the sources hold the same and are kept, the old archive's exact bytes would be gone.
    was_exact = layout is not None and not (contents and contents.loss)
    if was_exact and not intent.is_exact and (intent.removes_source or not is_held):
        raise exists_error(path, "is lossless, while the new one would be LOSSY", intent.advice)
    if is_held:
        return
    is_earlier_state = layout is None or layout.members[0].name in [s.name for s in sources[:1]]
    may_lose = intent.force and not (intent.is_folder_job and intent.removes_source)
    if is_earlier_state and may_lose:
        return
    if layout and (contents or not is_earlier_state):
        raise different_recording(path, layout, intent, is_earlier_state)
    if intent.is_folder_job and intent.removes_source:
        raise exists_error(
            path, "is not an intact archive, so its content is unknown", intent.advice
        )


def _read_old_archive(path: Path, intent: Intent) -> tuple[Layout | None, Contents | None]:
    """Read as much of an existing archive's description as its damage allows."""
    layout = None
    try:
        layout = kinds.stored_layout(path)
        contents = kinds.stored_contents(path)
    except UnsupportedArchiveError:
        raise exists_error(path, "needs a newer eegzip to be read", intent.advice) from None
    except InputError:
        return layout, None
    if not contents.is_finished:
        raise exists_error(path, "is an unfinished live recording", intent.advice)
    return layout, contents


def holds(contents: Contents, sources: Sequence[Path]) -> bool:
    """Return whether the archive was made from exactly these files, or restores to them."""
    if len(sources) != len(contents.digests):
        return False
    sums = [sha256_of(source) for source in sources]
    restored = [digest.sha256 for digest in contents.digests]
    return sums in (restored, loss_words.source_sums(contents.digests, contents.loss))


def different_recording(
    path: Path, layout: Layout, intent: Intent, has_its_name: bool = True
) -> FileExistsError:
    from eegzip.formats import heads

    start = heads.describe_heads(layout).start
    origin = (layout.members[0].name or "a pipe") + (f", of {start:%Y-%m-%d}" if start else "")
    cause = f"holds a different recording (from {origin}), perhaps its only copy"
    advice = intent.advice
    if has_its_name and intent.is_mirror:
        advice += ", or, if the recording was only edited, give -f" + (
            " without --rm" if intent.removes_source else ""
        )
    return exists_error(path, cause, advice)


def for_copy(intent: Intent) -> OverwriteCheck:
    """Return the check for a mirror's copy of a file, where a different file already exists."""

    def check_overwrite(path: Path) -> None:
        if not path.is_symlink():
            _check_not_in_use(path)
            if intent.has_name_clash or (
                kinds.holds_samples(path) and not kinds.optional_kinds(path)
            ):
                raise exists_error(path, "may belong to a recording", "move it away")
        if not intent.force:
            raise exists_error(path, "differs")

    return check_overwrite


def for_restored(
    layout: Layout,
    archive: Path | None,
    main: Path,
    intent: Intent,
    identical: Container[Path] = (),
) -> OverwriteCheck:
    """Return the check for the files restored from `archive`, the first of which is `main`."""

    def check_overwrite(path: Path) -> None:
        is_named = path == main and intent.is_named
        if not is_named and not path.is_symlink():
            _check_not_in_use(path)
            if path not in identical:
                check_differing(path)
        if not intent.force:
            raise exists_error(path)

    def check_differing(path: Path) -> None:
        if not intent.is_exact:
            cause = "may be exact, while the new one would be LOSSY or have holes"
            raise exists_error(path, cause, _OTHER_FOLDER)
        if intent.has_name_clash or not _is_same_output(layout, archive, main, path, intent):
            raise exists_error(path, "may belong to a different recording", _OTHER_FOLDER)

    return check_overwrite


def _is_same_output(
    layout: Layout, archive: Path | None, main: Path, path: Path, intent: Intent
) -> bool:
    if not intent.is_named and not (archive and names.is_named_after(archive, main, layout)):
        return False
    is_renamed = layout.members[0].name not in ("", main.name)
    if is_renamed and intent.is_folder_job and intent.removes_source:
        return False
    if kinds.is_archive(path) or kinds.Headers().others_naming([path], main):
        return False
    if main in (path, *path.parents) or path in kinds.companions(main):
        return True
    # No header names it. It is a leftover of this recording only if its name says so.
    return path.stem == main.stem and not kinds.is_recording(path)


def _check_not_in_use(path: Path) -> None:
    if cause := in_use.why_in_use(path):
        raise exists_error(path, f"is in use: {cause}", "try again when nothing writes to it")
