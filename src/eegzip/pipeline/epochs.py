"""Finds where in a block new epochs begin."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from eegzip.formats.description import Description, Part
from eegzip.layout.blocks import Shape
from eegzip.layout.model import BYTES


def epochs_within(found: Description, shape: Shape) -> Sequence[int]:
    """Return the positions in the block at which epochs begin, except for position 0."""
    if not (found.epochs and found.signals and shape.samples):
        return ()
    fields = [field for field in shape.fields if field.type != BYTES]
    number = (found.layout_numbers[0] or 0) - shape.first_signal
    start = shape.first_record * fields[0].length + shape.skipped
    for shift, samples in found.parts or [Part(0, 0)]:
        if 0 <= number + shift < fields[0].signals:
            end = start + shape.records * fields[0].length
            inside = found.epochs[
                bisect_right(found.epochs, start) : bisect_left(found.epochs, end)
            ]
            return [first - start for first in inside]
        start += samples
    return ()
