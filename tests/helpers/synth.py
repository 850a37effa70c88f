"""Synthetic signals, and an EDF writer that can make every mistake that exporters do."""

import numpy as np
from scipy.signal import lfilter

SIGNAL_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefilter": 80,
    "samples": 8,
    "signal_reserved": 32,
}


def eeg(signals=4, length=2000, scale=20, seed=0):
    """Signals x samples: a few shared rhythms, mixed differently in each, and a little noise."""
    random = np.random.default_rng(seed)
    sources = lfilter([1], [1, -1.6, 0.7], random.standard_normal((3, length)))
    mixed = random.standard_normal((signals, 3)) @ sources
    return np.rint(scale * (mixed + 0.1 * random.standard_normal(mixed.shape))).astype(np.int32)


def noise(signals, length, bits, seed=0):
    half = 1 << bits - 1
    return np.random.default_rng(seed).integers(-half, half, (signals, length)).astype(np.int32)


def awkward(length=1200, seed=0):
    """One signal for each special path of the multichannel method."""
    live = eeg(7, length, seed=seed)
    gapped, spiked = live[2].copy(), live[6].copy()
    gapped[length // 4 : length // 2], gapped[-40:] = gapped[length // 4], 0
    spiked[length // 3] = 30000
    return np.array(
        [
            live[0],
            live[1],
            live[0] - live[1],
            np.full(length, -7),
            gapped,
            live[3] * 4 + 1,
            np.rint(live[4] // 16 * 193.4),
            np.repeat(live[5], 4)[:length],
            (np.arange(length) // 300 % 2) * 4096,
            spiked,
        ],
        np.int32,
    )


def patterned(length, seed=0):
    """A coarse ECG, as a bedside monitor stores it, and a calibration signal."""
    period = np.random.default_rng(seed).integers(-900, 900, 37)
    return np.array([ecg(length, seed) // 40, np.resize(period, length)], np.int32)


def stamp(seconds, *annotations):
    """A record's time stamp, then (onset, duration, text) lists."""
    lists = [f"{seconds:+.10g}\x14\x14\0"]
    for onset, duration, text in annotations:
        lists.append(
            f"{onset:+g}" + (f"\x15{duration:g}" if duration else "") + f"\x14{text}\x14\0"
        )
    return "".join(lists).encode()


def edf(signals, records, *, bdf=False, notes=None, pad=b" ", **fields):
    """The bytes of an EDF or BDF file.

    `notes` maps a place among the signals to the bytes of an annotation signal in each record.
    `fields` replace header fields; a list gives one value for each ordinary signal.
    """
    width, family = (3, "BDF") if bdf else (2, "EDF")
    half = 1 << 8 * width - 1
    columns, headers = [], []
    for number, signal in enumerate(signals):
        raw = np.asarray(signal, "<i4").reshape(-1, 1).view(np.uint8)[:, :width]
        columns.append(raw.reshape(records, -1))
        header = {"label": f"S{number}", "unit": "uV", "physical_min": -500, "physical_max": 500}
        header |= {"digital_min": -half, "digital_max": half - 1, "samples": len(raw) // records}
        for key in SIGNAL_WIDTHS.keys() & fields.keys():
            header[key] = fields[key][number] if isinstance(fields[key], list) else fields[key]
        headers.append(header)
    for place, texts in sorted((notes or {}).items()):
        samples = max(map(len, texts)) // width + 1
        data = b"".join(text.ljust(samples * width, b"\0") for text in texts)
        columns.insert(place, np.frombuffer(data, np.uint8).reshape(records, -1))
        header = {"label": f"{family} Annotations", "physical_min": -1, "physical_max": 1}
        headers.insert(
            place, header | {"digital_min": -half, "digital_max": half - 1, "samples": samples}
        )

    def spell(value, size):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size, pad)[:size]

    fixed = {
        "version": (b"\xffBIOSEMI" if bdf else "0", 8),
        "patient": ("X X X Synthetic", 80),
        "recording": ("Startdate 02-MAR-2021 X X X", 80),
        "date": ("02.03.21", 8),
        "time": ("04.05.06", 8),
        "header_bytes": (256 * (len(headers) + 1), 8),
        "reserved": (f"{family}+C" if notes else "24BIT" * bdf, 44),
        "record_count": (records, 8),
        "record_seconds": (1, 8),
        "signal_count": (len(headers), 4),
    }
    assert fields.keys() <= fixed.keys() | SIGNAL_WIDTHS.keys()
    head = [spell(fields.get(key, value), size) for key, (value, size) in fixed.items()]
    head += [spell(h.get(key, ""), size) for key, size in SIGNAL_WIDTHS.items() for h in headers]
    return b"".join(head) + (np.concatenate(columns, axis=1).tobytes() if columns else b"")


def edf_plus(signals, records, **options):
    """With a time stamp in each record, and two annotations."""
    texts = [stamp(second) for second in range(records)]
    texts[0] = stamp(0, (0.5, 0, "Start"), (1.25, 2, "Eyes closed"))
    return edf(signals, records, notes={len(signals): texts}, **options)


def floats(length):
    """One signal for each coding of floats."""
    live, random = eeg(4, length), np.random.default_rng(0)
    jittered = (live[2] * 0.3).astype("f4")
    jittered.view("i4")[:] += random.integers(0, 2, length, "i4")
    return np.array(
        [live[0] * 0.1 + 7, live[1] + random.random(length), jittered, np.sqrt(live[3] % 5)]
    )


def ecg(length, seed=0):
    """Spikes and slower waves at an uneven pace, over a wandering baseline."""
    random, time = np.random.default_rng(seed), np.arange(length)
    beats = np.zeros(length)
    places = np.cumsum(random.integers(90, 110, length // 90))
    beats[places[places < length]] = random.uniform(0.8, 1.2, (places < length).sum())
    shape = 300 * np.exp(-(((time[:60] - 8) / 2.5) ** 2)) + 40 * np.exp(
        -(((time[:60] - 40) / 8) ** 2)
    )
    signal = lfilter(shape, [1], beats) + 30 * np.sin(time / 700) + random.normal(0, 2, length)
    return np.rint(signal).astype(np.int32)


def with_oddities(values):
    values = values.copy()
    bits, top = values.view(f"u{values.itemsize}"), 8 * values.itemsize - 1
    values[0, 100:106] = np.nan, np.inf, -np.inf, -0.0, np.finfo(values.dtype).max, 0.1234567
    values[1, 100:102] = np.inf
    bits[1, 100:103] += np.array([1, 12345 + (1 << top), 0], bits.dtype)  # signalling NaNs
    bits[2, 100], values[3, 500:900] = 1, np.nan
    return values
