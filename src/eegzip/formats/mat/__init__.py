"""MAT files, EEGLAB's and FieldTrip's among them. Every large matrix is modelled."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from eegzip.errors import InputError
from eegzip.formats import parts, tiled
from eegzip.formats.description import Description, Signal, Timeline
from eegzip.formats.doubts import Doubts
from eegzip.formats.mat import eeglab, elements, fieldtrip, matrices
from eegzip.formats.mat.array import Array
from eegzip.formats.mat.matrices import Placed, large_matrices, largest_first
from eegzip.layout.files import Files
from eegzip.layout.model import Layout, Member, Region
from eegzip.rewriting.deflated.inflated import DamagedVariableError, InflatedFiles

_VERSION_7_3 = b"MATLAB 7.3 MAT-file"
_RATE_NAMES = ("fs", "srate", "sfreq", "fsample", "samplerate", "samplingrate")
_VAGUE_RATE_NAME = "rate"  # which may be that of the heart
_NO_DATASET = "it holds no EEGLAB dataset, or one that is cut short or lacks a field"
_NOT_WHOLE = "some of its variables are cut short or damaged; they are kept, but not read"


class _File(NamedTuple):
    version: str
    view: InflatedFiles
    open_variables: Callable[[], AbstractContextManager[list[Array]]]
    is_whole: bool = True  # whether all its variables can be read


def matches(start: bytes, files: Files) -> bool:
    if _is_hdf5(start) or elements.byte_order(start):
        return True
    return any(True for _ in elements.version_4_variables(files))


def companions(files: Files) -> list[str]:
    try:
        with _open(files).open_variables() as variables:
            return list(
                dict.fromkeys(eeglab.data_files(files, _datasets(files, variables)).values())
            )
    except (parts.UnmodelledError, DamagedVariableError):
        return eeglab.likely_data_files(files)


def describe(files: Files) -> Description:
    try:
        file = _open(files)
        with file.open_variables() as variables:
            found = _describe(files, file, variables)
    except (parts.UnmodelledError, DamagedVariableError) as cause:
        name = "MAT 7.3" if _is_hdf5(_header(files)) else "MAT 5"
        names = [files.main, *eeglab.likely_data_files(files)]
        found = parts.unmodelled(files, name, names, str(cause))
        return replace(found, warnings=found.warnings + eeglab.unknown_data_file(names))
    return found if file.is_whole else replace(found, warnings=(*found.warnings, _NOT_WHOLE))


def _header(files: Files) -> bytes:
    return files.read(files.main, 0, elements.HEADER_BYTES)


def _is_hdf5(start: bytes) -> bool:
    """Go by the version field, because the header text of the earliest such files says 7.0."""
    if elements.byte_order(start):
        return False
    version = start[elements.HEADER_BYTES - 4 : elements.HEADER_BYTES]
    return version in (b"\0\2IM", b"\2\0MI") or start.startswith(_VERSION_7_3)


def _open(files: Files) -> _File:
    size, header = parts.size_of(files, files.main), _header(files)
    if _is_hdf5(header):
        from eegzip.formats.mat import hdf5

        return _File("MAT 7.3", InflatedFiles(files, ()), partial(hdf5.variables, files))
    order = elements.byte_order(header)
    if order is None:
        found = list(elements.version_4_variables(files))
        variables, is_whole = [array for array, _ in found], any(end == size for _, end in found)
        return _File("MAT 4", InflatedFiles(files, ()), lambda: nullcontext(variables), is_whole)
    view = InflatedFiles(files, elements.find_compressed(files, order))
    variables, is_whole = elements.variables(view, order), elements.is_whole(view, order)
    return _File("MAT 5", view, lambda: nullcontext(variables), is_whole)


def _datasets(files: Files, variables: list[Array]) -> list[eeglab.Fields]:
    """Find the EEGLAB datasets. Even a damaged .set file must still bring its .fdt file."""
    datasets = eeglab.find_datasets(variables)
    if not datasets and eeglab.likely_data_files(files):
        raise parts.UnmodelledError(_NO_DATASET)
    return datasets


def _describe(files: Files, file: _File, variables: list[Array]) -> Description:
    if datasets := _datasets(files, variables):
        data = datasets[0]["data"]
        eeg = data if eeglab.has_channels_in_rows(datasets[0]) else None
        found, regions = _lay_out(file, largest_first(large_matrices(variables), eeg))
        if data.place in regions:
            found = _with_signals(found, regions[data.place], data, 0.0)
        return replace(
            eeglab.describe(files, datasets, found), read_timeline=partial(_read_events, file)
        )
    if structs := fieldtrip.find_datasets(variables):
        plain = fieldtrip.repeated_times(structs)
        trials, *others = fieldtrip.join_cells(structs, plain)
        runs = [run for each in (trials, *others) for run in each]
        joined = {place for run in runs for place in run.places}
        large = large_matrices(variables, skipped=plain)
        rest = largest_first(array for array in large if array.place not in joined)
        found, regions = _lay_out(file, [*((run.matrix, run.places[0]) for run in runs), *rest])
        return fieldtrip.describe(structs, trials, regions, found)
    found = _describe_plain(file, variables, list(large_matrices(variables)))
    is_set = files.main.lower().endswith(".set")
    return replace(found, warnings=(*found.warnings, _NO_DATASET)) if is_set else found


def _lay_out(file: _File, candidates: Iterable[Placed]) -> tuple[Description, dict[object, Region]]:
    """Return a description without signals, and each modelled array's region by its place."""
    chosen, main = matrices.choose(candidates), file.view.main
    whole = Member(main, file.view.size(main), b"", deflated=file.view.spans)
    member, regions = tiled.lay_out(whole, [matrix for matrix, _ in chosen])
    pairs = zip(chosen, regions, strict=True)
    by_place = {place: region for (_, place), region in pairs if place is not None}
    return Description(Layout(file.version, (member,)), view=file.view), by_place


