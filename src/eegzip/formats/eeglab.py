"""EEGLAB: a MAT file with known fields. The samples are in it, or in a .fdt file that it names."""

from __future__ import annotations

from dataclasses import replace

from eegzip.formats import parts, tiled
from eegzip.formats.description import Annotation, Description, Files, Signal, Timeline
from eegzip.formats.mat_array import Array
from eegzip.layout.model import FLOAT32, Layout, Member
from eegzip.text import file_name

Fields = dict[str, Array]

_NEEDED_FIELDS = {"data", "nbchan", "srate", "pnts"}


def find_datasets(variables: list[Array]) -> list[Fields]:
    """Older versions save a struct, newer ones each of its fields, and ALLEEG is a list."""
    fields = {variable.name: variable for variable in variables}
    found = [item for name in ("EEG", "ALLEEG") if name in fields for item in fields[name].items()]
    found = [next(item["EEG"].items(), item) if "EEG" in item else item for item in found]
    return [item for item in found or [fields] if item.keys() >= _NEEDED_FIELDS]


def data_files(files: Files, datasets: list[Fields]) -> list[str]:
    """Those of the datasets that have one, each once."""
    named = list(dict.fromkeys(filter(None, map(_named_file, datasets))))
    return parts.need_companions(files, named, renamed=len(named) == 1)


def likely_data_files(files: Files) -> list[str]:
    """For a .set file whose fields cannot be read."""
    stem, _, extension = files.main.rpartition(".")
    found = files.find(stem + ".fdt") if extension.lower() == "set" else None
    return [found] if found else []


def doubts(names: list[str]) -> tuple[str, ...]:
    """What to tell of an archive of those files, whose first could not be read."""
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
    """`found` describes the .set file as any MAT file. The signals are the first dataset's."""
    names = data_files(files, datasets)
    try:
        found = _describe_first(files, datasets[0], names, found)
    except parts.UnmodelledError as cause:
        return parts.unmodelled(files, "EEGLAB", [files.main, *names], str(cause))
    members = found.layout.members
    others = [Member(n, files.size(n), b"") for n in names if n not in (m.name for m in members)]
    several = (f"it holds {len(datasets)} datasets; all are kept, and the first is read",)
    return replace(
        found,
        layout=replace(found.layout, members=(*members, *others)),
        warnings=found.warnings + (several if datasets[1:] else ()),
    )


def _describe_first(
    files: Files, fields: Fields, names: list[str], found: Description
) -> Description:
    channels, points = _count(fields, "nbchan"), _count(fields, "pnts")
    members, numbers, multiplexed = found.layout.members, found.layout_numbers, True
    samples = found.signals[0].samples if found.signals else 0
    warnings: tuple[str, ...] = ()
    if _named_file(fields):
        name, declared = names[0], points * (_count(fields, "trials") or 1)
        size, multiplexed = parts.size_of(files, name), not name.lower().endswith(".dat")
        held, rest = divmod(size, FLOAT32.width * max(channels, 1))
        if held < declared and not multiplexed:
            raise parts.UnmodelledError(f"{name} is shorter than the header says")
        samples, warnings = min(held, declared or held), parts.shortfall(name, declared, held, rest)
        stored = held if multiplexed else samples
        regions = parts.matrix_region(FLOAT32, 0, channels, stored, multiplexed)
        first = sum(region.signals for region in members[0].regions)
        member, multiplexed = tiled.one_matrix(Member(name, size, b""), regions)
        members += (member,)
        numbers = tuple(range(first, first + channels))
    elif len(numbers) != channels or not fields["data"].sample_type:
        return found
    rate = parts.rate_of(fields["srate"].value())
    places = fields["chanlocs"].items() if "chanlocs" in fields else ()
    labels = dict(enumerate(_text(place, "labels") for place in places))
    return Description(
        Layout("EEGLAB", members),
        tuple(Signal(labels.get(n) or f"EEG {n:03}", rate, samples, "uV") for n in range(channels)),
        *parts.matrix_records(samples, rate, multiplexed),
        warnings=warnings,
        numbers=numbers,
        view=found.view,
    )


def _count(fields: Fields, key: str) -> int:
    return max(int(parts.number(_text(fields, key))), 0)


def _text(item: Fields, key: str) -> str:
    value = item[key].value() if key in item else None
    return f"{value:.15g}" if isinstance(value, float) else value or ""


def read_events(fields: Fields) -> Timeline:
    events, rate = fields.get("event"), parts.rate_of(fields["srate"].value())
    return Timeline(
        tuple(
            Annotation(
                (parts.number(_text(event, "latency")) - 1) / rate,
                parts.number(_text(event, "duration")) / rate,
                _text(event, "type"),
            )
            for event in (events.items() if events and rate else ())
            if _text(event, "latency")  # an event without one has no place in time
        )
    )
