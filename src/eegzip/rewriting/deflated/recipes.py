"""Finds out how each deflated part of a file was written."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product

from eegzip.layout.arrangement import Matrix, arrange, take_apart
from eegzip.layout.files import Files, chunks
from eegzip.layout.model import Deflated, Member, Tiling
from eegzip.rewriting.deflated.inflated import DamagedVariableError, InflatedFiles
from eegzip.rewriting.deflated.repacker import Repacker

# The levels that the second byte of a zlib stream allows, the likeliest first.
_LEVELS = {0x01: (1,), 0x5E: (5, 4, 3, 2), 0x9C: (6,), 0xDA: (9, 8, 7)}
_MATLAB_FLUSH_BYTES = 8192
# The same for a byte of gzip's header. MNE writes level 2.
_GZIP_HINT = 8
_GZIP_LEVELS = {0: (6, 2, 5, 4, 3, 7, 8, 9, 1), 2: (9, 6, 2, 1, 5, 4, 3, 7, 8), 4: (1,)}
_TELLING_BYTES = 1 << 18  # of a stream: several blocks, which hardly two recipes share
_FLUSHED_END = b"\0\0\xff\xff\3\0"  # an empty stored block, and an empty last one


def with_recipes(member: Member, files: Files, spot_checks: bool) -> Member:
    """Return the member with each deflated part's recipe, dropping the parts that have none."""
    view = InflatedFiles(files, member.deflated)
    recipes = [_find_recipe(view, index, spot_checks) for index in range(len(member.deflated))]
    failed = [span for span, recipe in zip(member.deflated, recipes, strict=True) if not recipe]

    def moved(offset: int) -> int:
        return offset - sum(span.growth for span in failed if span.offset < offset)

    file, matrices = take_apart(member)
    kept: list[Matrix] = []
    for matrix in matrices:
        if any(0 <= matrix.offset - span.offset < span.size for span in failed):
            continue
        if isinstance(matrix, Tiling):
            tiles = tuple(tile._replace(offset=moved(tile.offset)) for tile in matrix.tiles)
            kept.append(replace(matrix, tiles=tiles))
        else:
            kept.append(replace(matrix, offset=moved(matrix.offset)))
    spans = tuple(recipe._replace(offset=moved(recipe.offset)) for recipe in recipes if recipe)
    return arrange(replace(file, size=moved(file.size or 0), deflated=spans), kept)[0]


def gzip_recipe(wrapper: Deflated, files: Files, spot_checks: bool) -> Deflated | None:
    """Find the settings that reproduce a gzip stream.

    The header's hint at the level is often wrong, and Python flushes a text file as it closes it.
    """
    levels = _GZIP_LEVELS.get(wrapper.lead[_GZIP_HINT], _GZIP_LEVELS[0])
    return _first_recipe(InflatedFiles(files, [wrapper]), 0, product(levels, [0]), spot_checks)


def _find_recipe(view: InflatedFiles, index: int, spot_checks: bool) -> Deflated | None:
    levels = _LEVELS.get(view.spans[index].lead[-1], ())
    return _first_recipe(view, index, product(levels, [0, _MATLAB_FLUSH_BYTES]), spot_checks)


def _first_recipe(
    view: InflatedFiles, index: int, guesses: Iterable[tuple[int, int]], spot_checks: bool
) -> Deflated | None:
    """Return the first guess that works. A guess is a level and the bytes between two flushes."""
    span, start = view.spans[index], view.stored_offset(index)
    end = start + span.stored_size - len(span.tail)
    last = view.below.read(view.main, max(end - len(_FLUSHED_END), 0), len(_FLUSHED_END))
    endings = (True, False) if last == _FLUSHED_END else (False,)
    for (level, flush_bytes), ends_flushed in product(guesses, endings):
        recipe = span._replace(level=level, flush_bytes=flush_bytes, ends_flushed=ends_flushed)
        with suppress(DamagedVariableError):
            if _reproduces(view, start, recipe, spot_checks):
                return recipe
    return None


def _reproduces(view: InflatedFiles, start: int, span: Deflated, spot_checks: bool) -> bool:
    """Return whether deflating gives the stream. A spot check compares only its start."""
    written, position = bytearray(), start
    repacker = Repacker((span._replace(offset=0),), written.extend)
    for data in chunks(view, view.main, span.offset, span.offset + span.size):
        if spot_checks and position - start >= _TELLING_BYTES:
            return True
        repacker.feed(data)
        if written != view.below.read(view.main, position, len(written)):
            return False
        position += len(written)
        written.clear()
    return position == start + span.stored_size
