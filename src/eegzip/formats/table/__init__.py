"""Tables of numbers as text, such as the exports of OpenBCI, Muse and Emotiv."""

from __future__ import annotations

from contextlib import suppress

from eegzip.errors import NotARecordingError
from eegzip.formats import strangers
from eegzip.formats.description import Description
from eegzip.formats.parts import UnmodelledError
from eegzip.formats.table.sniffing import sniff
from eegzip.layout.files import Files

OPTIONAL = "text"
NAME = "text table"


def matches(start: bytes, files: Files) -> bool:
    return sniff(files) is not None


def companions(files: Files) -> list[str]:
    return []


def describe(files: Files, rate: float = 0.0) -> Description:
    """Describe a text table. A `rate` overrides what the file says."""
    from eegzip.formats.table import signals  # other files need not wait for NumPy

    if stored := signals.describe_stored(files, files.main, NAME):
        return stored
    with suppress(UnmodelledError):
        if heading := sniff(files):
            return signals.describe(files, files.main, NAME, heading, rate)
    raise NotARecordingError(
        f"not a recording: {strangers.explain(files.read(files.main, 0, 256))}"
    )
