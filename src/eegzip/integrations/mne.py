"""An archive as an MNE Raw."""

from __future__ import annotations

import os
import warnings
from datetime import timezone
from functools import cache, partial
from typing import Any

import numpy as np

from eegzip import extras
from eegzip.array_types import Float64s, Int64s
from eegzip.errors import DamagedArchiveError, SettingsError
from eegzip.integrations import mne_headers
from eegzip.integrations.mne_samples import Samples
from eegzip.reading.recording import Recording
from eegzip.reading.stored import Source, Stored

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6, "nV": 1e-9}
_SI_FACTORS = _VOLTS | {"uS": 1e-6, "µS": 1e-6}
_EOG_LABELS = ("HEOGL", "HEOGR", "VEOGb")  # as MNE reads BrainVision


def read_raw(path: Source, preload: bool | str | os.PathLike[str] = False, **options: Any) -> Any:
    """An `mne.io.Raw` that decodes only what is asked of it, unless `preload` is set.

    MNE's own reader for the format parses the headers, and takes the `options`.
    """
    extras.require("mne", "mne")
    stored = Stored(path)
    for warning in filter(None, [stored.loss, *stored.end_warnings]):
        warnings.warn(f"{stored.name}: {warning}", stacklevel=2)
    verbose, name = options.get("verbose"), stored.description.layout.format
    if mne_headers.has_reader(stored.description):
        raw = _by_mne_if_it_can(stored, options)
    elif unknown := sorted(options.keys() - {"verbose"}):
        raise SettingsError(f"{', '.join(unknown)}: MNE has no reader to take that for this {name}")
    else:
        raw = _as_we_read(stored, verbose)
    if stored.loss:
        raw.info["description"] = stored.loss  # which `raw.save` passes on
    if preload:
        with extras.require("mne", "mne").use_log_level(verbose):
            raw._preload_data(preload)  # which takes a path for a memory map too
    return raw


def _by_mne_if_it_can(stored: Stored, options: dict[str, Any]) -> Any:
    """MNE refuses a file with an exception of any type."""
    try:
        return _as_mne_reads(stored, options)
    except DamagedArchiveError:
        raise
    except Exception as refusal:
        if options.keys() - {"verbose"}:
            raise
        raw = _as_we_read(stored, options.get("verbose"))
        extras.require("mne.utils", "mne").logger.warning(
            "%s: MNE's reader refuses it (%s), so eegzip's own is used", stored.name, refusal
        )
        return raw


def _as_mne_reads(stored: Stored, options: dict[str, Any]) -> Any:
    if stored.description.layout.format.startswith(mne_headers.FILE_OBJECT_FORMATS):
        return mne_headers.from_file_object(stored, options)
    model = mne_headers.from_hollow_copy(stored, options)
    samples = Samples(stored, model)
    raw = _raw_class()(
        model.info,
        first_samps=[model.first_samp],
        last_samps=[model.first_samp + samples.length - 1],
        raw_extras=[{"read": samples.read}],
        orig_format=model.orig_format,
        orig_units=model._orig_units,
        buffer_size_sec=model.buffer_size_sec,
        verbose=options.get("verbose"),
    )
    raw._annotations = model.annotations  # setting them anew would move them by the first sample
    if hasattr(model, "event_id"):
        raw.event_id = model.event_id
    return raw


def _as_we_read(stored: Stored, verbose: Any) -> Any:
    """For formats that MNE does not know, and files that it refuses."""
    mne, recording = extras.require("mne", "mne"), Recording(stored)
    numbers = [number for number, signal in enumerate(recording.signals) if signal.samples]
    recording.read(numbers[:1] or None, stop=0)  # refuses no signals, and a rate that is unknown
    signals = [stored.description.signals[number] for number in numbers] or recording.signals
    rate = max(signal.rate for signal in signals)
    types = [
        "eog" if s.label in _EOG_LABELS else "eeg" if s.unit in _VOLTS else "misc" for s in signals
    ]
    info = mne.create_info([s.label for s in signals], rate, types, verbose=verbose)
    for channel, signal in zip(info["chs"], signals, strict=True):
        # When it saves integers, MNE counts in these steps.
        channel["cal"] = (signal.gain or 1.0) * _SI_FACTORS.get(signal.unit, 1.0)
    info.set_meas_date(recording.start and recording.start.replace(tzinfo=timezone.utc))
    raw = _raw_class()(
        info,
        last_samps=[round(recording.duration * rate) - 1],
        raw_extras=[{"read": partial(_read_at_rate, stored, numbers, rate)}],
        verbose=verbose,
    )
    if recording.annotations:
        annotations = mne.Annotations(*zip(*recording.annotations, strict=True))
        raw.set_annotations(annotations, emit_warning=False)
    return raw


def _read_at_rate(
    stored: Stored, numbers: list[int], rate: float, rows: Int64s, start: int, stop: int
) -> Float64s:
    """In steps of each signal's gain. A slower signal holds each value until its next."""
    recording, chosen = Recording(stored), np.array(numbers)[rows]
    signals = [stored.description.signals[number] for number in chosen]
    rates, values = np.array([s.rate for s in signals]), np.empty((len(rows), stop - start))
    for own in np.unique(rates) if start < stop else ():
        places = (np.arange(start, stop) * own / rate + 1e-6).astype(int)
        read = recording.read(chosen[rates == own], places[0] / own, (places[-1] + 1) / own)
        values[rates == own] = read[:, places - places[0]]
    return values / np.array([[signal.gain or 1.0] for signal in signals])


@cache
def _raw_class() -> Any:
    """MNE is an extra, so the class is made on first use."""
    mne = extras.require("mne", "mne")

    class RawEegzip(mne.io.BaseRaw):  # type: ignore[misc,name-defined]
        """Its extra `read` gives the numbers that MNE's calibrations apply to."""

        def _read_segment_file(
            self, data: Any, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
        ) -> None:
            extra = self._raw_extras[fi]
            values = extra["read"](np.arange(extra["orig_nchan"])[idx], start, stop)
            data[:] = values * cals if mult is None else mult @ values

    RawEegzip.__qualname__ = RawEegzip.__name__
    return RawEegzip


def __getattr__(name: str) -> Any:
    """Lets `pickle` find the class."""
    if name != "RawEegzip":
        raise AttributeError(name)
    return _raw_class()
