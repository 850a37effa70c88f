"""Measures the reading of windows: beside MNE, over HTTP, and from many open archives."""

import os
import shutil
import sys
import time
from pathlib import Path

import mne
import numpy as np

import eegzip
from benchmarking.tools import run

sys.path.append(str(Path(__file__).parents[2] / "tests/helpers"))
from servers import serving

WINDOW_SECONDS = 4
VOLTS = {"mV": 1e-3, "uV": 1e-6, "µV": 1e-6}

MANY_ARCHIVES = """
import resource, sys
import numpy as np
import eegzip
resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
plain, *paths = sys.argv[1:]
plain, recordings = eegzip.open(plain), [eegzip.open(path) for path in paths]
for rec, start in zip(recordings, np.random.default_rng(0).random(len(paths))):
    span = {"start": int(start * (rec.duration - 4)), "stop": int(start * (rec.duration - 4)) + 4}
    assert np.array_equal(rec.read(**span), plain.read(**span))
"""


def _fastest_signals(rec):
    """Their numbers, and their rate."""
    rate = max(signal.rate for signal in rec.signals)
    return [n for n, signal in enumerate(rec.signals) if signal.rate == rate], round(rate)


def _starts(rec, count):
    return np.random.default_rng(0).integers(0, rec.duration - WINDOW_SECONDS, count)


def window_seconds(path, archive, count=1000):
    """The CPU time of a random window: MNE's from the plain file, and ours from the archive.

    The cache is small, so that decoded samples are seldom found again, as with a large dataset.
    """
    seconds, previous = [0, 0], eegzip.set_cache_size(32_000_000)
    with eegzip.open(archive) as rec:
        numbers, rate = _fastest_signals(rec)
        signals, length = [rec.signals[number] for number in numbers], WINDOW_SECONDS * rate
        # MNE would resample slower signals, so it does not get them either.
        only = {"include": [s.label for s in signals]} if len(signals) < len(rec.signals) else {}
        raw = mne.io.read_raw(path, verbose="error", **only)
        units = np.array([[VOLTS.get(signal.unit, 1)] for signal in signals])
        is_signal = np.array(raw.get_channel_types()) != "stim"  # of which MNE keeps some bits
        readers = (
            lambda start: raw.get_data(start=start, stop=start + length),
            lambda start: rec.read_samples(numbers, start, start + length),
        )
        for some in np.split(_starts(rec, count) * rate, count // 10):
            for side, read in enumerate(readers):
                begun = time.process_time()
                for start in some.tolist():
                    read(start)
                seconds[side] += time.process_time() - begun
            for start in some.tolist():
                theirs, ours = (read(start) for read in readers)
                if not np.allclose((ours * units)[is_signal], theirs[is_signal], 1e-6, 1e-12):
                    raise SystemExit(f"{path}: the window at sample {start} is not MNE's")
    eegzip.set_cache_size(previous)
    return [each / count for each in seconds]


def over_http(path, archive, count=200):
    """The requests to open the archive, and the mean requests and kB of a random window."""
    with serving(archive) as server, eegzip.open(server.url) as rec, eegzip.open(path) as plain:
        opening, sent = server.requests, server.sent
        numbers, _ = _fastest_signals(rec)
        for start in _starts(rec, count).tolist():
            asked = numbers, start, start + WINDOW_SECONDS
            if not np.array_equal(rec.read(*asked), plain.read(*asked)):
                raise SystemExit(f"{path}: the window at {start} s is wrong over HTTP")
        return opening, (server.requests - opening) / count, (server.sent - sent) / count / 1e3


def many_archives(path, archive, scratch, count=1000):
    """The peak MB of a process with 256 descriptors that reads a window from each archive."""
    (folder := scratch / "many").mkdir()
    for number in range(count):
        os.link(archive, folder / str(number))
    names = " ".join(f"{{folder}}/{number}" for number in range(count))
    command = "{python} -c {program} {path} " + names
    peak = run(command, program=MANY_ARCHIVES, path=path, folder=folder).peak_bytes
    shutil.rmtree(folder)
    return peak / 1e6
