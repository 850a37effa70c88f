"""MNE's files of epochs: one array of epochs x channels x samples in each file of a recording."""

from __future__ import annotations

from itertools import accumulate

from eegzip.formats import parts, tiled
from eegzip.formats.description import Annotation, Description, Part, Timeline
from eegzip.formats.fif.channels import count_channels, read_signals
from eegzip.formats.fif.splits import TYPES, Split
from eegzip.formats.fif.tags import Tag
from eegzip.layout.model import Layout, Member
from eegzip.text import decode_field

FORMAT = "FIF epochs"
BLOCKS = (373, 122)  # the second is what MNE wrote before version 0.11

_FIRST_SAMPLE, _LAST_SAMPLE, _ARRAY = 208, 209, 302
_EVENTS, _EVENT_NAMES = (361, 3561), (361, 206)  # each as its block and its kind
_IS_MATRIX = 1 << 30
_SHAPE_BYTES = 16  # after the values: the three lengths, and their count


def find_array(split: Split) -> Tag | None:
    return next((tag for block in BLOCKS for tag in split.others[block, _ARRAY]), None)


def describe(splits: list[Split], warnings: list[str]) -> Description:
    """Describe the epochs as concatenated signals, with each one's event as an annotation."""
    main = splits[0]
    channels, (first, length) = count_channels(main, warnings), _find_times(main)
    if any(_find_times(split) != (first, length) for split in splits):
        raise parts.UnmodelledError("its files disagree on the times of an epoch")
    members, counts = zip(*(_lay_out(split, channels, length) for split in splits), strict=True)
    if len({region.fields for member in members for region in member.regions}) != 1:
        raise parts.UnmodelledError("it holds no whole epoch, or epochs of several types")
    samples, events = length * sum(counts), []
    for split, count, done in zip(splits, counts, accumulate(counts, initial=0), strict=False):
        for number, name in enumerate(_name_epochs(split, count, warnings) if main.rate else ()):
            # An epoch need not contain the event that it was cut around.
            place = (done + number) * length + min(max(-first, 0), length - 1)
            events.append(Annotation(place / main.rate, 0.0, name))
    return Description(
        Layout(FORMAT, members),
        tuple(read_signals(main, samples, warnings, has_ranges=False)),
        *parts.matrix_records(samples, main.rate, multiplexed=True),
        read_timeline=lambda _: Timeline(tuple(events)),
        parts=tuple(Part(n * channels, own * length) for n, own in enumerate(filter(None, counts))),
        epochs=range(0, samples, length),
    )


def _find_times(split: Split) -> tuple[int, int]:
    """Return the first sample of an epoch, counted from its event, and the epoch's length."""
    block = array.block if (array := find_array(split)) else 0
    firsts, lasts = (split.others[block, kind] for kind in (_FIRST_SAMPLE, _LAST_SAMPLE))
    first, last = (
        (split.integer(firsts[0]), split.integer(lasts[0])) if firsts and lasts else (1, 0)
    )
    if last < first:
        raise parts.UnmodelledError(f"{split.name} lacks its epochs, or their times")
    return first, last - first + 1


def _lay_out(split: Split, channels: int, length: int) -> tuple[Member, int]:
    """Return the file with each whole epoch as a tile, and their count."""
    array = find_array(split)
    if not array or not (kind := TYPES.get(array.type ^ _IS_MATRIX)):
        raise parts.UnmodelledError("its samples are not real numbers")
    step, is_cut = kind.width * channels * length, array.offset + array.size == split.size
    count, rest = divmod(max(array.size - _SHAPE_BYTES * (not is_cut), 0), step)
    shape = array._replace(type=3, offset=array.offset + count * step, size=rest + _SHAPE_BYTES)
    if not is_cut and split.numbers(shape) != (length, channels, count, 3):
        raise parts.UnmodelledError("its array does not have the shape of its epochs")
    member = Member(split.name, split.size, b"")
    if not count:
        return member, 0
    runs = [(array.offset + number * step, length) for number in range(count)]
    return tiled.lay_out(member, [tiled.from_runs(kind, channels, runs, False)])[0], count


def _name_epochs(split: Split, count: int, warnings: list[str]) -> list[str]:
    """Name each epoch. An event is (sample, previous code, code), and names are `name:code;...`."""
    codes = [f"{code:.0f}" for code in split.first(_EVENTS)[2::3]]
    if len(codes) != count and not split.is_cut:
        warnings.append(
            f"{split.name} has {len(codes):,} events for {count:,} epochs; none is read"
        )
        return []
    listed = ";".join(decode_field(split.value(tag)) for tag in split.others[_EVENT_NAMES])
    names = {code: name for name, _, code in (pair.rpartition(":") for pair in listed.split(";"))}
    return [names.get(code) or code for code in codes[:count]]
