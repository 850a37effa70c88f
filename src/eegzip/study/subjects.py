"""The recordings that training and the study work on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from eegzip import formats
from eegzip.batch import walk
from eegzip.errors import InputError, SettingsError, explain, naming
from eegzip.formats.description import Description, find_signals
from eegzip.layout.places import find_places
from eegzip.storage.sources import DiskFiles


class Subject(NamedTuple):
    path: Path
    numbers: list[int]  # of the chosen signals, in the layout
    is_whole: bool  # all of its signals are chosen


def find_subjects(
    folder: Path, channels: Sequence[str], warn: Callable[[str], object]
) -> list[Subject]:
    """Return the recordings with integer samples in the `channels`, and `warn` of the others."""
    subjects, unknown = [], None
    for path in walk.find_recordings(folder):
        try:
            with naming(path), closing(DiskFiles(path)) as files:
                found = formats.describe(files)
                usable = _usable(found)
                numbers = _choose(found, channels, usable) if channels else usable
                if not numbers:
                    raise InputError("it has no integer samples")
            subjects.append(Subject(path, numbers, len(numbers) == len(find_places(found.layout))))
        except (InputError, SettingsError, OSError) as error:
            unknown = error if isinstance(error, SettingsError) else unknown
            warn(f"left out {explain(error)}")
    if not subjects:
        raise unknown or InputError(f"{folder}: there is no recording with integer samples in it")
    return subjects


def _usable(found: Description) -> list[int]:
    places = find_places(found.layout)
    pairs = found.by_layout_number.items()
    return [n for n, signal in pairs if signal.samples and places[n].field.type.kind != "f"]


def _choose(found: Description, channels: Sequence[str], usable: list[int]) -> list[int]:
    labels = [signal.label for signal in found.signals]
    chosen = {found.layout_numbers[n] for choice in channels for n in find_signals(labels, choice)}
    return [number for number in usable if number in chosen]
