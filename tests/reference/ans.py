"""The ANS stream of method 2."""

import math
import struct
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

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


class Plan(NamedTuple):
    shape: int
    pace: int
    first_context: int


class Means:
    """What a lane knows of the row that it is in."""

    def __init__(self, plan):
        self.shape = plan.shape
        self.fast_span, self.slow_span, self.share = PACES[plan.pace]
        bits = (plan.first_context + 484) << 21
        self.fast = self.slow = struct.unpack("<f", struct.pack("<I", bits))[0]

    def context(self):
        mix = self.share * (bits_of(self.fast) >> 8) + (8 - self.share) * (bits_of(self.slow) >> 8)
        return min(max((mix >> 16) - 484, 0), 128)

    def learn(self, error):
        size = min(single(single(abs(error)) + 1 / 64), single(self.fast * 8 + 4))
        self.fast, self.slow = (
            single(mean + single(single(size - mean) * single(1 / span)))
            for mean, span in ((self.fast, self.fast_span), (self.slow, self.slow_span))
        )


class Stream:
    def __init__(self, data, lanes):
        assert lanes in (1, 16, 32)
        self.words = (word for (word,) in struct.iter_unpack("<H", data))
        self.states = [next(self.words) << 16 | next(self.words) for _ in range(lanes)]
        assert min(self.states) >= 65536

    def finish(self):
        assert set(self.states) == {65536}
        assert next(self.words, None) is None

    def errors(self, plans, counts):
        """Decodes one list, which has `counts[r]` errors of each row `r`. Returns them by row."""
        owners = [row for row, count in enumerate(counts) for _ in range(count)]
        lanes = range(len(self.states))
        steps = math.ceil(len(owners) / len(lanes))
        owners += owners[-1:] * (steps * len(lanes) - len(owners))
        errors, means = [0] * len(owners), [None for _ in lanes]
        for step in range(steps):
            places = [lane * steps + step for lane in lanes]
            for i, place in enumerate(places):
                if step == 0 or owners[place] != owners[place - 1]:
                    means[i] = Means(plans[owners[place]])
            tokens = [self.token(i, means[i].shape, means[i].context()) for i in lanes]
            lows = [self.take(i, min(tokens[i][1], 16)) for i in lanes]
            for i, (value, raw) in enumerate(tokens):
                error = unfold(value + lows[i] + (self.take(i, max(raw - 16, 0)) << 16))
                means[i].learn(error)
                errors[places[i]] = error
        assert not any(errors[sum(counts) :])
        return [errors[start:end] for start, end in pairwise([0, *accumulate(counts)])]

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
