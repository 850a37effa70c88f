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
    from eegzip.api.arrays import decode, encode, load, save
    from eegzip.api.files import compress_file, decompress_file
    from eegzip.api.live_writer import Writer
    from eegzip.archive.result import Result
    from eegzip.formats.description import Annotation, Signal
    from eegzip.integrations.mne import read_raw
    from eegzip.integrations.mne_epochs import read_epochs
    from eegzip.reading.cache import set_cache_size
    from eegzip.reading.recording import Recording, open

__version__ = "0.3.0"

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
    "read_epochs",
    "read_raw",
    "save",
    "set_cache_size",
]

# Loaded on first use, so that `eegzip info` starts without NumPy.
_HOMES = {
    "Annotation": "formats.description",
    "Recording": "reading.recording",
    "Result": "archive.result",
    "Signal": "formats.description",
    "Writer": "api.live_writer",
    "compress_file": "api.files",
    "decode": "api.arrays",
    "decompress_file": "api.files",
    "encode": "api.arrays",
    "load": "api.arrays",
    "open": "reading.recording",
    "read_epochs": "integrations.mne_epochs",
    "read_raw": "integrations.mne",
    "save": "api.arrays",
    "set_cache_size": "reading.cache",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'eegzip' has no attribute {name!r}")
    return getattr(import_module(f"eegzip.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
