"""Reversible rewritings of a file's bytes, which bring its samples into the form of an array.

A format's reader plans a rewriting, and notes the plan in a field of the file's `Member`. The
archive's header keeps the plan, so restoring needs no reader. Each kind is a package that has the
name of its row below, and is imported only for a file that needs it.
"""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from typing import Any, Protocol

from eegzip.layout.files import Files, Write
from eegzip.layout.model import Layout, Member

# The field of `Member` and the package of each kind, in order from the file to its samples.
# Readers parse a file with its packings undone, so they apply those themselves.
_PACKINGS = {"gzip": "gzip", "deflated": "deflated"}
_REARRANGEMENTS = {"tilings": "tiles", "transcript": "transcripts"}


class Rewriting(Protocol):
    """The package of one kind."""

    def back(self, member: Member, write: Write, threads: int, has_holes: bool) -> Write:
        """Return a function that takes the rewritten bytes in order, and writes the former ones.

        With `has_holes`, some of the bytes are zeros that stand for lost ones.
        """


class Rearrangement(Rewriting, Protocol):
    """A kind that can be read at any offset in both directions. Threads share its views."""

    def to_samples(self, files: Files, layout: Layout, has_missing: bool) -> Files:
        """Return a view of `files` in which the members of this kind are rewritten."""

    def view_back(self, files: Files, layout: Layout, is_hollow: bool) -> Files:
        """Return the inverse view. A hollow one may show zeros in place of the samples."""

    def is_sequential(self, member: Member) -> bool:
        """Tell whether reading the whole file through `view_back` would be too slow."""


def is_rewritten(member: Member) -> bool:
    return is_packed(member) or any(getattr(member, field) for field in _REARRANGEMENTS)


def is_packed(member: Member) -> bool:
    """Tell whether each byte of the file depends on all the bytes before it."""
    return any(getattr(member, field) for field in _PACKINGS)


def is_sequential(member: Member) -> bool:
    """Tell whether the file has to be restored from its start before it is read."""
    return is_packed(member) or any(k.is_sequential(member) for k in _rearrangements([member]))


def unwrapped(files: Files, layout: Layout) -> Files:
    """Return the files on a disk with the main one's gzip wrapper taken off, if it has one."""
    if not (wrapper := layout.members[0].gzip):
        return files
    from eegzip.rewriting.deflated.inflated import InflatedFiles

    return InflatedFiles(files, [wrapper])


def to_samples(unpacked: Files, layout: Layout, has_missing: bool = False) -> Files:
    """Return the files as an archive has them. With `has_missing`, absent floats are NaN."""
    for kind in _rearrangements(layout.members):
        unpacked = kind.to_samples(unpacked, layout, has_missing)
    return unpacked


def view_back(archived: Files, layout: Layout, is_hollow: bool = False) -> Files:
    """Return an archive's files as readers parse them. It is the inverse of `to_samples`."""
    for kind in reversed(_rearrangements(layout.members)):
        archived = kind.view_back(archived, layout, is_hollow)
    return archived


def back(member: Member, write: Write, threads: int = 1, has_holes: bool = False) -> Write:
    """Return a function that takes a member's bytes in order, and writes the original file."""
    kinds: list[Rewriting] = _packages(_PACKINGS, [member])
    for kind in (*kinds, *_rearrangements([member])):
        write = kind.back(member, write, threads, has_holes)
    return write


def rebuilder(member: Member, write: Write, threads: int = 1) -> Write:
    """As `back`, for the blocks that follow the member's head."""
    write = back(member, write, threads)
    write(member.head)
    return write


def _rearrangements(members: Iterable[Member]) -> list[Rearrangement]:
    return _packages(_REARRANGEMENTS, members)


def _packages(kinds: dict[str, str], members: Iterable[Member]) -> list[Any]:
    used = {field for member in members for field in kinds if getattr(member, field)}
    return [import_module(f"{__name__}.{name}") for field, name in kinds.items() if field in used]
