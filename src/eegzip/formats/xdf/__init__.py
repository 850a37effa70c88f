"""XDF, the Lab Streaming Layer's format, which interleaves chunks of several streams."""

from __future__ import annotations

from eegzip.formats.description import Description
from eegzip.layout.files import Files


def matches(start: bytes, files: Files) -> bool:
    return start.startswith(b"XDF:")


def companions(files: Files) -> list[str]:
    return []


def describe(files: Files) -> Description:
    from eegzip.formats.xdf import signals  # other files need not wait for NumPy

    return signals.describe(files)
