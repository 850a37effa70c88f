"""An archive as an MNE Raw."""

from __future__ import annotations

import warnings
from datetime import timezone
from functools import cache, partial
from typing import Any

import numpy as np

from eegzip import extras
from eegzip.errors import InputError, SettingsError
from eegzip.reading.recording import Recording
from eegzip.reading.stored import Source, Stored
from eegzip.storage.file_view import ViewForThreads

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6, "nV": 1e-9}
_SI_FACTORS = _VOLTS | {"uS": 1e-6, "µS": 1e-6}
_EOG_LABELS = ("HEOGL", "HEOGR", "VEOGb")  # as MNE reads BrainVision


def read_raw(path: Source, preload: bool = False, **options: Any) -> Any:
    """An `mne.io.Raw` that decodes only what is asked of it, unless `preload` is set.

    EDF, BDF and GDF go through MNE's own readers, which take the `options`.
    """
    readers = extras.require("mne.io.edf.edf", "mne")
    stored = Stored(path)
    for warning in filter(None, [stored.loss, *stored.end_warnings]):
        warnings.warn(f"{stored.name}: {warning}", stacklevel=2)
    family = stored.description.layout.format[:3]
    if family in ("EDF", "BDF", "GDF"):
        raw = _through_mne(getattr(readers, f"Raw{family}"), stored, options)
    elif options:
        raise SettingsError(f"{', '.join(options)}: options are for EDF, BDF and GDF only")
    else:
        raw = _raw_class()(stored)
    if stored.loss:
        raw.info["description"] = stored.loss  # which `raw.save` passes on
    return raw.load_data() if preload else raw


def _through_mne(reader: Any, stored: Stored, options: dict[str, Any]) -> Any:
    files = stored.between_samples
    # MNE reads every record for its annotations. It need not wait for the samples to be decoded.
    file = ViewForThreads(partial(files.read, files.main), files.size(files.main) or 0)
    try:
        raw = reader(file, preload=False, **options)
    except Exception as error:
        if options:
            raise
        try:
            is_latin = isinstance(error.__cause__, UnicodeDecodeError)
            raw = reader(file, encoding="latin1") if is_latin else _raw_class()(stored)
        except InputError:
            raise error from None
    file.read_at = partial(stored.read_unpacked, files.main)
    return raw


@cache
def _raw_class() -> Any:
    """MNE is an extra, so the class is made on first use."""
    mne = extras.require("mne", "mne")

    class RawEegzip(mne.io.BaseRaw):  # type: ignore[misc,name-defined]
        """For the formats that MNE cannot read from a file object, and files that it refuses."""

        def __init__(self, stored: Stored) -> None:
            recording = Recording(stored)
            recording.read(stop=0)  # refuses mixed rates, and a rate that is unknown
            signals = recording.signals
            types = [
                "eog" if s.label in _EOG_LABELS else "eeg" if s.unit in _VOLTS else "misc"
                for s in signals
            ]
            info = mne.create_info([s.label for s in signals], signals[0].rate, types)
            info.set_meas_date(recording.start and recording.start.replace(tzinfo=timezone.utc))
            last = round(recording.duration * signals[0].rate) - 1
            super().__init__(info, last_samps=[last], raw_extras=[{"stored": stored}])
            if recording.annotations:
                self.set_annotations(
                    mne.Annotations(*zip(*recording.annotations, strict=True)), emit_warning=False
                )

        def _read_segment_file(
            self, data: Any, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
        ) -> None:
            recording = Recording(self._raw_extras[fi]["stored"])
            signals = recording.signals
            numbers, rate = np.arange(len(signals))[idx], signals[0].rate
            values = recording.read(numbers, start / rate, stop / rate)
            values *= np.array([[_SI_FACTORS.get(signals[number].unit, 1.0)] for number in numbers])
            data[:] = values * cals if mult is None else mult @ values

    RawEegzip.__qualname__ = RawEegzip.__name__
    return RawEegzip


def __getattr__(name: str) -> Any:
    """Lets `pickle` find the class."""
    if name != "RawEegzip":
        raise AttributeError(name)
    return _raw_class()
