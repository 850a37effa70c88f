"""MAT files, and EEGLAB's .set files among them. Every large matrix is modelled."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from eegzip.container.limits import MAX_REGIONS, MAX_SIGNALS
from eegzip.formats import eeglab, mat_elements, parts
from eegzip.formats.description import Description, Files, Signal
from eegzip.formats.inflated import DamagedVariableError, InflatedFiles
from eegzip.formats.mat_elements import Array
from eegzip.layout.model import Layout, Member, Region

_VERSION_7_3 = b"MATLAB 7.3 MAT-file"
# Each matrix gets frames of its own, which a small one cannot pay for.
_LEAST_BYTES = 2048
_DEEPEST = 8
_RATE_NAMES = ("fs", "srate", "sfreq", "fsample", "samplerate", "samplingrate")
_VAGUE_RATE_NAME = "rate"  # which may be that of the heart


def matches(start: bytes, files: Files) -> bool:
    if start.startswith(_VERSION_7_3) or mat_elements.byte_order(start):
        return True
    return any(True for _ in mat_elements.version_4_variables(files))


def companions(files: Files) -> list[str]:
    try:
        return eeglab.data_files(files, eeglab.find_datasets(_open(files)[2]))
    except (parts.UnmodelledError, DamagedVariableError):
        return eeglab.likely_data_files(files)


def describe(files: Files) -> Description:
    try:
        return _describe(files)
    except (parts.UnmodelledError, DamagedVariableError) as cause:
        name = "MAT 7.3" if _is_hdf5(files) else "MAT 5"
        names = [files.main, *eeglab.likely_data_files(files)]
        found = parts.unmodelled(files, name, names, str(cause))
        return replace(found, warnings=found.warnings + eeglab.doubts(names))


def _is_hdf5(files: Files) -> bool:
    return files.read(files.main, 0, len(_VERSION_7_3)) == _VERSION_7_3


def _describe(files: Files) -> Description:
    name, view, variables = _open(files)
    datasets = eeglab.find_datasets(variables)
    wanted = datasets[0]["data"] if datasets else None
    matrices = _choose(_large_matrices(variables, _DEEPEST), wanted)
    member = Member(files.main, view.size(files.main), b"", tuple(matrices), view.spans)
    found = Description(Layout(name, (member,)), view=view)
    if matrices:
        chosen = [region for region, array in matrices.items() if array == wanted] or matrices
        found = _with_signals(
            found, max(chosen, key=lambda region: region.size or 0), matrices, variables
        )
    if datasets:
        return eeglab.describe(files, datasets, found)
    warning = "it holds no large matrix, so it is stored with the general-purpose compressor"
    return found if matrices else replace(found, warnings=(warning,))


def _open(files: Files) -> tuple[str, InflatedFiles, list[Array]]:
    if _is_hdf5(files):
        raise parts.UnmodelledError("MAT 7.3 is HDF5, which eegzip does not model")
    parts.size_of(files, files.main)
    order = mat_elements.byte_order(files.read(files.main, 0, mat_elements.HEADER_BYTES))
    if order is None:
        return "MAT 4", InflatedFiles(files, ()), list(mat_elements.version_4_variables(files))
    view = InflatedFiles(files, mat_elements.find_compressed(files, order))
    return "MAT 5", view, mat_elements.variables(view, order)


def _large_matrices(arrays: Iterable[Array], depth: int) -> Iterator[Array]:
    for array in arrays:
        if array.sample_type and (
            array.size >= _LEAST_BYTES or (array.name == "data" and array.size)
        ):
            yield array
        elif array.keys and depth:
            yield from _large_matrices(array.parts(_LEAST_BYTES * (depth < _DEEPEST)), depth - 1)


def _choose(arrays: Iterable[Array], eeg: Array | None) -> dict[Region, Array]:
    """The largest ones that an archive has room for, in the order of the file."""
    chosen, room = {}, MAX_SIGNALS // 2
    for array in sorted(arrays, key=lambda array: -array.size)[: MAX_REGIONS - 1]:
        rows = next((size for size in array.shape if size > 1), 1)
        columns = math.prod(array.shape) // rows
        if columns == 1 and array.shape[0] == 1:
            rows, columns = columns, rows
        # MATLAB stores column after column. The shorter side is taken for the channels.
        multiplexed = rows <= columns or array == eeg
        shape = (rows, columns) if multiplexed else (columns, rows)
        if shape[0] <= room and array.sample_type:
            room -= shape[0]
            chosen[parts.matrix_region(array.sample_type, array.offset, *shape, multiplexed)[0]] = (
                array
            )
    return dict(sorted(chosen.items(), key=lambda item: item[0].offset))


def _with_signals(
    found: Description, region: Region, matrices: dict[Region, Array], variables: list[Array]
) -> Description:
    """One matrix is the recording."""
    rate = _find_rate(variables, matrices[region])
    (field,), first = region.fields, sum(r.signals for r in matrices if r.offset < region.offset)
    samples, name = (region.size or 0) // field.size * field.length, matrices[region].name
    records, record_seconds = parts.matrix_records(samples, rate, field.length == 1)
    return replace(
        found,
        signals=tuple(Signal(f"{name}[{n}]", rate, samples) for n in range(field.signals)),
        records=records,
        record_seconds=record_seconds,
        numbers=tuple(range(first, first + field.signals)),
    )


def _find_rate(variables: list[Array], matrix: Array) -> float:
    """The nearest number with a usual name. It is 0 if there is none, or if the nearest differ."""
    neighbourhoods = list(_neighbourhoods(variables, matrix))
    for names in (_RATE_NAMES, (_VAGUE_RATE_NAME,)):
        for arrays in neighbourhoods:
            named = (array for array in arrays if array.name.lower().replace("_", "") in names)
            if rates := {parts.rate_of(array.value()) for array in named} - {0.0}:
                return rates.pop() if len(rates) == 1 else 0.0
    return 0.0


def _neighbourhoods(arrays: list[Array], matrix: Array) -> Iterator[list[Array]]:
    """From the matrix outwards: what lies beside it, then the fields of headers beside it.

    A struct with a large matrix of its own is no header, but another recording.
    """
    for array in arrays:
        for item in array.items() if array.holds(matrix) else ():
            if any(part.holds(matrix) for part in item.values()):
                yield from _neighbourhoods(list(item.values()), matrix)
    yield arrays
    headers = (a for a in arrays if a.shape == (1, 1) and not any(_large_matrices([a], 1)))
    yield [part for header in headers if not header.holds(matrix) for part in header.parts()]
