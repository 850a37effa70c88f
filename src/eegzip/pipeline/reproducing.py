"""Makes sure that what is to be archived unpacked would come back as its very bytes."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from eegzip.coding.deflate import zlib_stream
from eegzip.formats.description import Description, Files, chunks
from eegzip.formats.inflated import DamagedVariableError, InflatedFiles
from eegzip.formats.tiles import Grid
from eegzip.layout.arrangement import Matrix, arrange, take_apart
from eegzip.layout.model import Deflated, Member, Tiling
from eegzip.pipeline.repack import Repacker
from eegzip.pipeline.totals import Progress
from eegzip.settings.config import Settings
from eegzip.threads.pool import ordered_map

# The levels that the second byte of a zlib stream allows, the likeliest first.
_LEVELS = {0x01: (1,), 0x5E: (5, 4, 3, 2), 0x9C: (6,), 0xDA: (9, 8, 7)}
_MATLAB_FLUSH_BYTES = 8192


def keep_reproducible(
    found: Description, files: Files, settings: Settings, progress: Progress
) -> Description:
    """Any other part stays as it is. The result then has no signals, as their numbers change."""
    members, failed, view = list(found.layout.members), 0, found.view
    for number, member in enumerate(members):
        if member.tilings:
            read = partial((view or files).read, member.name)
            file, matrices = take_apart(member)
            checked = [_checked(matrix, read, settings.workers, progress) for matrix in matrices]
            members[number] = arrange(file, [matrix for matrix in checked if matrix])[0]
            failed += checked.count(None)
    warnings = found.warnings
    if (count := len(members[0].deflated)) and settings.is_lossy:
        # Changed samples would not deflate to their old size.
        members[0] = replace(members[0], deflated=())
        warnings += ("its compressed variables will be restored uncompressed",)
    elif count:
        members[0] = _with_recipes(members[0], files)
        failed += count - len(members[0].deflated)
        view = InflatedFiles(files, members[0].deflated)
    layout = replace(found.layout, members=tuple(members))
    if not failed:
        return replace(found, layout=layout, warnings=warnings, view=view)
    warning = (
        f"{failed} compressed variable(s) cannot be recompressed to the same bytes, so they "
        "are stored with the general-purpose compressor"
    )
    return Description(layout, warnings=(*warnings, warning), view=view)


def _checked(
    matrix: Matrix, read: Callable[[int, int], bytes], threads: int, progress: Progress
) -> Matrix | None:
    """With the checksums of its streams. None if a tile would not come back."""
    if not isinstance(matrix, Tiling):
        return matrix
    grid, tiles, level = Grid(matrix), matrix.tiles, matrix.level

    def check(deflate: Callable[[bytes, int], bytes], number: int) -> int | None:
        stored = read(*tiles[number][:2])
        with suppress(DamagedVariableError):
            content = grid.unpack(number, stored)
            is_clean = not grid.overhangs(number) or grid.has_clean_overhang(number, content)
            if is_clean and (not level or deflate(grid.reorder(number, content), level) == stored):
                return zlib.crc32(stored)
        return None

    # Only our own writer is the same everywhere. The installed one may do the rest of the work
    # if both give the richest tile.
    richest = max(range(len(tiles)), key=lambda number: tiles[number].size)
    if level and check(zlib_stream, richest) is None:
        return None
    deflate = zlib_stream if level and check(zlib.compress, richest) is None else zlib.compress
    doubtful = [number for number in range(len(tiles)) if level or grid.overhangs(number)]
    checksums = []
    for checksum in ordered_map(partial(check, deflate), doubtful, threads):
        if checksum is None:
            return None
        checksums.append(checksum)
        progress(0)
    return replace(matrix, checksums=tuple(checksums) if level else ())


def _with_recipes(member: Member, files: Files) -> Member:
    """With how each deflated part was written, and without those for which that is unknown."""
    view = InflatedFiles(files, member.deflated)
    recipes = [_find_recipe(files, view, index) for index in range(len(member.deflated))]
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
