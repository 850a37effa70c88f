"""Answers the .m files in `eegzip/matlab`, each in the conventions of its toolbox."""

from __future__ import annotations

import os
import shutil
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegzip import errors
from eegzip.errors import EegzipError, SettingsError, naming
from eegzip.integrations.matlab_request import NO_RATE, Request, main_channels, shared_rate
from eegzip.reading import extract_mat
from eegzip.reading.extract import source_warnings
from eegzip.reading.mat_writer import Structs, write_mat
from eegzip.reading.recording import Recording
from eegzip.reading.stored import Stored
from eegzip.reading.timing import sample_at
from eegzip.reading.window import Window
from eegzip.text import file_name

Reply = dict[str, Any]

_IDENTIFIERS = {
    errors.EXIT_ENVIRONMENT: "eegzip:environment",
    errors.EXIT_USAGE: "eegzip:usage",
    errors.EXIT_BAD_INPUT: "eegzip:input",
}
_MICROVOLTS = {"V": 1e6, "v": 1e6, "mV": 1e3, "mv": 1e3, "nV": 1e-3}


def answer(folder: Path) -> None:
    """Write `reply.mat` for the request in `folder`. Errors and warnings are part of it."""
    request, prefix = Request(folder), "eegzip: "
    with suppress(OSError):
        os.chmod(folder, 0o700)  # before it holds anyone's samples
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            action = _ACTIONS[request.take_text("action")]
            with closing(Stored(request.take_file())) as stored, naming(stored.name):
                prefix += f"{stored.name}: "
                reply = action(request, stored)
        except (EegzipError, OSError) as error:
            identifier = _IDENTIFIERS[errors.exit_code(error)]
            message = f"eegzip: {errors.explain(error)}"
            reply = {"error": {"identifier": identifier, "message": message}}
    said = dict.fromkeys([*request.warnings, *(str(warning.message) for warning in caught)])
    with (folder / "reply.mat").open("wb") as file:
        write_mat(file, reply | {"warnings": [prefix + line for line in said]})


def _open(stored: Stored) -> Recording:
    recording = Recording(stored)
    if not recording.signals:
        recording.read()  # says why there are none
    return recording


def _read(request: Request, stored: Stored) -> Reply:
    request.allow("channels", "start", "stop", "samples", "data")
    recording = _open(stored)
    numbers = request.channels(recording.signals) or list(range(len(recording.signals)))
    window = request.window(recording, numbers)
    window.length(numbers[0])  # refuses times outside the recording
    reply = extract_mat.variables(window)
    request.warnings += [*source_warnings(stored), *window.warnings()]
    if not request.number("data", True):
        return reply
    window.check_gaps("choose one of the segments with 'start' and 'stop'")
    return reply | {"shape": request.send([window])}


def _fieldtrip_header(request: Request, stored: Stored) -> Reply:
    recording = _open(stored)
    window = Window(recording, main_channels(recording, request.warnings), 0, None)
    original = extract_mat.variables(window)
    del original["events"]  # FieldTrip copies the header into every result
    request.warnings += source_warnings(stored)
    if len(recording.segments) > 1:
        request.warnings.append("it has pauses, which read as NaN; events of type 'gap' mark them")
    return {
        "Fs": window.signals[0].rate,
        "nChans": len(window.numbers),
        "nSamples": window.length(window.numbers[0]),
        "nSamplesPre": 0,
        "nTrials": 1,
        "label": original["labels"],
        "chanunit": [_with_u(unit) or "unknown" for unit in original["units"]],
        "orig": original,
    }


def _fieldtrip_data(request: Request, stored: Stored) -> Reply:
    recording = _open(stored)
    offered = main_channels(recording, [])
    places = request.channels([recording.signals[number] for number in offered])
    window = request.window(recording, [offered[place] for place in places] or offered)
    window.check_gaps("define trials that lie between the events of type 'gap'")
    return {"shape": request.send([window])}


def _fieldtrip_events(request: Request, stored: Stored) -> Reply:
    recording = _open(stored)
    window = Window(recording, main_channels(recording, []), 0, None)
    rate = window.signals[0].rate
    events: list[tuple[Any, ...]] = [
        ("annotation", np.rint(onset * rate) + 1, text, 0, np.rint(duration * rate))
        for onset, duration, text in recording.annotations
    ]
    for (_, end), (first, _) in pairwise(_spans(window.stretches())):
        events.append(("gap", end + 1, "", 0, first - end))
    events.sort(key=lambda event: event[1])
    return {"events": Structs(("type", "sample", "value", "offset", "duration"), events)}


