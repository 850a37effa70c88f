"""Collects what a reader could not understand, for warnings."""

from __future__ import annotations

from eegzip.formats import parts

_MOST_NAMED = 3
_LONGEST_NAME = 60
_MOST_REMEMBERED = 256

NO_START = "the start time cannot be read, so the recording has none"
NO_RATE = "the sampling rate cannot be read, so the signals can only be read whole"
NO_CALIBRATION = "signals without a usable calibration read as their stored values"
NO_ONSET = "events without a usable time are left out"
NO_DURATION = "events with a negative or unreadable duration are given a duration of 0"


class Doubts:
    """Gives one warning for each problem, however many channels or events have it."""

    def __init__(self, file: str = "") -> None:
        """Name the `file` unless it is the main one, which every message names anyway."""
        self._lead = f"in {file}, " if file else ""
        self._places: dict[str, list[str]] = {}

    def add(self, problem: str, place: str = "") -> None:
        """Note a `problem`, worded with its consequence, at a field, line or channel `place`."""
        self._places.setdefault(problem, []).extend([place[:_LONGEST_NAME]] if place else [])

    def add_once(self, problem: str, place: str) -> None:
        """Like `add`, but ignore a repeat of the same problem at the same `place`."""
        if place[:_LONGEST_NAME] not in self._places.get(problem, [])[-_MOST_REMEMBERED:]:
            self.add(problem, place)

    def count(self, text: str, place: str) -> int:
        """Read a whole number that may be left out, and is 0 then."""
        value = parts.number(text or 0, -1)
        if value >= 0 and value == int(value):
            return int(value)
        self.add("fields that should be whole numbers are ignored", f"{place}={text}")
        return 0

    def duration(self, text: str, place: str) -> float:
        """Read an event's duration, which may be left out."""
        value = parts.number(text or 0, -1)
        if value < 0:
            self.add(NO_DURATION, place)
        return max(value, 0.0)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._lead + text + _listed(places) for text, places in self._places.items())


def _listed(places: list[str]) -> str:
    more = f" and {len(places) - _MOST_NAMED:,} more" if places[_MOST_NAMED:] else ""
    return f": {', '.join(map(repr, places[:_MOST_NAMED]))}{more}" if places else ""
