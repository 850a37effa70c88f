"""Files of interleaved samples without a header."""

from __future__ import annotations

import re

from eegzip.container.limits import MAX_SIGNALS
from eegzip.errors import SettingsError
from eegzip.formats.description import Description, Signal
from eegzip.formats.parts import matrix_records, rate_of
from eegzip.layout.files import Files
from eegzip.layout.model import Field, Layout, Member, Region, SampleType, sample_type


def describe(files: Files, setting: str) -> Description:
    kind, channels, rate = _parse(setting)
    size, field = files.size(files.main), Field(kind, 1, channels)
    samples, rest = divmod(size or 0, field.size)
    member = Member(files.main, size, b"", (Region(0, size, (field,)),))
    warning = f"{rest:,} byte(s) follow the last whole record; is --raw right?"
    return Description(
        # There is no header to parse later, so the name of the format carries the setting.
        Layout(f"raw {kind.dtype},{channels},{rate!r}", (member,)),
        tuple(Signal(str(number), rate, samples) for number in range(channels)),
        *matrix_records(samples, rate, multiplexed=True),
        warnings=(warning,) if rest else (),
    )


def _parse(setting: str) -> tuple[SampleType, int, float]:
    name, channels, rate, *more = *setting.replace(" ", "").lower().split(","), "", ""
    if found := re.fullmatch(r"(u?int|float)(8|16|24|32|64)(le|be)?", name):
        name = f"{'>' if found[3] == 'be' else '<'}{found[1][0]}{int(found[2]) // 8}"
    kind = sample_type(name if name.startswith(("<", ">")) else "<" + name)
    is_count = re.fullmatch("[0-9]{1,5}", channels) and 0 < int(channels) <= MAX_SIGNALS
    if kind is None or not is_count or not rate_of(rate) or any(more):
        raise SettingsError(
            f"raw = {setting!r}: it must be dtype,channels,rate, such as int16,32,256. The types "
            "are int8 to int32, uint8 to uint32, float32 and float64; int16be is big-endian"
        )
    return kind, int(channels), rate_of(rate)
