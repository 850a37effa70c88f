"""A lossless codec for EEG recordings.

The names in `__all__` are the public interface; the subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from eegzip.errors import (
    DamagedArchiveError,
    EegzipError,
    GapWarning,
    InputError,
    NotARecordingError,
    SettingsError,
    UnsupportedArchiveError,
)

if TYPE_CHECKING:
    from eegzip.api import compress_file, decompress_file
    from eegzip.archive.result import Result
    from eegzip.array_api import decode, encode, load, save
    from eegzip.formats.description import Annotation, Signal
    from eegzip.integrations.mne import read_raw
    from eegzip.reading.recording import Recording, open
    from eegzip.writer import Writer

__version__ = "0.1.0"

__all__ = [
    "Annotation",
    "DamagedArchiveError",
    "EegzipError",
    "GapWarning",
    "InputError",
    "NotARecordingError",
    "Recording",
    "Result",
    "SettingsError",
    "Signal",
    "UnsupportedArchiveError",
    "Writer",
    "compress_file",
    "decode",
    "decompress_file",
    "encode",
    "load",
    "open",
    "read_raw",
    "save",
]

# Loaded on first use, so that `eegzip info` starts without NumPy.
_HOMES = {
    "Annotation": "formats.description",
    "Recording": "reading.recording",
    "Result": "archive.result",
    "Signal": "formats.description",
    "Writer": "writer",
    "compress_file": "api",
    "decode": "array_api",
    "decompress_file": "api",
    "encode": "array_api",
    "load": "array_api",
    "open": "reading.recording",
    "read_raw": "integrations.mne",
    "save": "array_api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'eegzip' has no attribute {name!r}")
    return getattr(import_module(f"eegzip.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
