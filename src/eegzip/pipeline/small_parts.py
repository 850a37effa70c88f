"""Finds the blocks that hold a recording's header or events rather than its signals."""

from __future__ import annotations

from collections.abc import Iterator

from eegzip.coding import general
from eegzip.container.frames import Frame
from eegzip.formats.description import Description
from eegzip.layout.blocks import BLOCK_BYTES, Shape, block_shape, plan_blocks
from eegzip.layout.files import Files
from eegzip.layout.groups import find_groups
from eegzip.methods.table import PLAIN
from eegzip.settings.config import Settings

_MOST_SHARE_AHEAD = 0.05  # of the recording's bytes, which are packed twice


class SmallParts:
    def __init__(self, found: Description) -> None:
        self._layout, self._numbers = found.layout, found.places_by_number.keys()

    def has_signals(self, shape: Shape) -> bool:
        """Return whether a block has signals. In a recording without any, all blocks count."""
        numbers = (number for group in find_groups(shape) for number in group.signals)
        return not self._numbers or not self._numbers.isdisjoint(numbers)

    def last_frames(self, view: Files, settings: Settings) -> Iterator[Frame]:
        """Encode in advance the plain bytes that follow the last signals."""
        members, sizes = self._layout.members, (settings.block_length, settings.least_block_samples)
        room = min(_MOST_SHARE_AHEAD * sum(member.size or 0 for member in members), BLOCK_BYTES)
        for number, member in reversed([*enumerate(members)]):
            if member.size is None:
                return
            for offset, size in reversed([*plan_blocks(member, len(member.head), *sizes)]):
                shape = block_shape(self._layout, number, offset, size)
                if self.has_signals(shape):
                    return
                if not shape.samples and size <= room:
                    room -= size
                    data = view.read(member.name, offset, size)
                    yield Frame(number, offset, size, PLAIN, general.pack(data))
