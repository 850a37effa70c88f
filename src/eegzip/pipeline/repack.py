"""Parts of a file that are archived unpacked, and deflated again on the way back."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from eegzip.formats.description import Description, Files, chunks
from eegzip.formats.inflated import DamagedVariableError, InflatedFiles
from eegzip.layout.model import Deflated, Member

if TYPE_CHECKING:
    from eegzip.coding.deflate import Deflater

# The levels that the second byte of a zlib stream allows. The faster ones search differently.
_LEVELS = {0x5E: (5, 4), 0x9C: (6,), 0xDA: (9, 8, 7)}
_MATLAB_FLUSH_BYTES = 8192


class Repacker:
    """Takes a member's bytes in order, and passes on those of the original file."""

    def __init__(
        self, spans: tuple[Deflated, ...], write: Callable[[bytes | memoryview], object]
    ) -> None:
        self._spans, self._write = list(reversed(spans)), write
        self._position = 0
        self._deflater: Deflater | None = None

    def feed(self, data: bytes | memoryview) -> None:
        while self._spans and len(data):
            span = self._spans[-1]
            if self._position == span.offset:
                from eegzip.coding.deflate import Deflater

                self._deflater = Deflater(span.level, span.flush_bytes)
                self._write(span.lead)
            edge = span.offset + span.size if self._deflater else span.offset
            piece, data = data[: edge - self._position], data[edge - self._position :]
            self._position += len(piece)
            self._write(self._deflater.feed(bytes(piece)) if self._deflater else piece)
            if self._deflater and self._position == edge:
                self._write(self._deflater.flush() if span.ends_flushed else b"")
                self._write(self._deflater.finish() + span.tail)
                self._deflater = None
                self._spans.pop()
        self._write(data)


def keep_reproducible(found: Description, files: Files) -> Description:
    """Leave each deflated part as it is, unless deflating it again gives its very bytes."""
    main, *others = found.layout.members
    if not main.deflated:
        return found
    view = InflatedFiles(files, main.deflated)
    recipes = [_find_recipe(files, view, index) for index in range(len(main.deflated))]
    failed = [span for span, recipe in zip(main.deflated, recipes, strict=True) if not recipe]

    def moved(offset: int) -> int:
        return offset - sum(span.growth for span in failed if span.offset < offset)

    regions = [
        replace(region, offset=moved(region.offset))
        for region in main.regions
        if not any(0 <= region.offset - span.offset < span.size for span in failed)
    ]
    spans = tuple(recipe._replace(offset=moved(recipe.offset)) for recipe in recipes if recipe)
    member = Member(main.name, moved(main.size or 0), main.head, tuple(regions), spans)
    warning = (
        f"{len(failed)} compressed variable(s) cannot be recompressed to the same bytes, so they "
        "are stored with the general-purpose compressor"
    )
    return Description(
        replace(found.layout, members=(member, *others)),
        warnings=(*found.warnings, warning) if failed else found.warnings,
        view=InflatedFiles(files, spans),
    )


def unpacked(found: Description) -> Description:
    """For a loss. Changed samples would not deflate to their old size, so no part is deflated."""
    if not found.layout.members[0].deflated:
        return found
    members = tuple(replace(member, deflated=()) for member in found.layout.members)
    warning = "its compressed variables will be restored uncompressed"
    return replace(
        found, layout=replace(found.layout, members=members), warnings=(*found.warnings, warning)
    )


def _find_recipe(files: Files, view: InflatedFiles, index: int) -> Deflated | None:
    span = view.spans[index]
    flushes = [(0, False), (_MATLAB_FLUSH_BYTES, False), (_MATLAB_FLUSH_BYTES, True)]
    for level in _LEVELS.get(span.lead[-1], ()):
        for flush_bytes, ends_flushed in flushes:
            recipe = span._replace(level=level, flush_bytes=flush_bytes, ends_flushed=ends_flushed)
            with suppress(DamagedVariableError):
                if _reproduces(files, view, view.stored_offset(index), recipe):
                    return recipe
    return None


def _reproduces(files: Files, view: InflatedFiles, start: int, span: Deflated) -> bool:
    written, position = bytearray(), start
    repacker = Repacker((span._replace(offset=0),), written.extend)
    for data in chunks(view, view.main, span.offset, span.offset + span.size):
        repacker.feed(data)
        if written != files.read(files.main, position, len(written)):
            return False
        position += len(written)
        written.clear()
    return position == start + span.stored_size
