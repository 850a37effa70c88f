"""The files of a recording as readers see them, wherever they lie."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from eegzip.layout.model import Member

Write = Callable[[bytes | memoryview], object]

_CHUNK_BYTES = 1 << 18


class Files(Protocol):
    """The files of one recording: on disk, in a pipe or inside an archive."""

    main: str  # the name of the file or folder that stands for the recording

    def find(self, name: str) -> str | None:
        """Return the real name of the file that a header calls `name`, or None if it is missing.

        Letter case may differ. Nothing outside the main file's folder is ever found.
        """
        return None

    def size(self, name: str) -> int | None:
        """Return the file's size in bytes, or None for a pipe."""

    def read(self, name: str, offset: int, size: int) -> bytes:
        """Read `size` bytes at `offset`, or fewer at the end of the file."""

    def is_folder(self, name: str) -> bool:
        return False

    def inside(self) -> list[str]:
        """List everything below the main folder as `main/name`, each folder before its contents."""
        return []

    def stored_member(self, name: str) -> Member | None:
        """Return the file's member if it is in an archive, or else None."""
        return None


class Layer(Files):
    """Shows other files with some of their bytes changed."""

    def __init__(self, below: Files) -> None:
        self.main, self.below = below.main, below

    def find(self, name: str) -> str | None:
        return self.below.find(name)

    def is_folder(self, name: str) -> bool:
        return self.below.is_folder(name)

    def inside(self) -> list[str]:
        return self.below.inside()

    def stored_member(self, name: str) -> Member | None:
        return self.below.stored_member(name)

    def size(self, name: str) -> int | None:
        return self.below.size(name)

    def read(self, name: str, offset: int, size: int) -> bytes:
        return self.below.read(name, offset, size)


def chunks(files: Files, name: str, start: int, end: int) -> Iterator[bytes]:
    for offset in range(start, end, _CHUNK_BYTES):
        yield files.read(name, offset, min(_CHUNK_BYTES, end - offset))


def match_name(name: str, present: Sequence[str]) -> str | None:
    """Find `name` among the `present` files. Headers written on Windows ignore letter case."""
    if name in present:
        return name
    alike = [other for other in present if other.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None
