"""The files of a FIF recording, and where in time the buffers of each lie."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from eegzip.container.limits import MAX_MEMBERS
from eegzip.formats import parts
from eegzip.formats.fif.tags import Tag, TagFile
from eegzip.formats.strangers import GZIP_MARK
from eegzip.layout.files import Files
from eegzip.layout.model import sample_type
from eegzip.text import file_name

RAW_BLOCKS = (102, 112, 119)  # plain, continuous and actively shielded

_FIRST_SAMPLE, _BUFFER, _SKIPPED_BUFFERS, _SKIPPED_SAMPLES = 208, 300, 301, 303
# The other tags, each as its block and its kind.
_RATE, _CHANNEL, _DATE = (101, 201), (101, 203), (101, 204)
_ROLE, _FILE_NUMBER, _FILE_NAME = (118, 115), (118, 117), (118, 118)
_PREVIOUS_FILE, _NEXT_FILE = 1, 2
_DTYPES = {2: ">i2", 3: ">i4", 4: ">f4", 5: ">f8", 16: ">i2"}
TYPES = {code: kind for code, dtype in _DTYPES.items() if (kind := sample_type(dtype))}


class Split(TagFile):
    """One file of a recording."""

    def __init__(self, files: Files, name: str) -> None:
        super().__init__(files, name)
        self.size = parts.size_of(files, name)
        self.warnings: list[str] = []
        self.others: dict[tuple[int, int], list[Tag]] = defaultdict(list)
        self.channels = self.others[_CHANNEL]
        self.has_previous, self.next_name, self.next_number = False, "", 0
        raw: list[Tag] = []
        role = 0
        for tag in self.tags():
            key = tag.block, tag.kind
            (raw if tag.block in RAW_BLOCKS else self.others[key]).append(tag)
            role = self.integer(tag) if key == _ROLE else role
            self.has_previous |= role == _PREVIOUS_FILE
            if role == _NEXT_FILE and key == _FILE_NAME:
                # Neuromag's software names it by its whole path on the recorder.
                self.next_name = file_name(parts.c_string(self.value(tag)))
            elif role == _NEXT_FILE and key == _FILE_NUMBER:
                self.next_number = self.integer(tag)
        self.rate = parts.rate_of(next(iter(self.first(_RATE)), 0))
        self.date = self.first(_DATE) if self.others[_DATE] else None
        self.buffers = [tag for tag in raw if tag.kind == _BUFFER]
        firsts = [self.integer(tag) for tag in raw if tag.kind == _FIRST_SAMPLE]
        self.first_sample = firsts[0] if firsts else None
        self.stretches = self._find_stretches(raw)
        if len(firsts) > 1 or len({tag.block for tag in self.buffers}) > 1:
            self.warnings.append(f"{name} has several blocks of raw data, which read end to end")
        if self.is_cut:
            self.warnings.append(f"{name} is cut off; all that it has is kept")
        elif self.is_tangled:
            self.warnings.append(f"the tags of {name} are out of order, so some may be left out")

    def first(self, key: tuple[int, int]) -> tuple[float, ...]:
        """Return the numbers in the first tag with that key."""
        return next(map(self.numbers, self.others[key]), ())

    def comes_in_runs(self, tag: Tag) -> bool:
        """Return whether it is a buffer of one sample, as real-time recorders write them."""
        return tag.kind == _BUFFER and tag.size == self.record_size(tag)

    def record_size(self, buffer: Tag) -> int:
        width = TYPES[buffer.type].width if buffer.type in TYPES else 1
        return width * max(len(self.channels), 1)

    def _find_stretches(self, raw: list[Tag]) -> list[tuple[int, int]]:
        """Return, for each stretch, the number of samples skipped before it and its length."""
        stretches: list[tuple[int, int]] = []
        skips = {_SKIPPED_BUFFERS: 0, _SKIPPED_SAMPLES: 0}
        for tag in raw:
            if tag.kind in skips:
                count = self.integer(tag)
                skips[tag.kind] += max(count, 0)
                if count < 0:
                    self.warnings.append(f"{self.name} has a skip of {count}, which is left out")
            elif tag.kind == _BUFFER and (length := tag.size // self.record_size(tag)):
                # Skipped buffers are as long as the next one.
                skipped = skips[_SKIPPED_BUFFERS] * length + skips[_SKIPPED_SAMPLES]
                skipped, held = stretches.pop() if stretches and not skipped else (skipped, 0)
                stretches.append((skipped, held + length * tag.copies))
                skips = dict.fromkeys(skips, 0)
        return stretches


def find_splits(files: Files) -> list[Split]:
    """Return the main file and its continuation files."""
    splits = [Split(files, files.main)]
    while (last := splits[-1]).next_name or last.next_number:
        names = [*dict.fromkeys(_next_names(last))]
        found = filter(None, map(files.find, names)) if len(splits) < MAX_MEMBERS else ()
        others = (Split(files, name) for name in found if all(name != s.name for s in splits))
        following = next((other for other in others if _goes_on_in(last, other)), None)
        if following is None:
            fate = "is missing"
            if other := files.find(names[0]):
                fate = "belongs to another recording and is left out"
                if files.read(other, 0, len(GZIP_MARK)) == GZIP_MARK:
                    fate = "is a gzip file, and needs an archive of its own"
            last.warnings.append(f"it continues in {names[0]!r}, which {fate}")
            break
        if last.next_name and following.name.casefold() != last.next_name.casefold():
            last.warnings.append(
                f"{last.name} says that it continues in {last.next_name!r}, "
                f"but its next part is {following.name}"
            )
        splits.append(following)
    return splits


def _next_names(split: Split) -> Iterator[str]:
    """Yield the possible names of the next part, the likeliest first.

    A number at the end of a first part's name is usually not a part number.
    """
    if split.next_name:
        yield split.next_name
    if not (number := split.next_number):
        return
    stem, dot, suffix = split.name.rpartition(".") if "." in split.name else (split.name, "", "")
    numbered = re.fullmatch(rf"(.*)-0*{number - 1}", stem)
    if number == 1 or not numbered:
        yield f"{stem}-{number}{dot}{suffix}"
    if numbered:
        yield f"{numbered[1]}-{number}{dot}{suffix}"


def _goes_on_in(split: Split, other: Split) -> bool:
    """Check that `other` continues `split`. People rename files, so a name is not enough."""
    traits = [(s.date, s.rate, len(s.channels)) for s in (split, other)]
    end = (split.first_sample or 0) + sum(map(sum, split.stretches))
    is_later = other.has_previous or other.first_sample == end
    return traits[0] == traits[1] and (is_later or other.name == split.next_name)


def place_stretches(splits: list[Split], warnings: list[str]) -> list[tuple[int, int]]:
    """Return the first sample and the length of each continuous stretch."""
    placed: list[tuple[int, int]] = []
    due = splits[0].first_sample or 0
    for split in splits:
        first = due if split.first_sample is None else split.first_sample
        if first < due:
            warnings.append(f"{split.name} starts before the part before it ends; it is read next")
        due = max(due, first)
        for skipped, length in split.stretches:
            start = (
                placed.pop()[0] if placed and sum(placed[-1]) == due + skipped else due + skipped
            )
            due += skipped + length
            placed.append((start, due - start))
    return placed
