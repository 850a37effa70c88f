"""A mirror's manifest: every file of the dataset, its size and SHA-256, and where it is held.

`sha256sum -c` reads the text as it is, because all else stands in comment lines.
docs/datasets.md describes them.
"""

from __future__ import annotations

import codecs
import hashlib
import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from eegzip.container.frames import Digest
from eegzip.container.loss_words import source_sums
from eegzip.errors import InputError, UnsupportedArchiveError, naming
from eegzip.storage import kinds, names

START_ANEW = "delete the manifest and run `compress --mirror` again"

_TITLE, _VERSION = "# eegzip manifest, version ", "1"
_HEAD = f"""{_TITLE}{_VERSION}
# To check a restored dataset, run `sha256sum -c` on this file from the dataset's top folder.
# A file's line has its path and size, and then the path and size of what holds it in the mirror.
"""
_ESCAPES = {"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_UNESCAPES = {escape: character for character, escape in _ESCAPES.items()}
# These are the ones that sha256sum knows.
_SUM_ESCAPES = {character: _ESCAPES[character] for character in "\\\n\r"}


class Item(NamedTuple):
    """A file of the dataset, or a folder, which has no checksums."""

    name: str  # from the folder that its holder is in
    size: int = 0
    sha256: bytes = b""  # of what a restore gives
    source_sha256: bytes = b""  # of the original, which differs only in a lossy archive


class Holder(NamedTuple):
    """An archive, a copy or a folder in the mirror, with the dataset items that it restores to."""

    size: int
    items: tuple[Item, ...]

    @classmethod
    def of_archive(cls, path: Path) -> Holder:
        with naming(path):
            contents = kinds.stored_contents(path)
            if not contents.is_finished:
                raise InputError("it is an unfinished live recording")
            places = names.restored_paths(contents.layout, path, Path())
        sums = source_sums(contents.digests, contents.loss)
        members = zip(places, contents.layout.members, contents.digests, sums, strict=True)
        items = (
            Item(place.as_posix()) if member.is_folder else Item(place.as_posix(), *digest, source)
            for place, member, digest, source in members
        )
        return cls(contents.size, tuple(items))

    @classmethod
    def of_copy(cls, name: str, digest: Digest) -> Holder:
        return cls(digest.size, (Item(name, *digest, digest.sha256),))

    @classmethod
    def of_folder(cls, name: str) -> Holder:
        return cls(0, (Item(name),))

    def is_archive(self, name: str) -> bool:
        """Return whether the holder called `name` is an archive, not a copy or a folder."""
        return self.items[0].name != posixpath.basename(name)

    def is_folder(self, name: str) -> bool:
        return not self.is_archive(name) and not self.items[0].sha256

    def by_path(self, own: str) -> dict[str, Item]:
        """Return its items by their paths in the dataset. `own` is its path in the mirror."""
        return {posixpath.join(posixpath.dirname(own), item.name): item for item in self.items}


@dataclass
class Manifest:
    """The entries of a manifest. Paths are relative to the mirror, with forward slashes."""

    holders: dict[str, Holder] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)  # what holds no data, and why
    missing: dict[str, str] = field(default_factory=dict)  # what a job failed on, and why
    pending: set[str] = field(default_factory=set)  # the work of jobs that have not finished
    removes_sources: bool = False  # the archives may be the only copies, as after --rm

    @property
    def state(self) -> str:
        return "unfinished" if self.pending else "incomplete" if self.missing else "complete"

    def below(self, folder: str) -> Manifest:
        """Return the entries inside `folder`, with paths relative to it."""
        lead = f"{folder}/"

        def inside(paths: set[str] | dict[str, str] | dict[str, Holder]) -> dict[str, str]:
            return {path.removeprefix(lead): path for path in paths if path.startswith(lead)}

        return Manifest(
            {new: self.holders[old] for new, old in inside(self.holders).items()},
            {new: self.left_out[old] for new, old in inside(self.left_out).items()},
            {new: self.missing[old] for new, old in inside(self.missing).items()},
            set(inside(self.pending)),
            self.removes_sources,
        )


def read(top: Path) -> Manifest | None:
    """Read the manifest of the mirror `top`, if it has one."""
    path = top / kinds.MANIFEST
    if not os.path.lexists(path):
        return None
    with naming(path):
        if not names.is_regular(path):
            raise InputError("it has the name of the mirror's manifest, but is not a file")
        return _parse(path.read_bytes())