def _eeglab(request: Request, stored: Stored) -> Reply:
    layout = (stored.contents or stored.description).layout
    main = layout.members[0]
    if (layout.format == "EEGLAB" and not main.gzip) or main.name.lower().endswith(".set"):
        request.allow(advice="an EEGLAB dataset is loaded whole, and pop_select takes a part of it")
        request.warnings += filter(None, [stored.loss, *stored.end_warnings])
        return _restore(stored, [member.name for member in layout.members], request.folder / "set")
    request.allow("channels", "start", "stop")
    recording = _open(stored)
    numbers = request.channels(recording.signals) or main_channels(recording, request.warnings)
    window, rate = request.window(recording, numbers), shared_rate(recording, numbers)
    if not rate:
        raise SettingsError(NO_RATE)
    window.length(numbers[0])  # refuses times outside the recording
    if not (parts := [part for part in window.stretches() if part.length(numbers[0])]):
        raise SettingsError("there are no samples between those times")
    units = [signal.unit for signal in window.signals]
    shape = request.send(parts, [_MICROVOLTS.get(unit, 1) for unit in units])
    events = _eeglab_events(window, _spans(parts), request.warnings)
    request.warnings += [*source_warnings(stored), *window.warnings()]
    return {
        "setname": Path(stored.name).stem,
        "comments": f"Original file: {stored.name}",
        "nbchan": shape[0],
        "pnts": shape[1],
        "trials": 1,
        "srate": rate,
        "xmin": 0,
        "xmax": (shape[1] - 1) / rate,
        "chanlocs": Structs(["labels"], [[signal.label] for signal in window.signals]),
        "event": Structs(
            ("type", "latency", "duration", "urevent"),
            [(*event, number) for number, event in enumerate(events, 1)],
        ),
        "urevent": Structs(("type", "latency", "duration"), events),
        "etc": {"eegzip_units": ["uV" if u in _MICROVOLTS else _with_u(u) for u in units]},
        "shape": shape,
    }


def _eeglab_events(
    window: Window, spans: list[tuple[int, int]], said: list[str]
) -> list[tuple[str, float, float]]:
    """Type, latency and duration, in samples from 1, once the pauses between `spans` are cut out.

    A boundary lies half-way between two samples, and its duration is what was cut.
    """
    rate, (firsts, ends) = window.signals[0].rate, np.array(spans).T
    before = np.cumsum([0, *(ends - firsts)])
    cuts = firsts[1:] - ends[:-1]
    events = [("boundary", n + 0.5, cut) for n, cut in zip(before[1:-1], cuts, strict=True)]
    moved = []
    for onset, duration, text in window.annotations():
        sample, length = round(onset * rate, 6), round(duration * rate, 6)
        span = max(int(np.searchsorted(firsts, sample + 0.5, "right")) - 1, 0)
        if sample >= ends[span] and span + 1 < len(spans):
            span += 1
        placed = min(max(sample, firsts[span]), ends[span] - 1)
        if abs(placed - sample) >= 1 and not sample < placed < sample + length:
            moved.append(f"{text!r} at {onset:.15g} s")
        left = max(length - max(placed - sample, 0), 0)
        events.append((text, before[span] + placed - firsts[span] + 1, left))
    if moved:
        said.append(
            f"{len(moved):,} event(s) lie where nothing was recorded, and are moved to the next "
            f"sample, or else the last; the first is {moved[0]}"
        )
    return sorted(events, key=lambda event: event[1])


def _spans(parts: list[Window]) -> list[tuple[int, int]]:
    """Return the start and stop index of each part, counted from 0 and including gaps."""
    firsts = [sample_at(part.start, part.signals[0].rate) for part in parts]
    return [(n, n + part.length(part.numbers[0])) for n, part in zip(firsts, parts, strict=True)]


def _restore(stored: Stored, names: list[str], folder: Path) -> Reply:
    """Restore the files under their own names, by which a .set file finds its .fdt."""
    folder.mkdir()
    plain = [file_name(name).rpartition(":")[2] or "dataset.set" for name in names]
    for name, target in zip(names, plain, strict=True):
        with stored.original(name) as original, (folder / target).open("xb") as file:
            shutil.copyfileobj(original, file, 1 << 22)
    return {"restored": {"folder": str(folder), "name": plain[0]}}


def _with_u(unit: str) -> str:
    return unit.replace("µ", "u").replace("μ", "u")


_ACTIONS: dict[str, Callable[[Request, Stored], Reply]] = {
    "read": _read,
    "fieldtrip_header": _fieldtrip_header,
    "fieldtrip_data": _fieldtrip_data,
    "fieldtrip_events": _fieldtrip_events,
    "eeglab": _eeglab,
}
