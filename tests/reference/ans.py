"""The ANS stream of method 2."""

import math
import struct
from functools import cache

from reference.basics import unfold

PACES = [(64, 512, 2), (24, 256, 3), (12, 120, 4), (6, 48, 4), (3, 16, 4)]
SHAPES = [(2, 0.78), (4, 1.02), (6, 1.11), (10, 1.18), (16, 1.215), (40, 1.245)]
LEAST_VALUES = [*range(16), *range(16, 31, 2), *range(32, 61, 4), *range(64, 129, 8)]


def single(value):
    """Rounding a double's exact sum or product of floats again gives the float32 result."""
    return struct.unpack("<f", struct.pack("<f", value))[0]


def bits_of(value):
    return struct.unpack("<I", struct.pack("<f", value))[0]


@cache
def frequencies(shape, table):
    v, ratio = SHAPES[shape]

    def within(x):
        q = v + x * x
        term = total = x / math.sqrt(q)
        for j in range(1, v // 2):
            term = term * (v / q) * ((2 * j - 1) / (2 * j))
            total += term
        return total

    def below(u):
        m = 1.125 + table % 4 / 4
        if table >= 32:
            return within(u / 2 / (m * 2 * ratio))
        m *= 2 ** (table >> 2) / 64
        s = (m + 0.15 / (1 + 6 * (m * m))) * ratio
        upper = within(((u >> 1) + 0.5) / s)
        return upper if u % 2 else (upper + within(((u >> 1) - 0.5) / s)) / 2

    edges = [*map(below, LEAST_VALUES), 1.0]
    spares = [max(math.floor((edges[i + 1] - edges[i]) * 4096 + 0.5), 1) - 1 for i in range(41)]
    counts = [1 + spare * 4055 // sum(spares) for spare in spares]
    for token in sorted(range(41), key=lambda i: -spares[i])[: 4096 - sum(counts)]:
        counts[token] += 1
    return counts


class Stream:
    def __init__(self, data, lanes):
        self.words = (word for (word,) in struct.iter_unpack("<H", data))
        self.states = [next(self.words) << 16 | next(self.words) for _ in range(lanes)]

    def finish(self):
        assert set(self.states) == {65536}
        assert next(self.words, None) is None

    def errors(self, count, shape, pace, first_context):
        lanes = range(len(self.states))
        fast_span, slow_span, share = PACES[pace]
        start = struct.unpack("<f", struct.pack("<I", (first_context + 484) << 21))[0]
        fast, slow, errors = [start for _ in lanes], [start for _ in lanes], [[] for _ in lanes]
        for _ in range(math.ceil(count / len(lanes))):
            mixes = [
                share * (bits_of(fast[i]) >> 8) + (8 - share) * (bits_of(slow[i]) >> 8)
                for i in lanes
            ]
            tokens = [self.token(i, shape, min(max((mixes[i] >> 16) - 484, 0), 128)) for i in lanes]
            lows = [self.take(i, min(tokens[i][1], 16)) for i in lanes]
            for i in lanes:
                value, raw = tokens[i]
                errors[i].append(unfold(value + lows[i] + (self.take(i, max(raw - 16, 0)) << 16)))
                size = min(single(single(abs(errors[i][-1])) + 1 / 64), single(fast[i] * 8 + 4))
                for means, span in ((fast, fast_span), (slow, slow_span)):
                    means[i] = single(means[i] + single(single(size - means[i]) * single(1 / span)))
        return [error for lane in errors for error in lane][:count]

    def token(self, lane, shape, context):
        table, k = (context, 0) if context < 32 else (32 + context % 4, (context >> 2) - 7)
        counts, slot, token = frequencies(shape, table), self.states[lane] % 4096, 0
        while slot >= counts[token]:
            slot -= counts[token]
            token += 1
        self.refill(lane, counts[token] * (self.states[lane] >> 12) + slot)
        extra = max((token >> 3) - 1, 0)
        return (0, 32) if token == 40 else (token - 8 * extra << k + extra, k + extra)

    def take(self, lane, count):
        value = self.states[lane] % 2**count
        self.refill(lane, self.states[lane] >> count)
        return value

    def refill(self, lane, state):
        self.states[lane] = state << 16 | next(self.words) if state < 65536 else state
