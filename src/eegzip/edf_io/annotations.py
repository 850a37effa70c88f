"""The time-stamped annotation lists of EDF+ and BDF+."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from eegzip.text import decode_field

_NUMBER = rb"(?:\d{1,20}(?:[.,]\d{0,40})?|[.,]\d{1,40})"
_TIMING = re.compile(rb"([+-]%b)(?:\x15(.*))?" % _NUMBER, re.S)
_TEXT_END = b"\x14"


class Entry(NamedTuple):
    onset: Decimal | None  # seconds after the header's start time; None if it cannot be read
    duration: str  # in seconds, as it is written; empty for an instant
    text: str  # empty in a record's own time stamp


def parse(data: bytes) -> Iterator[Entry]:
    """Yield the entries in one record of one annotation signal."""
    for line in filter(None, data.rstrip(b"\0").split(b"\0")):
        words = line.removesuffix(_TEXT_END).split(_TEXT_END)
        # Nihon Kohden leaves out the NUL after a record's time stamp, whose text is empty. Only
        # in such a line may an onset stand among the texts. It is one if a text follows it.
        may_run_on = words[1:2] == [b""]
        timing = None
        for place, word in enumerate(words):
            may_be_onset = (may_run_on or not timing) and place + 1 < len(words)
            if may_be_onset and (found := _TIMING.fullmatch(word)):
                timing = Decimal(found[1].decode().replace(",", ".")), decode_field(found[2] or b"")
            elif timing:
                yield Entry(*timing, decode_field(word))
            elif word.strip():
                yield Entry(None, "", decode_field(word))
