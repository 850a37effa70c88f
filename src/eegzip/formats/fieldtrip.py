"""FieldTrip: a struct in a MAT file, whose `trial` holds matrices of channels x samples."""

from __future__ import annotations

from dataclasses import replace

from eegzip.formats import parts, tiled
from eegzip.formats.description import Description, Part, Signal
from eegzip.formats.mat_array import Array
from eegzip.layout.model import Region

Fields = dict[str, Array]


def find_dataset(variables: list[Array]) -> Fields | None:
    """The first, whether it was saved as a struct or field by field."""
    structs = (next(variable.items(), {}) for variable in variables if variable.shape == (1, 1))
    for fields in [{variable.name: variable for variable in variables}, *structs]:
        if "trial" in fields and fields.keys() & {"label", "time"}:
            return fields
    return None


def describe(fields: Fields, regions: dict[object, Region], found: Description) -> Description:
    """Its trials read end to end. `regions` has those of the modelled arrays, by their places."""
    whole, member = fields["trial"], found.layout.members[0]
    trials = [whole] if whole.sample_type and len(whole.shape) == 2 else list(whole.parts())
    readable: list[Region] = []
    for region in (regions.get(trial.place) for trial in trials):
        if region is None or (readable and region.fields != readable[0].fields):
            break
        readable.append(region)
    if not readable:
        cause = "its FieldTrip trials are too short or no list of matrices, so it has no signals"
        return replace(found, warnings=(cause,))
    labels = [label.value() for label in fields["label"].parts()] if "label" in fields else []
    # The rate in `hdr` is that of the recorder, which resampling leaves as it was.
    rate = parts.rate_of(fields["fsample"].value()) if "fsample" in fields else 0.0
    lengths = [(region.size or 0) // region.record_size for region in readable]
    channels, firsts = readable[0].signals, tiled.first_numbers(member)
    labels = labels if len(labels) == channels else [None] * channels
    first = firsts[readable[0].offset]
    warning = f"all its {len(trials):,} trials are kept, and the first {len(readable):,} are read"
    records, record_seconds = parts.matrix_records(sum(lengths), rate, multiplexed=True)
    return replace(
        found,
        signals=tuple(Signal(str(text or n), rate, sum(lengths)) for n, text in enumerate(labels)),
        records=records,
        record_seconds=record_seconds,
        warnings=(warning,) if len(readable) < len(trials) else (),
        numbers=tuple(range(first, first + channels)),
        parts=tuple(
            Part(firsts[region.offset] - first, length)
            for region, length in zip(readable, lengths, strict=True)
        ),
    )
