"""EEGLAB: a MAT file with known fields. The samples are in it, or in a .fdt file that it names."""

from __future__ import annotations

import math
from dataclasses import replace

from eegzip.formats import parts, tiled
from eegzip.formats.description import Annotation, Description, Signal, Timeline
from eegzip.formats.doubts import NO_ONSET, NO_RATE, Doubts
from eegzip.formats.mat.array import Array
from eegzip.layout.files import Files
from eegzip.layout.model import FLOAT32, Layout, Member
from eegzip.text import file_name

Fields = dict[str, Array]

_NEEDED_FIELDS = {"data", "nbchan", "srate", "pnts"}
_COUNTS = ("nbchan", "pnts", "trials")


def find_datasets(variables: list[Array]) -> list[Fields]:
    """Find datasets saved as a struct (older versions), as separate fields, or in ALLEEG."""
    fields = {variable.name: variable for variable in variables}
    found = [item for name in ("EEG", "ALLEEG") if name in fields for item in fields[name].items()]
    found = [next(item["EEG"].items(), item) if "EEG" in item else item for item in found]
    return [item for item in found or [fields] if item.keys() >= _NEEDED_FIELDS]


def data_files(files: Files, datasets: list[Fields]) -> dict[str, str]:
    """Return the real name of each data file, by the name that its dataset gives."""
    named = dict.fromkeys(filter(None, map(_named_file, datasets)), False)
    # As EEGLAB does, prefer the file with the .set file's own name to the one that it names.
    if len(named) == 1 and (own := parts.namesake(files, *named)):
        return dict.fromkeys(named, own)
    return parts.need_companions(files, named)


def has_channels_in_rows(fields: Fields) -> bool:
    """Return whether rows are channels, as EEGLAB saves them. It also reads the transpose."""
    shape, channels = fields["data"].shape, _count(fields, "nbchan")
    return shape[0] == channels or shape[1:] != (channels,)


def likely_data_files(files: Files) -> list[str]:
    """Guess the data files of a .set file whose fields cannot be read."""
    stem, _, extension = files.main.rpartition(".")
    found = files.find(stem + ".fdt") if extension.lower() == "set" else None
    return [found] if found else []


def unknown_data_file(names: list[str]) -> tuple[str, ...]:
    """Return the warnings for an archive of these files, whose .set file could not be read."""
    if not names[0].lower().endswith(".set"):
        return ()
    other = f" other than {names[1]}" if names[1:] else ""
    return (f"if it keeps its samples in a data file{other}, that file is not in the archive",)


def _named_file(fields: Fields) -> str | None:
    name = fields["data"].value()
    if not isinstance(name, str) or not name.lower().endswith((".fdt", ".dat")):
        return None
    # EEGLAB itself looks beside the .set file, wherever the data was when it was saved.
    return file_name(name)


def describe(files: Files, datasets: list[Fields], found: Description) -> Description:
    """Add the first dataset's signals to `found`, which describes the .set as a plain MAT file."""
    taken = data_files(files, datasets)
    names = list(dict.fromkeys(taken.values()))
    try:
        found = _describe_first(files, datasets[0], names, found)
    except parts.UnmodelledError as cause:
        found = parts.unmodelled(files, "EEGLAB", [files.main, *names], str(cause))
    members, warnings = found.layout.members, found.warnings
    others = [Member(n, files.size(n), b"") for n in names if n not in (m.name for m in members)]
    for named, name in taken.items():
        warnings += parts.renaming_warnings(files, named, name)
    if datasets[1:]:
        warnings += (f"it holds {len(datasets)} datasets; all are kept, and the first is read",)
    layout = replace(found.layout, members=(*members, *others))
    return replace(found, layout=layout, warnings=warnings)