def find_enclosing(folder: Path) -> tuple[Path, str, Manifest] | None:
    """If `folder` is part of a mirror, return its top, the folder's path in it and its manifest."""
    whole = Path(os.path.abspath(folder))
    for top in whole.parents:
        with suppress(InputError, OSError):  # nothing then says that it is this folder's
            inner = whole.relative_to(top).as_posix()
            if (found := read(top)) and inner in found.holders:
                return top, inner, found
    return None


def render(manifest: Manifest) -> bytes:
    body = os.fsencode(_HEAD + "".join(f"{line}\n" for line in _lines(manifest)))
    return body + _last_line(body) + b"\n"


def _last_line(body: bytes) -> bytes:
    return _row("end", hashlib.sha256(body).hexdigest()).encode()


def _lines(manifest: Manifest) -> Iterator[str]:
    yield _row("state", manifest.state)
    yield _row("sources", "removed" if manifest.removes_sources else "kept")
    yield from (_row("missing", *pair) for pair in sorted(manifest.missing.items()))
    yield from (_row("left out", *pair) for pair in sorted(manifest.left_out.items()))
    yield from (_row("pending", path) for path in sorted(manifest.pending))
    for own, holder in sorted(manifest.holders.items()):
        for path, item in holder.by_path(own).items():
            lossy = [item.source_sha256.hex()] if item.source_sha256 != item.sha256 else []
            kind = "file" if item.sha256 else "folder"
            yield _row(kind, path, str(item.size), own, str(holder.size), *lossy)
            if item.sha256:
                yield _sum_line(path, item.sha256)


def _row(*fields: str) -> str:
    return "# " + "\t".join(text.translate(str.maketrans(_ESCAPES)) for text in fields)


def _sum_line(path: str, sha256: bytes) -> str:
    """Return a `sha256sum` line. A leading backslash marks escapes, and `-` becomes `./-`."""
    escaped = path.translate(str.maketrans(_SUM_ESCAPES))
    lead = "\\" if escaped != path else ""
    return f"{lead}{sha256.hex()}  {'./-' if path == '-' else escaped}"


def _parse(data: bytes) -> Manifest:
    """Parse a manifest, even if Git or an editor changed its line ends or added a BOM."""
    lines = data.removeprefix(codecs.BOM_UTF8).rstrip().splitlines() or [b""]
    title = os.fsdecode(lines[0])
    try:
        if _last_line(b"".join(line + b"\n" for line in lines[:-1])) != lines[-1]:
            raise ValueError
        if title.startswith(_TITLE) and title != _TITLE + _VERSION:
            raise UnsupportedArchiveError("this manifest needs a newer eegzip to be read")
        return _from_lines(map(os.fsdecode, lines[1:-1]))
    except (ValueError, StopIteration):
        cause = "the manifest is damaged or was edited; restore a backup of it, or else"
        raise InputError(f"{cause} {START_ANEW}") from None


def _from_lines(lines: Iterator[str]) -> Manifest:
    manifest = Manifest()
    for line in lines:
        match [_unescaped(text) for text in line.removeprefix("# ").split("\t")]:
            case ["sources", fate]:
                manifest.removes_sources = fate == "removed"
            case ["missing", path, why]:
                manifest.missing[path] = why
            case ["left out", path, why]:
                manifest.left_out[path] = why
            case ["pending", path]:
                manifest.pending.add(path)
            case ["file" | "folder" as kind, path, size, own, own_size, *lossy]:
                sha256 = bytes.fromhex(next(lines).lstrip("\\")[:64]) if kind == "file" else b""
                name = _checked(path).removeprefix(own[: own.rfind("/") + 1])
                item = Item(name, int(size), sha256, bytes.fromhex(lossy[0]) if lossy else sha256)
                earlier = manifest.holders.get(_checked(own), Holder(0, ())).items
                manifest.holders[own] = Holder(int(own_size), (*earlier, item))
    return manifest


def _unescaped(text: str) -> str:
    return re.sub(r"\\[\\nrt]", lambda match: _UNESCAPES[match[0]], text)


def _checked(path: str) -> str:
    """Return an untrusted path from a manifest, or raise if it leads out of the mirror."""
    return "/".join(map(names.checked_name, path.split("/")))
