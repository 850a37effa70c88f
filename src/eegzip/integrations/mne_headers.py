"""Lets MNE's own readers parse a recording's headers, without decoding its samples."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eegzip import extras
from eegzip.errors import InputError
from eegzip.file_view import ViewForThreads
from eegzip.formats.description import Description
from eegzip.formats.fif.splits import find_splits
from eegzip.integrations.mne_classes import FILE_OBJECT_FORMATS, raw_class
from eegzip.layout.arrangement import Arrangement
from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.layout.files import chunks
from eegzip.layout.model import BYTES, FLOAT32, Layout, Member
from eegzip.reading.stored import Stored
from eegzip.storage.names import checked_name, paths_beside

PATH_READERS = {
    "BrainVision": "read_raw_brainvision",
    "CNT": "read_raw_cnt",
    "EEGLAB": "read_raw_eeglab",
    "EGI": "read_raw_egi",
    "FIF": "read_raw_fif",
    "MFF": "read_raw_egi",
    "Nihon Kohden": "read_raw_nihon",
    "Persyst": "read_raw_persyst",
}


class _WritableView(ViewForThreads):
    """A view that reads into writable buffers, because MNE modifies a GDF 2.19 header."""

    def read(self, size: int | None = -1) -> Any:
        return bytearray(super().read(size))


def has_reader(found: Description) -> bool:
    name = found.layout.format
    if any(member.transcript for member in found.layout.members):
        return False  # such a file has no hollow copy
    return name.startswith(FILE_OBJECT_FORMATS) or (name in PATH_READERS and bool(found.signals))


def from_file_object(stored: Stored, options: dict[str, Any]) -> Any:
    """Return a complete Raw, for one of the FILE_OBJECT_FORMATS."""
    family = stored.description.layout.format[:3]
    reader = raw_class(family)
    # MNE reads every record for its annotations. It need not wait for the samples to be decoded.
    files, view = stored.between_samples, _WritableView if family == "GDF" else ViewForThreads
    file = view(partial(files.read, files.main), files.size(files.main) or 0)
    try:
        raw = reader(file, preload=False, **options)
    except Exception as error:
        if "encoding" in options or not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        raw = reader(file, preload=False, encoding="latin1", **options)
    file.read_at = partial(stored.read_unwrapped, files.main)
    return raw


def from_hollow_copy(stored: Stored, options: dict[str, Any]) -> Any:
    """Return a Raw without samples, for one of the PATH_READERS.

    Those need files on disk, so they get sparse copies with holes in place of the samples.
    """
    found = stored.description
    reader = getattr(extras.require("mne.io", "mne"), PATH_READERS[found.layout.format])
    if found.layout.format == "CNT":  # whose width MNE can only guess
        options = {"data_format": f"int{stored.place_of(0).field.type.bits}", **options}
    if found.layout.format == "FIF":
        options = {"on_split_missing": "ignore", **options}  # we warn of that ourselves
    if found.layout.format == "MFF":  # MNE 1.12 uses it, and forgets to import it
        extras.require("defusedxml.ElementTree", "mne")
    with tempfile.TemporaryDirectory(prefix="eegzip-") as folder:
        members, paths = found.layout.members, paths_for_copy(found.layout, Path(folder))
        main = paths[0]
        if found.layout.format == "FIF" and not _names_its_parts(stored):
            # From a part's number, MNE finds the right file only among names like these.
            paths = [main.with_name(f"part_raw-{number}.fif") for number in range(len(members))]
            main = paths[0] = main.with_name("part_raw.fif")
        for member, path in zip(members, paths, strict=True):
            if member.is_folder:
                path.mkdir()
            else:
                write_hollow(stored, member, path)
        if found.layout.format == "EGI":
            _write_flags(stored, main)
        elif found.layout.format == "EEGLAB" and any(t.level for t in members[0].tilings):
            _move_samples_out(stored, main)
        return reader(main, preload=False, **options)


def paths_for_copy(layout: Layout, folder: Path) -> list[Path]:
    """Return the paths of the copies, without a gzip suffix, because they are not gzipped."""
    name = layout.members[0].name.removesuffix(".gz") or "recording"
    return paths_beside(layout, folder / checked_name(name))


def _names_its_parts(stored: Stored) -> bool:
    """Whether each file of a FIF recording has the true name of the next."""
    splits = find_splits(stored.files)
    if any(split.is_tangled for split in splits):
        raise InputError("its tags are out of order")  # MNE would follow them for ever
    names = [split.next_name for split in splits]
    return names == [*(split.name for split in splits[1:]), ""] and not splits[-1].next_number


def write_hollow(stored: Stored, member: Member, path: Path) -> None:
    found, arrangement = stored.description, Arrangement.of(member)
    places = (stored.places[number] for number in found.places_by_number)
    regions = {place.region for place in places if place.file == member.name}
    # A record of a FIF file has its tag.
    holes = [region for region in regions if all(f.type != BYTES for f in region.fields)]
    spans = []
    for hole in holes:
        stretch, inside, _ = next(arrangement.over_archive(hole.offset, 1))
        if stretch.tiling is None:
            spans.append((stretch.offset + inside, hole.size or 0))
        else:
            spans += [tile[:2] for tile in member.tilings[stretch.tiling].tiles]
    with path.open("xb") as copy:
        start = 0
        for offset, size in [*sorted(spans), (arrangement.file_size, 0)]:
            copy.seek(start)
            copy.writelines(chunks(found.view or stored.files, member.name, start, offset))
            start = offset + size
        copy.truncate(arrangement.file_size)


def _write_flags(stored: Stored, path: Path) -> None:
    """Copy the event flags, which lie among the samples, so that MNE can make annotations."""
    found = stored.description
    flags = [number for number, signal in enumerate(found.signals) if not signal.unit]
    _, region, _, field, _ = stored.place_of(0)
    step = max(BLOCK_BYTES // region.record_size, 1)
    first_flag = region.offset + (len(found.signals) - len(flags)) * field.type.width
    with path.open("r+b") as copy:
        for start in range(0, found.records, step) if flags else ():
            stop = min(start + step, found.records)
            moments = np.array(stored.read_rows(flags, start, stop), field.type.dtype).T
            for moment in np.flatnonzero(moments.any(axis=1)).tolist():
                copy.seek(first_flag + (start + moment) * region.record_size)
                copy.write(moments[moment].tobytes())


def _move_samples_out(stored: Stored, path: Path) -> None:
    """MNE would load the samples in a MAT 7.3 file, so the copy gets a hollow data file instead."""
    import h5py

    found, name = stored.description, "hollow samples.fdt"
    if stored.place_of(0).file != stored.files.main:
        return
    with h5py.File(path, "r+") as file:
        fields = next(file[key] for key in ("EEG/EEG", "EEG", "/") if key in file)
        del fields["data"]
        fields["data"] = np.array([[ord(letter)] for letter in name], np.uint16)
        fields["data"].attrs.update(MATLAB_class=np.bytes_("char"), MATLAB_int_decode=2)
    with path.with_name(name).open("xb") as data:
        data.truncate(FLOAT32.width * len(found.signals) * found.signals[0].samples)
