"""Draws one channel of a debug dump."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice
from pathlib import Path

import numpy as np

from eegzip import extras
from eegzip.arrays import Float64s
from eegzip.errors import InputError, SettingsError, naming
from eegzip.formats.description import find_signals
from eegzip.text import decode_document, name_part

_CHANNEL_FILE = re.compile(r"(\d{3,})(?:_(.*))?\.csv")
_PANELS = {"error": "error", "coding_context": "context", "k": "k"}


def draw(folder: Path, channel: str | None, start: int, stop: int, kind: str) -> bytes:
    """Samples `start:stop`, as a picture in the format `kind`."""
    path = _find(folder, channel)
    with naming(path):
        columns = _read(path, start, stop)
    panels = [key for key in _PANELS if key in columns]
    figure = extras.require("matplotlib.figure", "plot").Figure((13, 8), layout="constrained")
    top, *others = figure.subplots(
        1 + len(panels), sharex=True, height_ratios=[2.5] + [1] * len(panels)
    )
    times = start + np.arange(len(columns["sample"]))
    top.plot(times, columns["sample"], color="#17456e", linewidth=1, label="signal")
    top.plot(times, columns["prediction"], color="#e08a3c", linewidth=0.8, label="prediction")
    top.set(title=path.stem, ylabel="digital steps")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    for axes, key in zip(others, panels, strict=True):
        axes.step(times, columns[key], where="mid", color="#17456e", linewidth=0.8)
        axes.set_ylabel(_PANELS[key])
        axes.yaxis.get_major_locator().set_params(integer=True)
    others[-1].set_xlabel("time, in samples")
    top.margins(x=0)
    figure.align_ylabels()
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=110)
    return file.getvalue()


def _find(folder: Path, channel: str | None) -> Path:
    matches = filter(None, (_CHANNEL_FILE.fullmatch(path.name) for path in folder.iterdir()))
    files = dict(sorted((int(match[1]), match) for match in matches))
    if not files:
        raise InputError(f"{folder}: it holds no channel of a dump; --debug-dir writes them")
    if channel is None or (channel.isdecimal() and int(channel) in files):
        return folder / files[min(files) if channel is None else int(channel)][0]
    matches_by_place = list(files.values())
    labels = [match[2] or "" for match in matches_by_place]
    try:
        (place,) = [] if channel.isdecimal() else find_signals(labels, name_part(channel))
    except ValueError:
        listed = ", ".join(f"{number} {match[2]!r}" for number, match in files.items())
        raise SettingsError(
            f"{channel!r} is not one signal of the dump; they are {listed}"
        ) from None
    return folder / matches_by_place[place][0]


def _read(path: Path, start: int, stop: int) -> dict[str, Float64s]:
    with path.open("rb") as file:
        names = next(csv.reader([decode_document(file.readline())]), [])
        lines = list(islice(file, start, stop))
    if not lines:
        raise SettingsError(f"it has no samples from {start} to {stop}")
    try:
        columns = dict(zip(names, np.loadtxt(lines, delimiter=",", ndmin=2).T, strict=True))
    except ValueError:
        columns = {}
    if not columns.keys() >= {"sample", "prediction", "error"}:
        raise InputError("it is no table of samples, predictions and errors")
    return columns
