"""Draws one channel of a debug dump, or an original beside what an archive gives back."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from eegzip import extras
from eegzip.array_types import Float64s
from eegzip.errors import InputError, SettingsError, naming
from eegzip.formats.description import find_signals
from eegzip.reading.recording import Recording
from eegzip.study.compare import Pair
from eegzip.text import decode_document, name_part, printable

_CHANNEL_FILE = re.compile(r"(\d{3,})(?:_(.*))?\.csv")
_PANELS = {"error": "error", "coding_context": "context", "k": "k"}
_MOST_PAIRS, _PAIR_SECONDS = 4, 10


def kind_of(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise SettingsError("a picture's name must end in .png, .svg or .pdf")
    return path.suffix[1:].lower()


def draw_pair(pair: Pair, numbers: list[int], start: float, stop: float | None, kind: str) -> bytes:
    """Plot the first few of the signals `numbers`, each with its error below it."""
    numbers, signals = numbers[:_MOST_PAIRS], pair.archive.description.signals
    stop = start + _PAIR_SECONDS if stop is None and signals[numbers[0]].rate else stop
    figure = extras.require("matplotlib.figure", "plot").Figure(
        (13, 1 + 3 * len(numbers)), layout="constrained"
    )
    panels = figure.subplots(2 * len(numbers), sharex=True, height_ratios=[2.5, 1] * len(numbers))
    for number, top, below in zip(numbers, panels[::2], panels[1::2], strict=True):
        before, after = (
            Recording(side).read(number, start, stop)[0] for side in (pair.original, pair.archive)
        )
        signal = signals[number]
        times = start + np.arange(len(before)) / (signal.rate or 1)
        top.plot(times, before, color="#17456e", linewidth=1.2, label="original")
        top.plot(times, after, color="#e08a3c", linewidth=0.7, label="reconstruction")
        top.set_ylabel(printable(f"{signal.label} ({signal.unit})"), parse_math=False)
        below.plot(times, after - before, color="#a02c2c", linewidth=0.7)
        below.set_ylabel("error")
        top.margins(x=0)
        below.margins(x=0)
    panels[-1].set_xlabel("seconds" if signal.rate else "samples")
    return _finish(figure, kind)


def draw(folder: Path, channel: str | None, start: int, stop: int, kind: str) -> bytes:
    """Plot the samples `start:stop` of a dump, as an image in the format `kind`."""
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
    for axes, key in zip(others, panels, strict=True):
        axes.step(times, columns[key], where="mid", color="#17456e", linewidth=0.8)
        axes.set_ylabel(_PANELS[key])
        axes.yaxis.get_major_locator().set_params(integer=True)
    others[-1].set_xlabel("time, in samples")
    top.margins(x=0)
    return _finish(figure, kind)


def _finish(figure: Any, kind: str) -> bytes:
    figure.axes[0].legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0
    )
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
        raise InputError("it is not a table of samples, predictions and errors")
    return columns
