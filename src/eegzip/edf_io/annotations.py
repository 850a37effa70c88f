"""The time-stamped annotation lists of EDF+ and BDF+."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from eegzip.text import decode_field

_NUMBER = rb"(?:\d{1,20}(?:\.\d{0,40})?|\.\d{1,40})"
_TIMING = re.compile(rb"([+-]%b)(?:\x15\+?(%b)?)?" % (_NUMBER, _NUMBER))
_TEXT_END = b"\x14"


class Entry(NamedTuple):
    onset: Decimal  # seconds after the header's start time
    duration: float
    text: str  # empty in a record's own time stamp


def parse(data: bytes) -> Iterator[Entry]:
    """The entries in one record of one annotation signal. What is no list is passed over."""
    for line in filter(None, data.rstrip(b"\0").split(b"\0")):
        words = line.removesuffix(_TEXT_END).split(_TEXT_END)
        # Nihon Kohden leaves out the NUL after a record's time stamp, whose text is empty. Only
        # in such a line may an onset stand among the texts. It is one if a text follows it.
        may_run_on = words[1:2] == [b""]
        timing = None
        for place, word in enumerate(words):
            may_be_onset = (may_run_on or not timing) and place + 1 < len(words)
            if may_be_onset and (found := _TIMING.fullmatch(word)):
                timing = Decimal(found[1].decode()), float(found[2] or 0)
            elif timing:
                yield Entry(*timing, decode_field(word))
