"""MAT files, EEGLAB's and FieldTrip's among them. Every large matrix is modelled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from eegzip.errors import InputError
from eegzip.formats import eeglab, fieldtrip, mat_elements, mat_matrices, parts, tiled
from eegzip.formats.description import Description, Files, Signal, Timeline
from eegzip.formats.inflated import DamagedVariableError, InflatedFiles
from eegzip.formats.mat_array import Array
from eegzip.formats.mat_matrices import large_matrices
from eegzip.layout.model import Layout, Member, Region

_VERSION_7_3 = b"MATLAB 7.3 MAT-file"
_RATE_NAMES = ("fs", "srate", "sfreq", "fsample", "samplerate", "samplingrate")
_VAGUE_RATE_NAME = "rate"  # which may be that of the heart


class _File(NamedTuple):
    version: str
    view: InflatedFiles
    open_variables: Callable[[], AbstractContextManager[list[Array]]]


def matches(start: bytes, files: Files) -> bool:
    if start.startswith(_VERSION_7_3) or mat_elements.byte_order(start):
        return True
    return any(True for _ in mat_elements.version_4_variables(files))


def companions(files: Files) -> list[str]:
    try:
        with _open(files).open_variables() as variables:
            return eeglab.data_files(files, eeglab.find_datasets(variables))
    except (parts.UnmodelledError, DamagedVariableError):
        return eeglab.likely_data_files(files)


def describe(files: Files) -> Description:
    try:
        file = _open(files)
        with file.open_variables() as variables:
            return _describe(files, file, variables)
    except (parts.UnmodelledError, DamagedVariableError) as cause:
        name = "MAT 7.3" if _is_hdf5(files) else "MAT 5"
        names = [files.main, *eeglab.likely_data_files(files)]
        found = parts.unmodelled(files, name, names, str(cause))
        return replace(found, warnings=found.warnings + eeglab.doubts(names))


def _is_hdf5(files: Files) -> bool:
    return files.read(files.main, 0, len(_VERSION_7_3)) == _VERSION_7_3


def _open(files: Files) -> _File:
    parts.size_of(files, files.main)
    if _is_hdf5(files):
        from eegzip.formats import mat_hdf5

        return _File("MAT 7.3", InflatedFiles(files, ()), partial(mat_hdf5.variables, files))
    order = mat_elements.byte_order(files.read(files.main, 0, mat_elements.HEADER_BYTES))
    if order is None:
        variables = list(mat_elements.version_4_variables(files))
        return _File("MAT 4", InflatedFiles(files, ()), lambda: nullcontext(variables))
    view = InflatedFiles(files, mat_elements.find_compressed(files, order))
    variables = mat_elements.variables(view, order)
    return _File("MAT 5", view, lambda: nullcontext(variables))


def _describe(files: Files, file: _File, variables: list[Array]) -> Description:
    datasets = eeglab.find_datasets(variables)
    trials = None if datasets else fieldtrip.find_dataset(variables)
    wanted = datasets[0]["data"] if datasets else trials["trial"] if trials else None
    large = list(large_matrices(variables))
    chosen = mat_matrices.choose(large, wanted)
    whole = Member(files.main, file.view.size(files.main), b"", deflated=file.view.spans)
    member, regions = tiled.lay_out(whole, [matrix for matrix, _ in chosen])
    found = Description(Layout(file.version, (member,)), view=file.view)
    own = [(r, array) for r, (_, array) in zip(regions, chosen, strict=True) if array is not None]
    if trials:
        return fieldtrip.describe(trials, {array.place: region for region, array in own}, found)
    # Among equals, the first in the file is the recording.
    own.sort(key=lambda pair: (pair[1] != wanted, -pair[1].size, pair[0].offset))
    if own and (own[0][1] == wanted or own[0][1].size == max(array.size for array in large)):
        found = _with_signals(found, *own[0], variables)
    elif large or not datasets:
        cause = "eegzip cannot model its largest matrix" if large else "it holds no large matrix"
        found = replace(
            found, warnings=(f"{cause}, so it is stored with the general-purpose compressor",)
        )
    if not datasets:
        return found
    return replace(
        eeglab.describe(files, datasets, found), read_timeline=partial(_read_events, file)
    )


def _read_events(file: _File, files: Files) -> Timeline:
    try:
        with file.open_variables() as variables:
            return eeglab.read_events(eeglab.find_datasets(variables)[0])
    except parts.UnmodelledError as cause:
        raise InputError(str(cause)) from None


def _with_signals(
    found: Description, region: Region, matrix: Array, variables: list[Array]
) -> Description:
    """One matrix is the recording."""
    rate, (field,) = _find_rate(variables, matrix), region.fields
    first = tiled.first_numbers(found.layout.members[0])[region.offset]
    samples = (region.size or 0) // field.size * field.length
    records, record_seconds = parts.matrix_records(samples, rate, field.length == 1)
    return replace(
        found,
        signals=tuple(Signal(f"{matrix.name}[{n}]", rate, samples) for n in range(field.signals)),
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
    headers = (a for a in arrays if a.shape == (1, 1) and not any(large_matrices([a], 1)))
    yield [part for header in headers if not header.holds(matrix) for part in header.parts()]
