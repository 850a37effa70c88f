"""An archive as an MNE Raw."""

from __future__ import annotations

import os
import warnings
from datetime import timezone
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegzip import extras
from eegzip.array_types import Float64s, Int64s
from eegzip.errors import DamagedArchiveError, GapWarning, SettingsError
from eegzip.formats import fif
from eegzip.formats.description import Annotation
from eegzip.integrations import mne_classes, mne_headers
from eegzip.integrations.mne_samples import Samples
from eegzip.reading.recording import Recording
from eegzip.reading.stored import Source, Stored

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6, "nV": 1e-9}
_SI_FACTORS = _VOLTS | {"uS": 1e-6, "µS": 1e-6}
_TYPES = dict.fromkeys(_VOLTS, "eeg") | {"T": "mag", "T/m": "grad"}  # by the unit
_EOG_LABELS = ("HEOGL", "HEOGR", "VEOGb")  # as MNE reads BrainVision


def read_raw(path: Source, preload: bool | str | os.PathLike[str] = False, **options: Any) -> Any:
    """Open an archive as an `mne.io.Raw`. This needs MNE-Python.

    Args:
        path: An archive, or anything else that `eegzip.open` takes.
        preload: If false, samples are decoded only when they are used. If true, all are loaded
            now. A path loads them into a memory-mapped file, as in MNE.
        **options: These are passed to MNE's reader for the original's format, such as
            `mne.io.read_raw_edf`.

    Example:
        >>> raw = eegzip.read_raw("rec.EEGzip", verbose="error")
        >>> raw.get_data(picks="C3", tmin=0, tmax=4).shape
        (1, 1024)
    """
    extras.require("mne", "mne")
    stored = Stored(path)
    for warning in filter(None, [stored.loss, *stored.end_warnings]):
        warnings.warn(f"{stored.name}: {warning}", stacklevel=2)
    verbose, name = options.get("verbose"), stored.description.layout.format
    with extras.require("mne", "mne").use_log_level(verbose):
        for warning in stored.description.warnings:
            _log(stored, warning)
    if mne_headers.has_reader(stored.description):
        raw = _by_mne_if_it_can(stored, options)
    elif unknown := sorted(options.keys() - {"verbose"}):
        raise SettingsError(f"{', '.join(unknown)}: not supported, as MNE cannot read this {name}")
    else:
        raw = _as_we_read(stored, verbose)
    _name_source(raw, path, stored)
    if name == "Persyst" and raw.n_times < round(Recording(stored).duration * raw.info["sfreq"]):
        advice = "it has pauses, which MNE leaves out of its times; `eegzip.open` keeps them"
        warnings.warn(f"{stored.name}: {advice}", GapWarning, stacklevel=2)
    if stored.loss:
        raw.info["description"] = stored.loss  # which `raw.save` passes on
    if preload:
        with extras.require("mne", "mne").use_log_level(verbose):
            raw._preload_data(preload)  # which takes a path for a memory map too
    return raw


def _log(stored: Stored, warning: str) -> None:
    extras.require("mne.utils", "mne").logger.warning("%s: %s", stored.name, warning)


def _name_source(raw: Any, source: Source, stored: Stored) -> None:
    """Set the Raw's file name, which MNE-BIDS and the cache of `preload="auto"` need."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if not isinstance(name, str | os.PathLike) or not os.path.exists(name):
        return
    path = Path(name).absolute()
    if stored.contents:
        raw.filenames = [path]
        return
    # As MNE has it for a plain recording, which MNE-BIDS then opens again, and copies.
    raw.filenames = [path.parent / stored.place_of(0).file]
    if raw._init_kwargs:
        raw._init_kwargs[next(iter(raw._init_kwargs))] = path


def _by_mne_if_it_can(stored: Stored, options: dict[str, Any]) -> Any:
    """Use MNE's reader, or ours if that raises an exception of any type."""
    try:
        return _as_mne_reads(stored, options)
    except (DamagedArchiveError, ConnectionError):
        raise
    except Exception as refusal:
        # MNE asks for consent before it reads data that MaxFilter has yet to correct.
        if options.keys() - {"verbose"} or "allow_maxshield" in str(refusal):
            raise
        raw = _as_we_read(stored, options.get("verbose"))
        _log(stored, f"MNE's reader refuses it ({refusal}), so eegzip's own is used")
        return raw


