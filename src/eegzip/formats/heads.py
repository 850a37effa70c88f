"""What the heads in an archive's header say, for messages and dumps.

Restoring needs none of it, so a head that no reader understands is no error here.
"""

from __future__ import annotations

from dataclasses import replace

from eegzip import formats
from eegzip.errors import InputError
from eegzip.formats.description import Description
from eegzip.layout.files import Files, match_name
from eegzip.layout.model import INT12, Layout, Member, Region


class LayoutFiles(Files):
    """The files that a layout lists, each cut off after its head."""

    def __init__(self, layout: Layout) -> None:
        self.main = layout.members[0].name
        self._members = {member.name: member for member in layout.members}

    def find(self, name: str) -> str | None:
        return match_name(name, list(self._members))

    def is_folder(self, name: str) -> bool:
        return self._members[name].is_folder

    def inside(self) -> list[str]:
        return list(self._members)[1:]

    def stored_member(self, name: str) -> Member | None:
        return self._members[name]

    def size(self, name: str) -> int | None:
        member = self._members[name]
        return member.size and member.size - member.rearranged_growth

    def read(self, name: str, offset: int, size: int) -> bytes:
        return self._members[name].head[offset : offset + size]


def describe_heads(layout: Layout) -> Description:
    try:
        return formats.describe_stored(LayoutFiles(layout), layout)
    except InputError:
        return Description(layout)


def warnings_at_end(layout: Layout, size: int) -> tuple[str, ...]:
    """Return the warnings that can be known only once a piped recording's `size` is."""
    member = layout.members[0]
    if member.size is not None:
        return ()
    found = describe_heads(replace(layout, members=(replace(member, size=size),)))
    # A recorder cannot know its record count in advance, so that alone is no news.
    is_cut = any((size - r.offset) % r.record_size for r in member.regions if r.size is None)
    return found.warnings if is_cut or found.records < found.declared_records else ()


def signal_labels(layout: Layout) -> list[str]:
    """Return a label for each signal of the layout, or "" where the heads give none."""
    count = sum(region.signals for member in layout.members for region in member.regions)
    signals = describe_heads(layout).by_layout_number
    return [signals[number].label if number in signals else "" for number in range(count)]


def seconds_at(description: Description, layout: Layout, member: int, offset: int) -> float | None:
    """Return the recorded time before a byte of a file, or None if it is outside the records."""
    for region in reversed(layout.members[member].regions):
        if offset >= region.offset and (seconds := record_seconds(description, region)):
            return (offset - region.offset) / region.record_size * seconds
    return None


def record_seconds(description: Description, region: Region) -> float:
    """Return the duration of a region's record, which may be two of a 12-bit format's own."""
    first = region.fields[0]
    paired = first.type == INT12 and first.length == 2 and first.signals % 2
    once = all(signal.samples in (0, description.records) for signal in description.signals)
    once = once or any(weave.columns > 1 for weave in description.weaves)
    return description.record_seconds * (2 if paired and once else 1)
