"""Writes tables of numbers as devices and programs do. Each takes an ADC's channels x samples."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import synth_formats

CYTON_GAIN = 4.5e6 / 24 / (2**23 - 1)


def table(values, spell="{:.2f}".format, separator=",", head=(), end="\n"):
    rows = (separator.join(map(spell, row)) for row in values.T.tolist())
    return (end.join([*head, *rows]) + end).encode()


def _clock(milliseconds):
    minutes, rest = divmod(int(milliseconds), 60_000)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}:{rest // 1000:02}.{rest % 1000:03}"


def _in_bursts(length, rate, burst):
    """Milliseconds at which a wireless device's samples arrive."""
    return np.rint(
        (np.arange(length) // burst * burst) * 1000 / rate + np.arange(length) % burst / 4
    )


def as_java(number):
    if not number or 1e-3 <= abs(number) < 1e7:
        return repr(float(number))
    digits, exponent = np.format_float_scientific(number, trim="0").split("e")
    return f"{digits}E{int(exponent)}"


def old_openbci(counts):
    """Singles, rounded half up to two places, and a clock that passes midnight."""
    values = counts.astype("f4") * np.float32(CYTON_GAIN)
    times = 86_399_000 + _in_bursts(counts.shape[1], 250, 10)
    lines = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%Last Column = Timestamp"]
    for number, row in enumerate(values.T.tolist()):
        cells = (str(Decimal(value).quantize(Decimal("0.01"), ROUND_HALF_UP)) for value in row)
        lines.append(", ".join([str(number % 256), *cells, _clock(times[number])]))
    return "\r\n".join([*lines, ""]).encode()


def openbci(counts):
    """Doubles as Java prints them, seconds since 1970, and a date."""
    names = [f"EXG Channel {number}" for number in range(len(counts))]
    head = [
        "%OpenBCI Raw EXG Data",
        f"%Number of channels = {len(counts)}",
        "%Sample Rate = 250 Hz",
    ]
    lines = [*head, ", ".join(["Sample Index", *names, "Other, Timestamp, Timestamp (Formatted)"])]
    times = _in_bursts(counts.shape[1], 250, 10)
    for number, row in enumerate((counts * CYTON_GAIN).T):
        cells = map(as_java, [number % 256, *row, 192, (1_667_075_718_000 + times[number]) / 1000])
        lines.append(", ".join([*cells, f"2022-10-29 {_clock(74_118_000 + times[number])}"]))
    return "\n".join([*lines, ""]).encode()


def muse(counts):
    """Mind Monitor: band powers that are held, singles, and events in rows of their own."""
    names = [f"RAW_{number}" for number in range(len(counts))]
    lines = [",".join(["TimeStamp", "Alpha_TP9", *names, "HeadBandOn", "Elements"])]
    times = 53_765_000 + _in_bursts(counts.shape[1], 256, 12)
    for number, row in enumerate(((counts + 2048) * (1650 / 4095)).astype("f4").T):
        stamp = f"2021-07-01 {_clock(times[number])}"
        if number % 700 == 0:
            lines.append(stamp + "," * (len(counts) + 3) + "/muse/elements/blink")
        lines.append(",".join([stamp, str(np.float32(np.sin(number // 26))), *map(str, row), "1"]))
    return "\n".join([*lines, ""]).encode()


def emotiv(counts):
    """EmotivPRO: a line of facts, and a slower sensor whose cells are mostly empty."""
    facts = "title:a, start timestamp:1600000000.1, sampling rate:eeg_128;mot_32, samples:9"
    names = [f"EEG.C{number}" for number in range(len(counts))]
    lines = [facts, ",".join(["Timestamp", "EEG.Counter", *names, "MarkerIndex", "MOT.AccX"])]
    for number, row in enumerate(((counts + 32768) * 0.128205128205129).astype("f4").T.tolist()):
        lead = [f"{1_600_000_000.1 + number / 128.03:.6f}", f"{number % 128:.6f}"]
        motion = "" if number % 4 else f"{row[0] % 1:.6f}"
        lines.append(",".join([*lead, *map("{:.6f}".format, row), "", motion]))
    return "\r\n".join([*lines, ""]).encode()


def brainvision(values, orientation, point="."):
    """As Analyzer exports it, with the channels' names in the data file."""
    files = synth_formats.brainvision(values, "<f4", orientation)
    is_multiplexed, names = orientation == "MULTIPLEXED", [f"S {n}" for n in range(len(values))]
    infos = (
        f"DecimalSymbol={point}\nSkipLines={is_multiplexed:d}\nSkipColumns={not is_multiplexed:d}"
    )
    header = files["rec.vhdr"].decode().replace("BINARY", "ASCII")
    header = header.replace("[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32", f"[ASCII Infos]\n{infos}")
    header = header.replace("=S\\1", "=S ")
    if is_multiplexed:
        data = table(values, "{:10.2f}".format, " ", [" ".join(names)], "\r\n")
    else:
        rows = (table(row[:, None], separator=" ", end=" \r\n") for row in values)
        data = b"".join(name.ljust(12).encode() + next(rows) for name in names)
    return files | {"rec.vhdr": header.encode(), "rec.eeg": data.replace(b".", point.encode())}