def _describe_plain(file: _File, variables: list[Array], large: list[Array]) -> Description:
    """Describe the largest matrix as the recording, or the first of equally large ones."""
    found, regions = _lay_out(file, largest_first(large))
    most = max((array.size for array in large), default=0)
    largest = [array for array in large if array.size == most and array.place in regions]
    if not largest:
        cause = (
            "eegzip cannot interpret its largest matrix" if large else "it holds no large matrix"
        )
        warning = f"{cause}, so it is stored with the general-purpose compressor"
        return replace(found, warnings=(warning,))
    matrix, doubts = min(largest, key=lambda array: regions[array.place].offset), Doubts()
    for other in variables:
        if other.size > most and not other.sample_type and not any(other.parts()):
            doubts.add(
                f"{matrix.name!r} is read; larger variables of other types are not", other.name
            )
    if sum(length > 1 for length in matrix.shape) > 2:
        doubts.add("an array with over two axes is read as channels x time x epochs", matrix.name)
    rate = _find_rate(variables, matrix, doubts)
    return replace(
        _with_signals(found, regions[matrix.place], matrix, rate), warnings=doubts.warnings
    )


def _read_events(file: _File, files: Files) -> Timeline:
    try:
        with file.open_variables() as variables:
            return eeglab.read_events(eeglab.find_datasets(variables)[0])
    except parts.UnmodelledError as cause:
        raise InputError(str(cause)) from None


def _with_signals(found: Description, region: Region, matrix: Array, rate: float) -> Description:
    """Add the signals of one matrix to the description."""
    (field,) = region.fields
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


def _find_rate(variables: list[Array], matrix: Array, doubts: Doubts) -> float:
    """Return the nearest number with a usual name for a rate, or 0 if none or several differ."""
    neighbourhoods = list(_neighbourhoods(variables, matrix))
    for names in (_RATE_NAMES, (_VAGUE_RATE_NAME,)):
        for arrays in neighbourhoods:
            named = [array for array in arrays if array.name.lower().replace("_", "") in names]
            rates = {parts.rate_of(array.value()) for array in named} - {0.0}
            if len(rates) == 1:
                return rates.pop()
            for array in named:
                doubts.add("sampling rates that differ or cannot be read are ignored", array.name)
            if rates:
                return 0.0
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
