"""BrainVision's data files that hold their samples as text."""

from __future__ import annotations

import re

from eegzip.formats.description import Description
from eegzip.formats.doubts import Doubts
from eegzip.formats.parts import UnmodelledError
from eegzip.formats.table import signals
from eegzip.formats.table.dialect import MOST_COLUMNS, NUMBER, TEXT, Dialect, Heading
from eegzip.formats.table.lines import Start
from eegzip.layout.files import Files

MOST_CHANNELS = MOST_COLUMNS


def describe(
    files: Files,
    name: str,
    infos: dict[str, str],
    labels: list[str],
    multiplexed: bool,
    doubts: Doubts,
) -> Description:
    """Describe the data file at a rate of 1. `infos` is the header's `[ASCII Infos]` section."""
    lines, columns = (
        doubts.count(infos.get(key.lower(), ""), key) for key in ("SkipLines", "SkipColumns")
    )
    channels = len(labels)
    if columns > MOST_COLUMNS - channels:
        raise UnmodelledError(f"it declares {columns:,} columns to skip")
    if not (found := signals.describe_stored(files, name, "BrainVision")):
        start = Start(files, name)
        skipped = re.compile(rb"(?:[^\r\n]*(?:\r\n|\r|\n)){0,%d}" % min(lines, len(start.text)))
        found_lead = skipped.match(start.text, start.first)
        end = found_lead.end() if found_lead else 0
        rows = start.text[end:]
        point = "," if infos.get("decimalsymbol") == "," else "."
        # The format names no separator. Analyzer writes spaces, and other programs commas.
        marks = (mark for mark in ",;" if mark != point and mark.encode() in rows[:1000])
        separator = next(marks, " ")
        if separator == "," and re.search(rb"\d,\d+[ \t]+-?\d", rows[:1000]):
            doubts.add("its data has decimal commas, although DecimalSymbol does not say so")
            separator, point = " ", ","
        kinds = bytes([TEXT] * columns + [NUMBER] * channels) if multiplexed else b""
        heading = Heading(
            Dialect(separator, point, kinds, columns),
            start.encoding,
            start.lead(end),
            [] if multiplexed else labels,
        )
        found = signals.describe(files, name, "BrainVision", heading, rate=1)
    if len(found.signals) != channels:
        raise UnmodelledError(f"{name} has {len(found.signals):,} channels, and not {channels:,}")
    return found
