"""EEGLAB: a MAT file with known fields. The samples are in it, or in a .fdt file that it names."""

from __future__ import annotations

from functools import partial

from eegzip.formats import parts
from eegzip.formats.description import Annotation, Description, Files, Signal, Timeline
from eegzip.formats.mat_elements import Array
from eegzip.layout.model import FLOAT32, Layout, Member

Fields = dict[str, Array]


def find_fields(variables: list[Array]) -> Fields | None:
    """Older versions save one struct, and newer ones each of its fields as a variable."""
    fields = {variable.name: variable for variable in variables}
    if "EEG" in fields:
        fields = next(fields["EEG"].items(), fields)
    return fields if fields.keys() >= {"data", "nbchan", "srate", "pnts"} else None


def data_file(files: Files, fields: Fields) -> str | None:
    name = fields["data"].value()
    if not isinstance(name, str) or not name.lower().endswith((".fdt", ".dat")):
        return None
    # EEGLAB itself looks beside the .set file, wherever the data was when it was saved.
    return parts.need_companion(files, name.replace("\\", "/").rpartition("/")[2], renamed=True)


def describe(files: Files, fields: Fields, found: Description) -> Description:
    """`found` describes the .set file as any MAT file."""
    channels, rate = (
        int(parts.number(fields["nbchan"].value())),
        parts.rate_of(fields["srate"].value()),
    )
    (main,), numbers = found.layout.members, found.layout_numbers
    members, samples, multiplexed = [main], found.signals[0].samples if found.signals else 0, True
    if name := data_file(files, fields):
        size, multiplexed = parts.size_of(files, name), not name.lower().endswith(".dat")
        samples = size // (FLOAT32.width * max(channels, 1))
        try:
            regions = parts.matrix_region(FLOAT32, 0, channels, samples, multiplexed)
        except parts.UnmodelledError as cause:
            return parts.unmodelled(files, "EEGLAB", [files.main, name], str(cause))
        members.append(Member(name, size, b"", regions))
        first = sum(region.signals for region in main.regions)
        numbers = tuple(range(first, first + channels))
    elif len(numbers) != channels or not fields["data"].sample_type:
        return found
    places = fields["chanlocs"].items() if "chanlocs" in fields else ()
    labels = dict(enumerate(_text(place, "labels") for place in places))
    return Description(
        Layout("EEGLAB", tuple(members)),
        tuple(Signal(labels.get(n) or f"EEG {n:03}", rate, samples, "uV") for n in range(channels)),
        *parts.matrix_records(samples, rate, multiplexed),
        numbers=numbers,
        read_timeline=partial(_read_events, fields.get("event"), rate),
        view=found.view,
    )


def _text(item: Fields, key: str) -> str:
    value = item[key].value() if key in item else None
    return f"{value:.15g}" if isinstance(value, float) else value or ""


def _read_events(events: Array | None, rate: float, files: Files) -> Timeline:
    return Timeline(
        tuple(
            Annotation(
                (parts.number(_text(event, "latency"), 1) - 1) / rate,
                parts.number(_text(event, "duration")) / rate,
                _text(event, "type"),
            )
            for event in (events.items() if events and rate else ())
        )
    )
