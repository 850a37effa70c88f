"""Writes seven kinds of long synthetic recording for benchmark_speed.py. Nobody's body made them.

Beside each goes NAME.raw, its signals end to end as integers, which is what FLAC gets.
"""

import argparse
from pathlib import Path

import edfio
import numpy as np
import wfdb
from scipy.signal import butter, lfilter, sosfilt

BRAINVISION = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile={name}.eeg
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels={count}
SamplingInterval={microseconds}
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
"""
random = np.random.default_rng(0)


def noise(*shape):
    return random.standard_normal(shape, np.float32)


def scalp(count, length, rate, size, hiss):
    """Drifting and ringing sources, each seen by the electrodes near it, and amplifier noise."""
    sources = np.empty((max(count // 3, 2), length), np.float32)
    for source in sources:
        angle, damping = 2 * np.pi * random.uniform(3, 25) / rate, 1 - 4 / rate
        rhythm = lfilter([angle], [1, -2 * damping * np.cos(angle), damping**2], noise(length))
        bursts = np.repeat(np.exp(noise(length // rate + 1) / 3), rate)[:length]
        source[:] = bursts * rhythm + lfilter([1], [1, -0.98], noise(length))
    distances = np.subtract.outer(np.linspace(0, 1, count), np.linspace(0, 1, len(sources)))
    signals = (size * np.exp(-8 * abs(distances))).astype(np.float32) @ sources
    for signal in signals:
        signal += hiss * noise(length)
    return signals


def write_audio(path, signals, width):
    with path.with_suffix(".raw").open("wb") as file:
        for signal in signals:
            cells = np.rint(signal).astype("<i4").view(np.uint8).reshape(-1, 4)
            file.write(cells[:, :width].tobytes())


def write_edf(path, signals, seconds, record_seconds=1):
    is_wide = path.suffix == ".bdf"
    kind, signal_kind = (edfio.Bdf, edfio.BdfSignal) if is_wide else (edfio.Edf, edfio.EdfSignal)
    limit = 1 << (23 if is_wide else 15)
    ranges = dict.fromkeys(("physical_range", "digital_range"), (-limit, limit - 1))
    stored = [
        signal_kind(np.rint(values), len(values) / seconds, label=f"E{number}", **ranges)
        for number, values in enumerate(signals)
    ]
    kind(stored, data_record_duration=record_seconds).write(path)
    write_audio(path, signals, 3 if is_wide else 2)


def write_floats(path, signals, rate):
    head = BRAINVISION.format(name=path.stem, count=len(signals), microseconds=10**6 // rate)
    path.write_text(head + "".join(f"Ch{n + 1}=E{n},,1,uV\n" for n in range(len(signals))))
    np.ascontiguousarray(signals.T, "<f4").tofile(path.with_suffix(".eeg"))


def motor(path, samples, size):
    """64 channels at 160 Hz, as in studies of imagined movement."""
    seconds = samples // (64 * 160)
    write_edf(path, scalp(64, 160 * seconds, 160, size, size / 2), seconds)


def sleep(path, samples):
    """Three channels at 100 Hz, four slow and coarse ones at 1 Hz, and records of 30 s."""
    seconds = samples // 304 // 30 * 30
    slow = [lfilter([size], [1, -0.99], noise(seconds)) for size in (40, 3, 0.3, 0.02)]
    write_edf(path, [*scalp(3, 100 * seconds, 100, 20, 15), *slow], seconds, 30)


def dense(path, samples):
    """24 bits at 2048 Hz with large offsets, and a trigger channel."""
    seconds = samples // (73 * 2048)
    signals = scalp(72, 2048 * seconds, 2048, 20, 40) + 300_000 * noise(72, 1)
    triggers = np.repeat(random.integers(0, 9, seconds), 2048)
    write_edf(path, [*signals, triggers], seconds)


def grid(path, samples):
    """Integers that an exporter has scaled to volts, and then to microvolts."""
    counts = np.rint(scalp(128, samples // 128, 500, 30, 40))
    write_floats(path, counts * np.float32(2.2352e-8) * np.float32(1e6), 500)
    write_audio(path, counts, 3)


def filtered(path, samples):
    """Floats on no grid. FLAC gets them rounded to 24 bits, which loses some."""
    signals = scalp(32, samples // 32, 1000, 1, 1)
    for signal in signals:
        signal[:] = sosfilt(butter(2, [0.5, 200], "bandpass", fs=1000, output="sos"), signal)
    write_floats(path, signals, 1000)
    write_audio(path, signals * ((1 << 22) / abs(signals).max()), 3)


def ecg(path, samples):
    """Two leads in WFDB's format 212."""
    length = samples // 2
    beats = np.cumsum(random.integers(260, 320, length // 260))
    pulses = np.bincount(beats[beats < length], minlength=length).astype(np.float32)
    ticks = np.arange(200)
    waves = [(15, 20, 9), (220, 80, 3), (-50, 88, 3), (35, 165, 14)]
    beat = sum(height * np.exp(-(((ticks - at) / width) ** 2)) for height, at, width in waves)
    trace = np.convolve(pulses, beat)[:length]
    leads = [
        size * trace + lfilter([1], [1, -0.99], noise(length)) + 2 * noise(length)
        for size in (1, 0.6)
    ]
    scale = {"fmt": ["212"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    stored = np.rint(leads).astype(np.int16).T
    wfdb.wrsamp(
        path.stem, 360, ["mV"] * 2, ["I", "II"], d_signal=stored, write_dir=path.parent, **scale
    )
    write_audio(path, leads, 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new one")
    parser.add_argument("--samples", type=int, default=60_000_000, help="in each recording")
    options = parser.parse_args()
    folder, samples = options.folder, options.samples
    if folder.exists():
        parser.error(f"{folder} already exists")
    folder.mkdir(parents=True)
    motor(folder / "motor_quiet.edf", samples, 2.5)
    motor(folder / "motor_lively.edf", samples, 6)
    sleep(folder / "sleep.edf", samples)
    dense(folder / "dense.bdf", samples)
    grid(folder / "grid.vhdr", samples)
    filtered(folder / "filtered.vhdr", samples)
    ecg(folder / "ecg.hea", samples)
