"""FieldTrip: a struct in a MAT file, whose `trial` holds matrices of channels x samples."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby
from typing import NamedTuple

from eegzip.formats import parts, tiled
from eegzip.formats.description import Description, Part, Signal
from eegzip.formats.doubts import NO_RATE, Doubts
from eegzip.formats.mat import matrices
from eegzip.formats.mat.array import Array
from eegzip.formats.mat.matrices import Placed
from eegzip.layout.arrangement import Matrix
from eegzip.layout.model import Region

Fields = dict[str, Array]

_MANY_TRIALS = 16
_LONGEST_PACKED_AXIS = 1 << 16  # in bytes


class Run(NamedTuple):
    """Items of a cell that follow one another and are stored alike, as one matrix."""

    matrix: Matrix
    places: Sequence[object]
    lengths: Sequence[int]  # in samples


def find_datasets(variables: list[Array]) -> list[Fields]:
    """Find the datasets, each of which may have been saved as a struct or field by field."""
    structs = (next(variable.items(), {}) for variable in variables if variable.shape == (1, 1))
    return list(filter(_is_dataset, [{each.name: each for each in variables}, *structs]))


def _is_dataset(fields: Fields) -> bool:
    """Check the fields' contents as well as their names, which are common words."""
    if "trial" not in fields:
        return False
    trial, time, label = fields["trial"], fields.get("time"), fields.get("label")
    if time and time.is_cell:
        if trial.is_cell and any(part.sample_type for part in trial.parts()):
            return True
        own = _count_values(time)  # with such times and labels, it is one whose trials are damaged
    else:
        fits = label and (trial.is_cell or math.prod(label.shape) in trial.shape[:2])
        own = _count_values(trial) if fits else 0
    others = [_count_values(array) for array in fields.values() if array.sample_type]
    return bool(label and label.is_cell) and own >= max([1, *others])


def _count_values(array: Array) -> int:
    """Count the numbers in a matrix, or in the matrices of a cell."""
    items = array.parts() if array.is_cell else [array]
    return sum(math.prod(matrix.shape) for matrix in items if matrix.sample_type)


def repeated_times(datasets: list[Fields]) -> set[object]:
    """Return the places of the cells whose time axes are alike, and so pack best as plain bytes."""
    cells = (fields["time"] for fields in datasets if "time" in fields)
    return {cell.place for cell in cells if _seem_alike(_items(cell))}


def _seem_alike(axes: list[Array]) -> bool:
    some = axes[:: len(axes) // _MANY_TRIALS] if len(axes) >= _MANY_TRIALS else []
    if not all(axis.sample_type and 0 < axis.size <= _LONGEST_PACKED_AXIS for axis in some):
        return False
    return len({(axis.size, axis.number_at(0)) for axis in some}) == 1


def join_cells(datasets: list[Fields], plain: set[object]) -> list[list[Run]]:
    """Return the runs of each dataset's trials, and then of its times unless they are `plain`.

    A trial is too short to pay for a filter of its own, so an archive has them end to end.
    """
    cells = [fields[key] for fields in datasets for key in ("trial", "time") if key in fields]
    return [list(_find_runs(cell)) for cell in cells if cell.place not in plain]


def _items(cell: Array) -> list[Array]:
    return [cell] if cell.sample_type and len(cell.shape) == 2 else list(cell.parts())


def _find_runs(cell: Array) -> Iterator[Run]:
    """Yield runs of similar items, up to the first that is unsupported or a repeat."""
    found: dict[int, Placed] = {}
    for array in _items(cell):
        matrix = matrices.matrix_of(array, has_channels_in_rows=True)
        if matrix is None or matrix.offset in found:
            break
        found[matrix.offset] = matrix, array.place
    for _, alike in groupby(found.values(), lambda placed: matrices.model_of(placed[0])):
        own, places = zip(*alike, strict=True)
        lengths = [matrix.size // matrices.record_of(matrix).size for matrix in own]
        yield Run(matrices.join(own) if own[1:] else own[0], places, lengths)


def describe(
    datasets: list[Fields], runs: list[Run], regions: dict[object, Region], found: Description
) -> Description:
    """Describe the first dataset's trials, concatenated. `regions` has the `runs` by place."""
    fields, doubts = datasets[0], Doubts()
    readable = _readable(runs, regions)
    if not readable:
        cause = "its FieldTrip trials are not a list of matrices that eegzip reads"
        return replace(found, warnings=(f"{cause}, so it has no signals",))
    lengths = [length for run in runs[: len(readable)] for length in run.lengths]
    if len(lengths) < (count := len(_items(fields["trial"]))):
        doubts.add(f"all its {count:,} trials are kept, and the first {len(lengths):,} are read")
    if datasets[1:]:
        doubts.add(f"it holds {len(datasets)} datasets; all are kept, and the first is read")
    channels, firsts = readable[0].signals, tiled.first_numbers(found.layout.members[0])
    labels, rate = _labels(fields, channels, doubts), _rate(fields, doubts)
    first = firsts[readable[0].offset]
    records, record_seconds = parts.matrix_records(sum(lengths), rate, multiplexed=True)
    return replace(
        found,
        signals=tuple(Signal(label, rate, sum(lengths)) for label in labels),
        records=records,
        record_seconds=record_seconds,
        warnings=doubts.warnings,
        numbers=tuple(range(first, first + channels)),
        parts=tuple(
            Part(firsts[region.offset] - first, sum(run.lengths))
            for region, run in zip(readable, runs, strict=False)
        ),
        epochs=[0, *accumulate(lengths[:-1])],
    )


def _readable(runs: list[Run], regions: dict[object, Region]) -> list[Region]:
    """Return the runs up to the first that is not modelled, or differs in channels or type."""
    found: list[Region] = []
    for region in (regions.get(run.places[0]) for run in runs):
        if region is None or (found and region.fields != found[0].fields):
            break
        found.append(region)
    return found


def _labels(fields: Fields, channels: int, doubts: Doubts) -> list[str]:
    label = fields.get("label")
    texts = (
        [part.value() for part in (label.parts() if label.is_cell else [label])] if label else []
    )
    if len(texts) != channels:
        texts = [None] * channels
    if label and not all(texts):
        doubts.add(f"'label' does not name each of its {channels} channels, so they are numbered")
    return [str(text or number) for number, text in enumerate(texts)]


def _rate(fields: Fields, doubts: Doubts) -> float:
    """Return the sampling rate. `fsample` is optional, and `hdr` is stale after resampling."""
    if "fsample" in fields and (rate := parts.rate_of(fields["fsample"].value())):
        return rate
    time = fields.get("time")
    axes = (time.parts() if time.is_cell else [time]) if time else ()
    axis = next((axis for axis in axes if axis.sample_type and math.prod(axis.shape) > 1), None)
    rate = _rate_of_axis(axis) if axis else 0.0
    if not rate:
        doubts.add(NO_RATE, "fsample and time")
    return rate


def _rate_of_axis(axis: Array) -> float:
    """Return the roundest rate that fits the rounded times, or 0 if they are uneven."""
    steps = math.prod(axis.shape) - 1
    first, middle, last = (axis.number_at(index) for index in (0, steps // 2, steps))
    rate = parts.rate_of(steps / (last - first)) if last > first else 0.0
    if not rate or not abs((middle - first) * rate - steps // 2) < 0.5:
        return 0.0
    is_single = axis.size == 4 * (steps + 1)
    slack = max(abs(first), abs(last)) * (2e-7 if is_single else 1e-10)
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 16))
    return next((each for each in rounded if abs(steps / each - (last - first)) <= slack), rate)