def _describe_first(
    files: Files, fields: Fields, names: list[str], found: Description
) -> Description:
    doubts = Doubts()
    channels, points, trials = (doubts.count(_text(fields, key), key) for key in _COUNTS)
    members, numbers, declared = found.layout.members, found.layout_numbers, points * (trials or 1)
    if _named_file(fields):
        member, samples, multiplexed = _data_file(files, names[0], channels, declared, doubts)
        first = sum(region.signals for region in members[0].regions)
        members, numbers = (*members, member), tuple(range(first, first + channels))
    elif found.signals:
        samples, multiplexed = found.signals[0].samples, found.records == found.signals[0].samples
        if (len(numbers), samples) != (channels, declared):
            doubts.add(
                f"the header gives {channels:,} x {declared:,} samples, but its matrix is read, "
                f"which has {len(numbers):,} x {samples:,}"
            )
    else:
        cause = "its field 'data' is neither a usable matrix nor the name of a .fdt or .dat file"
        return replace(found, warnings=(*found.warnings, cause, *unknown_data_file([files.main])))
    rate = parts.rate_of(fields["srate"].value())
    if not rate:
        doubts.add(NO_RATE, "srate")
    labels = _labels(fields, len(numbers), doubts)
    return Description(
        Layout("EEGLAB", members),
        tuple(Signal(label, rate, samples, "uV") for label in labels),
        *parts.matrix_records(samples, rate, multiplexed),
        warnings=doubts.warnings,
        numbers=numbers,
        epochs=range(0, samples, points) if points and trials > 1 else (),
        view=found.view,
    )


def _data_file(
    files: Files, name: str, channels: int, declared: int, doubts: Doubts
) -> tuple[Member, int, bool]:
    """Return the file's member, its samples per channel, and whether it is stored multiplexed."""
    size, multiplexed = parts.size_of(files, name), not name.lower().endswith(".dat")
    held, rest = divmod(size, FLOAT32.width * max(channels, 1))
    if held < declared and not multiplexed:
        raise parts.UnmodelledError(f"{name} is shorter than the header says")
    for warning in parts.shortfall(name, declared, held, rest) + parts.surplus(
        name, declared, held
    ):
        doubts.add(warning)
    samples = min(held, declared or held)
    regions = parts.matrix_region(
        FLOAT32, 0, channels, held if multiplexed else samples, multiplexed
    )
    member, multiplexed = tiled.one_matrix(Member(name, size, b""), regions)
    return member, samples, multiplexed


def _labels(fields: Fields, channels: int, doubts: Doubts) -> list[str]:
    """Return the channels' labels, which a dataset need not have."""
    places = fields["chanlocs"].items() if "chanlocs" in fields else ()
    labels = [_text(place, "labels") for place in places]
    if labels and (len(labels) != channels or not all(labels)):
        named = sum(map(bool, labels))
        doubts.add(f"chanlocs has {named} labels for {channels} channels; any others are numbered")
    labels += [""] * (channels - len(labels))
    return [label or f"EEG {number:03}" for number, label in enumerate(labels[:channels])]


def _count(fields: Fields, key: str) -> int:
    return max(int(parts.number(_text(fields, key))), 0)


def _text(item: Fields, key: str) -> str:
    value = item[key].value() if key in item else None
    return f"{value:.15g}" if isinstance(value, float) else value or ""


def read_events(fields: Fields) -> Timeline:
    events, rate = fields.get("event"), parts.rate_of(fields["srate"].value())
    annotations, doubts = [], Doubts()
    for number, event in enumerate(events.items() if events else (), 1):
        kind, latency = _text(event, "type"), parts.number(_text(event, "latency"), math.nan)
        place = f"event {number}, {kind}"
        if math.isnan(latency) or not rate:
            doubts.add(NO_ONSET, place)
        else:
            duration = doubts.duration(_text(event, "duration"), place)
            annotations.append(Annotation((latency - 1) / rate, duration / rate, kind))
    return Timeline(tuple(annotations), warnings=doubts.warnings)
