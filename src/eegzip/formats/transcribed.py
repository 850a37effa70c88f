"""What the readers of transcribed files have in common.

They learn a file's signals only by reading all of it, so the archive keeps notes of those.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from eegzip.container.limits import MAX_PAGES
from eegzip.errors import DamagedArchiveError, InputError
from eegzip.formats.description import Description, Signal
from eegzip.formats.parts import rate_of
from eegzip.layout.model import Field, Layout, Member, Page, Region, Transcript
from eegzip.rewriting.shelf import Shelf
from eegzip.threads.fork_lock import ForkSafeLock

PAGE_BYTES = 1 << 19
# Parts below this share of their page are kept, which spares a pass over the file for each.
_KEPT_SHARE = 1 / 8
_KEPT_PAGES = 32


class Notes(NamedTuple):
    signals: list[Signal]
    sources: list[list[int]]  # for each signal, where its reader finds it
    facts: list[int]  # the reader's own
    warnings: list[str]
    start: datetime | None = None

    def spell(self) -> bytes:
        signals = [(s.label, s.rate, s.samples, s.unit) for s in self.signals]
        start = self.start and self.start.isoformat()
        return json.dumps([signals, self.sources, self.facts, self.warnings, start]).encode()

    @classmethod
    def of(cls, member: Member, kind: int, fewest_facts: int) -> Notes:
        transcript = member.transcript
        assert transcript
        check(transcript.kind == kind)
        try:
            signals, sources, facts, warnings, start = json.loads(transcript.notes)
            notes = cls(
                [Signal(str(a), rate_of(b), int(c), str(d)) for a, b, c, d in signals],
                [[int(first), int(second)] for first, second in sources],
                [int(fact) for fact in facts],
                [str(warning) for warning in warnings],
                datetime.fromisoformat(start) if start else None,
            )
        except (ValueError, TypeError, OverflowError, RecursionError):
            raise DamagedArchiveError("the notes on its signals cannot be read") from None
        most = sum(sum(page.rows) for page in transcript.pages)
        is_in_range = all(0 <= signal.samples <= most for signal in notes.signals)
        check(is_in_range and len(signals) == len(sources) and len(facts) >= fewest_facts)
        return notes

    def describe(self, layout: Layout) -> Description:
        seconds = max((s.samples / s.rate for s in self.signals if s.rate), default=0.0)
        return Description(layout, tuple(self.signals), 1, seconds, self.start, (*self.warnings,))


def check(is_sound: bool) -> None:
    if not is_sound:
        raise DamagedArchiveError("the notes on its signals do not fit its pages")


class Transcriber:
    """Collects a file's pages in a first pass, and then serves their parts to the encoder."""

    def __init__(self) -> None:
        self.pages: list[Page] = []
        self._shelf, self._lock = Shelf(), ForkSafeLock()

    def add(
        self, size: int, rest: bytes, rows: Sequence[int], arrays: Sequence[bytes] = ()
    ) -> None:
        """Add a page.

        The first pages' `arrays` are kept, so a small file is transcribed only once.
        """
        if len(self.pages) == MAX_PAGES:
            raise InputError(f"it is too long: it has more than {MAX_PAGES:,} pages; split it")
        self._shelf.put((len(self.pages), 0), len(rest), 0, rest)
        for part, records in enumerate(arrays if len(self.pages) < _KEPT_PAGES else (), 1):
            self._shelf.put((len(self.pages), part), len(records), 0, records)
        self.pages.append(Page(size, len(rest), tuple(rows)))

    def finish(self, transcript: Transcript) -> Transcript:
        """Return the transcript with its pages, the early ones extended to all the arrays."""
        count = len(transcript.record_sizes)
        pages = (p._replace(rows=p.rows + (0,) * (count - len(p.rows))) for p in self.pages)
        return replace(transcript, pages=tuple(pages))

    def member(
        self,
        name: str,
        planned: Transcript,
        notes: Notes,
        records: Sequence[tuple[Field, ...]],
        split: Callable[[int, int, bytes], Sequence[bytes]],
    ) -> Member:
        """Return the member.

        `split` maps a page's offset, size and rest to each array's records.
        """
        pages = planned.pages

        def kept(page: int, part: int) -> bytes | None:
            edges = planned.part_edges[part]
            with self._lock:
                if (page, part) in self._shelf:
                    return self._shelf.get((page, part), 0, edges[page + 1] - edges[page])
            return None

        @lru_cache(2)
        def read_part(page: int, part: int) -> bytes:
            if (data := kept(page, part)) is not None:
                return data
            arrays = split(planned.page_edges[page], pages[page].size, kept(page, 0) or b"")
            with self._lock:
                for other, data in enumerate(arrays, 1):
                    if other != part and 0 < len(data) < _KEPT_SHARE * pages[page].size:
                        self._shelf.put((page, other), len(data), 0, data)
            return arrays[part - 1]

        spans = [(planned.part_edges[part], records[part - 1]) for part in planned.order[1:]]
        regions = tuple(Region(edges[0], edges[-1] - edges[0], fields) for edges, fields in spans)
        served = replace(planned, notes=notes.spell(), read_part=read_part)
        return Member(name, planned.size, b"", regions, transcript=served)
