"""The channels of a FIF file."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator

from eegzip.container.limits import MAX_SIGNALS
from eegzip.formats import parts
from eegzip.formats.description import Signal
from eegzip.formats.fif.splits import Split
from eegzip.text import decode_field

_CHANNEL_COUNT, _LONG_NAME = (101, 200), (113, 258)  # tags, each as its block and its kind
_CHANNEL_FIELDS = struct.Struct(">12x2f52xi4x16s")  # range, calibration, unit and name
_UNITS = {-1: "", 0: "", 1: "m", 2: "kg", 3: "s", 4: "A", 5: "K", 6: "M", 7: "rad", 101: "Hz"}
_UNITS |= {107: "V", 109: "Ohm", 110: "S", 112: "T", 114: "°C", 201: "T/m", 202: "Am", 210: "px"}


def count_channels(main: Split, warnings: list[str]) -> int:
    channels = len(main.channels)
    if not 0 < channels <= MAX_SIGNALS or main.first(_CHANNEL_COUNT) not in ((), (channels,)):
        raise parts.UnmodelledError(f"it describes {channels:,} channels, which is not its count")
    if not main.rate:
        warnings.append(f"{main.name} gives no sampling rate, so its times are left out")
    return channels


def read_signals(
    main: Split, samples: int, warnings: list[str], has_ranges: bool = True
) -> Iterator[Signal]:
    """Yield the channels. Only raw data is scaled by a range as well as by a calibration."""
    long_names = [decode_field(main.value(tag)) for tag in main.others[_LONG_NAME]]
    if len(long_names) not in (0, len(main.channels)):
        warnings.append(f"{main.name} lacks some long channel names, so the short ones are used")
        long_names = []
    for number, tag in enumerate(main.channels):
        data = main.value(tag).ljust(_CHANNEL_FIELDS.size, b"\0")
        full_range, calibration, unit, name = _CHANNEL_FIELDS.unpack_from(data)
        label = long_names[number] if long_names else parts.c_string(name)
        gain = calibration * (full_range if has_ranges else 1.0)
        if not label:
            warnings.append(f"{main.name} gives channel {number + 1} no name")
        if not (gain and math.isfinite(gain)):
            warnings.append(f"{main.name} does not calibrate {label!r}, so it reads as stored")
            gain, unit = 1.0, 0
        if unit not in _UNITS:
            warnings.append(f"{main.name} has a unit of code {unit}, which is left out")
        yield Signal(label, main.rate, samples, _UNITS.get(unit, ""), gain)