def _as_mne_reads(stored: Stored, options: dict[str, Any]) -> Any:
    if stored.description.layout.format.startswith(mne_classes.FILE_OBJECT_FORMATS):
        return mne_headers.from_file_object(stored, options)
    model = mne_headers.from_hollow_copy(stored, options)
    is_fif = stored.description.layout.format == "FIF"
    first = fif.first_sample(stored.files) if is_fif else model.first_samp
    samples = Samples(stored, model, first)
    raw = mne_classes.raw_class("")(
        model.info,
        first_samps=[first],
        last_samps=[first + samples.length - 1],
        raw_extras=[{"read": samples.read}],
        orig_format=model.orig_format,
        orig_units=model._orig_units,
        buffer_size_sec=model.buffer_size_sec,
        verbose=options.get("verbose"),
    )
    raw._init_kwargs = model._init_kwargs
    if is_fif and (first, samples.length) != (model.first_samp, model.n_times):
        _annotate(raw, stored)  # MNE has missed a skip or a part, and has cut the annotations off
    else:
        raw._annotations = model.annotations  # setting them would move them by the first sample
    if hasattr(model, "event_id"):
        raw.event_id = model.event_id
    return raw


def _as_we_read(stored: Stored, verbose: Any) -> Any:
    """Build a Raw with eegzip's reader, for a file that MNE does not know or refuses."""
    mne, recording = extras.require("mne", "mne"), Recording(stored)
    numbers = [number for number, signal in enumerate(recording.signals) if signal.samples]
    irregular = [number for number in numbers if not recording.signals[number].rate]
    if 0 < len(irregular) < len(numbers):
        _log(stored, f"{len(irregular)} signals have no sampling rate, and are left out")
        numbers = sorted({*numbers} - {*irregular})
    elif irregular:
        raise SettingsError(
            "MNE needs a sampling rate, and the file gives none; read it with eegzip.open, or "
            "if it is a text table or a NumPy file, compress it with --rate"
        )
    recording.read(numbers[:1] or None, stop=0)  # refuses a file without signals
    signals = [stored.description.signals[number] for number in numbers] or recording.signals
    rate = max(signal.rate for signal in signals)
    types = ["eog" if s.label in _EOG_LABELS else _TYPES.get(s.unit, "misc") for s in signals]
    info = mne.create_info([s.label for s in signals], rate, types, verbose=verbose)
    for channel, signal in zip(info["chs"], signals, strict=True):
        # When it saves integers, MNE counts in these steps.
        channel["cal"] = (signal.gain or 1.0) * _SI_FACTORS.get(signal.unit, 1.0)
    info.set_meas_date(recording.start and recording.start.replace(tzinfo=timezone.utc))
    raw = mne_classes.raw_class("")(
        info,
        last_samps=[round(recording.duration * rate) - 1],
        raw_extras=[{"read": partial(_read_at_rate, stored, numbers, rate)}],
        verbose=verbose,
    )
    _annotate(raw, stored)
    return raw


def _annotate(raw: Any, stored: Stored) -> None:
    """Add the annotations that eegzip reads, and MNE's annotation for each gap."""
    recording, events = Recording(stored), []
    for event in recording.annotations:
        if not event.duration >= 0:
            _log(stored, f"{event.text!r} at {event.onset:g} s lasts {event.duration:g} s; now 0 s")
        events.append(event if event.duration >= 0 else event._replace(duration=0.0))
    gaps = ((end, start) for (_, end), (start, _) in pairwise(sorted(recording.segments)))
    events += [Annotation(end, start - end, "BAD_ACQ_SKIP") for end, start in gaps if end < start]
    if events:
        annotations = extras.require("mne", "mne").Annotations(*zip(*events, strict=True))
        raw.set_annotations(annotations, emit_warning=False)
    if lost := len(events) - len(raw.annotations):
        _log(stored, f"{lost} annotations lie outside the recording, and are left out")


def _read_at_rate(
    stored: Stored, numbers: list[int], rate: float, rows: Int64s, start: int, stop: int
) -> Float64s:
    """Read signals at `rate`, in units of each one's gain.

    A slower signal repeats its values, and a shorter one ends in NaN.
    """
    recording, chosen = Recording(stored), np.array(numbers)[rows]
    signals = [stored.description.signals[number] for number in chosen]
    values = np.full((len(rows), stop - start), np.nan)
    for first in {(s.rate, s.samples): s for s in signals}.values():
        is_alike = np.array([(s.rate, s.samples) == (first.rate, first.samples) for s in signals])
        places = (np.arange(start, stop) * first.rate / rate + 1e-6).astype(int)
        if len(places := places[places < stored.length_of(first)]):
            read = recording.read_samples(chosen[is_alike], places[0], places[-1] + 1)
            values[is_alike, : len(places)] = read[:, places - places[0]]
    return values / np.array([[signal.gain or 1.0] for signal in signals])


def __getattr__(name: str) -> Any:
    """Provide the classes that a Raw pickled by version 0.2 looks for in this module."""
    return mne_classes.__getattr__(name)
