"""Arrays that a file has in pieces, and an archive whole."""

from __future__ import annotations

from eegzip.layout.files import Files, Write
from eegzip.layout.model import Layout, Member, Tiling

# A tile that spans more of its array would have the same frames decoded again for its neighbours.
_LONGEST_REACH = 32 << 20


def to_samples(files: Files, layout: Layout, has_missing: bool) -> Files:
    from eegzip.rewriting.tiles.gathered import GatheredFiles

    return GatheredFiles(files, layout, has_missing)


def back(member: Member, write: Write, threads: int, has_holes: bool) -> Write:
    from eegzip.rewriting.tiles.scatterer import Scatterer

    return Scatterer(member, write, threads, has_holes).feed


def view_back(files: Files, layout: Layout, is_hollow: bool) -> Files:
    from eegzip.rewriting.tiles.scattered import ScatteredFiles

    return ScatteredFiles(files, layout, is_hollow)


def is_sequential(member: Member) -> bool:
    return any(_reach(tiling) > _LONGEST_REACH for tiling in member.tilings)


def _reach(tiling: Tiling) -> int:
    return tiling.bytes_of((max(tile.shape[0] for tile in tiling.tiles), *tiling.shape[1:]))
