"""Method 5."""

import math
import struct
from pathlib import Path

from reference.basics import RangeDecoder, summed
from reference.classic import Bits


def read_window():
    page = (Path(__file__).parents[2] / "docs/format-lossy.md").read_text(encoding="utf-8")
    half = [int(word) for word in page.partition("`w` is these")[2].split("```")[1].split()]
    return [(-w if n >> 5 in (1, 2, 5, 6) else w) / 2**30 for n, w in enumerate(half + half[::-1])]


def cosine(band, j):
    return round(math.cos((band + 0.5) * (j + 0.5) * math.pi / 32) * 2**22) / 2**24


def decode_signal(reader, length):
    coder, mean, pull, frames = reader.varint(), reader.signed(), reader.signed(), -(-length // 32)
    stored = summed(reader.numbers(-(-frames // 64) if coder else 1))
    steps = [2.0 ** (v >> 10) * (1 + v % 1024 / 1024) for v in stored]
    levels = (by_context, by_golomb, by_arithmetic)[coder](reader, frames)
    y, window = dict.fromkeys(range(-128, 32 * frames + 128), 0.0), read_window()
    for t in range(frames):
        s = [0.0] * 32
        for band in range(32):
            if q := levels.get((t, band)):
                value = (q - math.copysign(1, q) * pull / 256) * steps[t // 64 if coder else 0]
                s = [total + value * cosine(band, j) for j, total in enumerate(s)]
        for n, w in enumerate(window):
            y[32 * t + n - 128] += w * s[31 - n % 32 if n >> 5 & 1 else n % 32]
    return [
        y[i] + y.get(i + 32 * frames, 0) + y.get(i - 32 * frames, 0) + mean for i in range(length)
    ]


def by_context(reader, frames):
    coder, plain = RangeDecoder(reader.counted()), Bits(reader.counted())
    levels, surge, first = {}, [1.0] * (frames + 1), 1.0
    for band in range(32):
        slow, fast, recent, before = first, first, 1.0, 1.0
        for t in range(frames * coder.raw(1)):
            now = surge[t]
            mix = now * 0.5 + (before + surge[t + 1]) * 0.25
            expected = slow * (0.125 + 0.5 * mix / recent) + fast * 0.375 + 0.03125
            c = (int.from_bytes(struct.pack("<d", expected), "little") >> 51) - 2036
            shift = 0 if c < 14 else c - 12 >> 1
            top = coder.unary(14, c - 2 * shift)
            top += coder.wide("escape") - 1 if top == 14 else 0
            size = top * 2 ** min(shift, 30) + plain.take(min(shift, 30))
            levels[t, band] = -size if size and plain.take(1) else size
            surge[t], before = now + (min((size + 0.25) / (slow + 0.25), 8) - now) * 0.25, now
            recent += (now - recent) * 0.125
            fast += (size - fast) * 0.25
            slow += (size - slow) * (0.25 if t < 8 else 0.03125)
            first = slow if t < 8 else first
    return levels


def by_runs(frames, read_run, read_level):
    segments = [range(start, min(start + 64, frames)) for start in range(0, frames, 64)]
    places = [(t, band) for segment in segments for band in range(32) for t in segment]
    levels, at = {}, 0
    while at < len(places) and (at := at + read_run()) < len(places):
        levels[places[at]] = read_level()
        at += 1
    return levels


def by_golomb(reader, frames):
    bits, total, count = Bits(reader.counted()), 2, 2

    def read_run():
        zeros = 0
        while not bits.take(1):
            zeros += 1
        return 2**zeros + bits.take(zeros) - 1

    def read_level():
        nonlocal total, count
        m = bits.rice(next(k for k in range(32) if count * 2**k >= total))
        total, count = total + 2 * (m // 2 + 1) - 1, count + 2
        if count == 16:
            total, count = total // 2, 8
        return (m // 2 + 1) * (-1) ** (m % 2)

    return by_runs(frames, read_run, read_level)


def by_arithmetic(reader, frames):
    coder = RangeDecoder(reader.counted())
    return by_runs(
        frames, lambda: coder.wide("run") - 1, lambda: coder.wide("size") * (-1) ** coder.raw(1)
    )
