"""Writes XDF files, as the Lab Streaming Layer's recorder does."""

import struct
from typing import NamedTuple

import numpy as np
import synth

BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
FORMATS = {"i1": "int8", "i2": "int16", "i4": "int32", "i8": "int64"}
FORMATS |= {"f4": "float32", "f8": "double64"}


class Stream(NamedTuple):
    name: str
    rate: float
    values: np.ndarray  # channels x samples; numbers or strings
    stamps: np.ndarray
    content: str = "EEG"
    labels: tuple = ()
    stamped_every: int = 1  # the stamps of the samples between are left out
    clock_offset: float = 0.0


def length(number):
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def chunk(tag, content):
    return length(len(content) + 2) + struct.pack("<H", tag) + content


def _header(stream):
    kind = FORMATS.get(stream.values.dtype.str[1:], "string")
    channel = "<channel><label>{}</label><unit>microvolts</unit></channel>"
    return (
        f'<?xml version="1.0"?><info><name>{stream.name}</name><type>{stream.content}</type>'
        f"<channel_count>{len(stream.values)}</channel_count>"
        f"<nominal_srate>{stream.rate}</nominal_srate><channel_format>{kind}</channel_format>"
        f"<desc><channels>{''.join(map(channel.format, stream.labels))}</channels></desc></info>"
    ).encode()


def _sample(stream, place):
    stamp = b"\0" if place % stream.stamped_every else struct.pack("<Bd", 8, stream.stamps[place])
    values = stream.values[:, place]
    if values.dtype.kind != "U":
        return stamp + values.tobytes()
    return stamp + b"".join(length(len(text.encode())) + text.encode() for text in values)


def xdf(streams, rounds=8):
    """In each round, each stream writes a chunk of samples and a clock offset."""
    numbered = [(struct.pack("<I", 3 * n + 1), stream) for n, stream in enumerate(streams)]
    chunks = [chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>')]
    chunks += [chunk(2, number + _header(stream)) for number, stream in numbered]
    for turn in range(rounds):
        for number, stream in numbered:
            if len(places := np.array_split(np.arange(len(stream.stamps)), rounds)[turn]):
                samples = b"".join(_sample(stream, place) for place in places)
                chunks.append(chunk(3, number + length(len(places)) + samples))
                offset = struct.pack("<2d", stream.stamps[places[-1]], stream.clock_offset)
                chunks.append(chunk(4, number + offset))
        chunks.append(chunk(5, BOUNDARY))
    chunks += [chunk(6, number + b"<info/>") for number, _ in numbered]
    return b"XDF:" + b"".join(chunks)


def session(seconds=4, seed=0):
    """EEG, a slower sensor, a counter of 64 bits, an irregular stream, and markers."""
    random = np.random.default_rng(seed)

    def stamps(rate, jitter=0.0):
        count = seconds * rate
        return 5000 + np.arange(count) / rate + random.uniform(0, jitter, count)

    eeg = (synth.eeg(3, 250 * seconds, seed=seed) * 0.25).astype("<f4")
    motion = synth.eeg(2, 50 * seconds, seed=seed + 1).astype("<i2")
    ticks = ((np.arange(10 * seconds) - 7) * 3_000_000_019).astype("<i8")[None]
    presses = np.sort(random.uniform(5000, 5000 + seconds, 7))
    marks = np.array([["go", "Grüße", "stop"]])
    return [
        Stream("Amp", 250, eeg, stamps(250), labels=("Fp1", "Cz", "O2"), stamped_every=100),
        Stream("Motion", 50, motion, stamps(50, 1e-4), "Mocap", ("X", "Y")),
        Stream("Ticks", 10, ticks, stamps(10), "Clock"),
        Stream("Force", 0, random.normal(size=(1, 7)), presses, "Force"),
        Stream("Cues", 0, marks, np.array([70.5, 71, 72.25]), "Markers", clock_offset=4930),
    ]
