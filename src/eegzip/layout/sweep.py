"""Goes through all the samples of a recording, block by block."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from eegzip.layout import samples
from eegzip.layout.blocks import block_shape, plan_blocks
from eegzip.layout.groups import Group, find_groups
from eegzip.layout.model import Layout
from eegzip.layout.places import Read


def read_groups(
    read: Read, layout: Layout, block_samples: int
) -> Iterator[tuple[Group, NDArray[Any]]]:
    """Yield each group of each block with its signals x samples, as an encoder would get them."""
    for number, member in enumerate(layout.members):
        for offset, size in plan_blocks(member, len(member.head), block_samples):
            shape = block_shape(layout, number, offset, size)
            if shape.samples:
                records = samples.as_records(read(member.name, offset, size).ljust(size), shape)
                yield from ((g, samples.read_group(records, g)) for g in find_groups(shape))
