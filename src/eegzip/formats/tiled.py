"""What the readers of formats with their samples in pieces have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from eegzip.container import tilings
from eegzip.container.limits import MAX_SIGNALS
from eegzip.formats.parts import UnmodelledError
from eegzip.layout.arrangement import Matrix, arrange
from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.layout.model import Field, Member, Region, SampleType, Tile, Tiling


def from_runs(
    kind: SampleType,
    signals: int,
    runs: Sequence[tuple[int, int]],
    multiplexed: bool = True,
    places: Sequence[int] = (),
) -> Tiling:
    """Build a tiling from runs, each an offset and the samples per signal there.

    Runs follow one another in the array, unless `places` gives the first sample of each.
    """
    if not 0 < signals <= MAX_SIGNALS:
        raise UnmodelledError(f"it declares {signals:,} channels")
    tiles, done = [], 0
    longest = max((samples for _, samples in runs), default=0)
    is_transposed = not multiplexed and longest * signals * kind.width <= BLOCK_BYTES
    for number, (offset, samples) in enumerate(runs):
        done = places[number] if places else done
        size = samples * kind.width
        if multiplexed or is_transposed:
            tiles.append(Tile(offset, size * signals, (done, 0), (samples, signals)))
        else:
            tiles += [
                Tile(offset + n * size, size, (done, n), (samples, 1)) for n in range(signals)
            ]
        done += samples
    if not done:
        raise UnmodelledError("it holds no samples")
    in_order = tuple(sorted(tile for tile in tiles if tile.size))
    return Tiling(Field(kind, 1, signals), (done, signals), in_order, is_transposed)


def lay_out(file: Member, matrices: Sequence[Matrix]) -> tuple[Member, list[Region]]:
    """Return the member and each matrix's region. Signals that lie far apart are interleaved."""
    matrices = [_together(matrix) for matrix in matrices]
    _check_apart(file, matrices)
    member, regions = arrange(file, matrices)
    if fault := tilings.find_fault(member):
        raise UnmodelledError(f"it {fault}")
    return member, regions


def with_regions(file: Member, regions: Sequence[Region]) -> Member:
    """Return the member for records that are archived where they lie."""
    _check_apart(file, regions)
    return replace(file, regions=tuple(regions))


def _check_apart(file: Member, matrices: Sequence[Matrix]) -> None:
    pieces = [p for m in matrices for p in (m.tiles if isinstance(m, Tiling) else [m])]
    spans = sorted((piece.offset, piece.offset + (piece.size or 0)) for piece in pieces)
    edges = [(0, len(file.head)), *spans, (file.size or 0, 0)]
    if any(before[1] > after[0] for before, after in pairwise(edges)):
        raise UnmodelledError("its samples overlap, or lie outside the file")


def _together(matrix: Matrix) -> Matrix:
    """Interleave signals that are stored one after another, so that they share blocks."""
    if isinstance(matrix, Tiling) or matrix.record_size <= BLOCK_BYTES:
        return matrix
    ((kind, samples, signals),) = matrix.fields
    return from_runs(kind, signals, [(matrix.offset, samples)], False) if signals > 1 else matrix


def first_numbers(member: Member) -> dict[int, int]:
    """Return the first signal's number for each region of the member, by the region's offset."""
    firsts = accumulate((region.signals for region in member.regions), initial=0)
    return dict(zip((region.offset for region in member.regions), firsts, strict=False))


def one_matrix(file: Member, regions: Sequence[Region]) -> tuple[Member, bool]:
    """Return the member for a `matrix_region`, and whether the archive has it multiplexed."""
    member = lay_out(file, regions)[0]
    return member, all(region.fields[0].length == 1 for region in member.regions)
