"""Between the pages of a file and the parts of its member: all the rests, and each array."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from typing import Protocol

from eegzip.errors import DamagedArchiveError
from eegzip.layout.files import Files, Layer, Write
from eegzip.layout.model import TABLE, Layout, Page, Transcript
from eegzip.rewriting.shelf import Shelf
from eegzip.rewriting.transcripts import streams, tables
from eegzip.threads.pool import ordered_map


class Joiner(Protocol):
    """Makes the pages of one kind of transcript."""

    def join(self, page: Page, rest: bytes, arrays: Sequence[bytes]) -> bytes: ...

    def mend(self, page: Page, rest: bytes, arrays: Sequence[bytes]) -> bytes:
        """Make the best page of its size from parts with zeros in place of lost bytes."""


def _joiner(transcript: Transcript) -> Joiner:
    return (tables if transcript.kind == TABLE else streams).Joiner(transcript)


def _join(joiner: Joiner, page: Page, parts: Sequence[bytes]) -> bytes:
    if len(data := joiner.join(page, parts[0], parts[1:])) != page.size:
        raise DamagedArchiveError("a page does not have its declared size")
    return data


def _over(edges: Sequence[int], start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Yield each piece between the `edges` that has some of those bytes, and their span in it."""
    while max(start, edges[0]) < min(end, edges[-1]):
        number = bisect_right(edges, max(start, edges[0])) - 1
        yield number, max(start - edges[number], 0), min(end, edges[number + 1]) - edges[number]
        start = edges[number + 1]


class _View(Layer):
    def __init__(self, files: Files, layout: Layout) -> None:
        super().__init__(files)
        self._name, self._transcript = next(
            (member.name, member.transcript) for member in layout.members if member.transcript
        )


class SplitFiles(_View):
    """A view of the files as an archive stores them, by their reader's transcript."""

    def size(self, name: str) -> int | None:
        return self._transcript.size if name == self._name else self.below.size(name)

    def read(self, name: str, offset: int, size: int) -> bytes:
        if name != self._name:
            return self.below.read(name, offset, size)
        transcript = self._transcript
        assert transcript.read_part
        return b"".join(
            transcript.read_part(page, part)[low:high]
            for part in transcript.order
            for page, low, high in _over(transcript.part_edges[part], offset, offset + size)
        )


class JoinedFiles(_View):
    """A view of an archive's files with their pages joined, as in the originals."""

    def size(self, name: str) -> int | None:
        return self._transcript.page_edges[-1] if name == self._name else self.below.size(name)

    def read(self, name: str, offset: int, size: int) -> bytes:
        if name != self._name:
            return self.below.read(name, offset, size)
        pages = _over(self._transcript.page_edges, offset, offset + size)
        pieces = (self._page(number)[low:high] for number, low, high in pages)
        return b"".join([self._transcript.lead[offset : offset + size], *pieces])

    @cached_property
    def _page(self) -> Callable[[int], bytes]:
        transcript, read = self._transcript, partial(self.below.read, self._name)
        joiner = _joiner(transcript)

        @lru_cache(2)
        def page(number: int) -> bytes:
            spans = (edges[number : number + 2] for edges in transcript.part_edges)
            parts = [read(start, end - start) for start, end in spans]
            return _join(joiner, transcript.pages[number], parts)

        return page


class Streamer:
    """Takes a member's bytes in order, and passes on each page once its last part has come."""

    def __init__(self, transcript: Transcript, write: Write, threads: int, has_holes: bool) -> None:
        self._transcript, self._joiner = transcript, _joiner(transcript)
        self._write, self._threads, self._has_holes = write, threads, has_holes
        self._shelf, self._position, self._written = Shelf(), 0, 0
        write(transcript.lead)

    def feed(self, data: bytes | memoryview) -> None:
        start, self._position = self._position, self._position + len(data)
        for part, edges in enumerate(self._transcript.part_edges):
            for page, low, high in _over(edges, start, self._position):
                piece = memoryview(data)[edges[page] + low - start :][: high - low]
                self._shelf.put((page, part), edges[page + 1] - edges[page], low, piece)
        for page_bytes in ordered_map(self._make, self._take_ready(), self._threads):
            self._write(page_bytes)

    def _take_ready(self) -> Iterator[tuple[Page, list[bytes]]]:
        transcript = self._transcript
        last_edges = transcript.part_edges[transcript.order[-1]]
        while self._written < bisect_right(last_edges, self._position) - 1:
            page, parts = self._written, []
            for part, edges in enumerate(transcript.part_edges):
                size = edges[page + 1] - edges[page]
                parts.append(self._shelf.get((page, part), 0, size) if size else b"")
                self._shelf.drop((page, part))
            self._written += 1
            yield transcript.pages[page], parts

    def _make(self, item: tuple[Page, list[bytes]]) -> bytes:
        page, parts = item
        if self._has_holes:
            return self._joiner.mend(page, parts[0], parts[1:])
        return _join(self._joiner, page, parts)
