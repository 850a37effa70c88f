"""An archive as MNE's Epochs."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from eegzip import extras
from eegzip.errors import InputError, SettingsError, naming
from eegzip.file_view import FileView
from eegzip.formats.fif import epochs as fif_epochs
from eegzip.integrations.mne import read_raw
from eegzip.integrations.mne_headers import paths_for_copy, write_hollow
from eegzip.layout.files import chunks
from eegzip.reading.recording import Recording
from eegzip.reading.stored import Source, Stored

_TIME_ZERO = "Time 0/"  # BrainVision's marker


def read_epochs(path: Source, **options: Any) -> Any:
    """Read an archive of epochs or trials as `mne.Epochs`. This needs MNE-Python.

    Args:
        path: An archive, or anything else that `eegzip.open` takes.
        **options: These are passed to `mne.read_epochs`, `mne.read_epochs_eeglab` or
            `mne.read_epochs_fieldtrip`. MNE has no such reader for the segments of BrainVision
            and EGI files, so for those they are passed to `mne.Epochs`.
    """
    mne, stored = extras.require("mne", "mne"), Stored(path)
    name = stored.description.layout.format
    if name == fif_epochs.FORMAT and not options.get("preload", True):
        return _with_loss(_read_lazily(stored, options), stored)
    with closing(stored), naming(stored.name):
        # MNE reads complex epochs too, of which eegzip makes no signals.
        if name == fif_epochs.FORMAT:
            reader = mne.read_epochs
        elif not stored.description.epochs:
            raise SettingsError(f"this {name} file holds no epochs; eegzip.read_raw reads it")
        elif name == "EEGLAB":
            reader = mne.read_epochs_eeglab
        elif name.startswith("MAT"):
            reader = partial(mne.read_epochs_fieldtrip, info=None)
        else:
            return _cut_from_raw(path, stored, options)
        with _copied(stored) as main:
            return _with_loss(reader(main, **options), stored)


def _with_loss(epochs: Any, stored: Stored) -> Any:
    if stored.loss:
        warnings.warn(f"{stored.name}: {stored.loss}", stacklevel=3)
        epochs.info["description"] = stored.loss  # which `epochs.save` passes on
    return epochs


@contextmanager
def _copied(stored: Stored, is_hollow: bool = False) -> Iterator[Path]:
    """Copy the files to a temporary folder for MNE's readers, and yield the main one."""
    files, layout = stored.files, stored.description.layout
    with tempfile.TemporaryDirectory(prefix="eegzip-") as folder:
        paths = paths_for_copy(layout, Path(folder))
        for member, path in zip(layout.members, paths, strict=True):
            if is_hollow:
                write_hollow(stored, member, path)
                continue
            with path.open("xb") as copy:
                copy.writelines(chunks(files, member.name, 0, files.size(member.name) or 0))
        try:
            yield paths[0]
        except FileNotFoundError as error:
            cause = "; ".join(stored.description.warnings) or str(error)
            raise InputError(f"MNE needs a file that is not in the archive: {cause}") from None


def _read_lazily(stored: Stored, options: dict[str, Any]) -> Any:
    """Give MNE open files, from which it reads each epoch on demand."""
    with _copied(stored, is_hollow=True) as main:
        epochs = extras.require("mne", "mne").read_epochs(main, **options)
        for part, member in zip(epochs._raw, stored.description.layout.members, strict=False):
            part.fid.close()
            size = stored.files.size(member.name) or 0
            part.fid = FileView(partial(stored.read_unwrapped, member.name), size)
    return epochs


def _cut_from_raw(path: Source, stored: Stored, options: dict[str, Any]) -> Any:
    """Cut epochs from the Raw, naming each after the first other marker at its time 0."""
    found = stored.description
    starts, rate, samples = found.epochs, found.signals[0].rate, found.signals[0].samples
    if not rate:
        raise SettingsError("the file gives no sampling rate; eegzip.open reads its epochs")
    length = (starts[1] if starts[1:] else samples) - starts[0]
    if list(starts) != list(range(0, samples, length)):
        raise SettingsError("its segments differ in length; eegzip.read_raw reads them end to end")
    markers = [(round(event.onset * rate), event.text) for event in Recording(stored).annotations]
    zero = next((sample % length for sample, text in markers if text == _TIME_ZERO), 0)
    named = {at: text for at, text in markers[::-1] if text not in (_TIME_ZERO, "New Segment/")}
    names = [named.get(start + zero, "unknown") for start in starts]
    codes = {name: code for code, name in enumerate(sorted(set(names)), 1)}
    events = [(start + zero, 0, codes[name]) for start, name in zip(starts, names, strict=True)]
    raw = read_raw(path, verbose=options.get("verbose"))
    usual = {"event_id": codes, "tmin": -zero / rate, "tmax": (length - 1 - zero) / rate}
    usual |= {"baseline": None, "preload": True, "reject_by_annotation": False}
    return extras.require("mne", "mne").Epochs(raw, events, **(usual | options))
