"""Method 6."""

from reference.basics import RangeDecoder, summed, trunc

PLACES = 8192


class Dictionary:
    def __init__(self, scale, span):
        self.entries = [(value,) * 2**scale for value in range(-span, span + 1)]
        self.counts, self.constants, self.pointer = [1] * len(self.entries), len(self.entries), 0
        self.known = set(self.entries)

    def read(self, coder):
        number = 0
        for width in (2**place for place in reversed(range(13))):
            lower, upper = (sum(self.counts[at : at + width]) for at in (number, number + width))
            if upper and coder.bit_with(min(max(65536 * upper // (lower + upper), 1), 65535)):
                number += width
        self.counts[number] += 32
        if sum(self.counts) > 2**24:
            self.counts = [count + 1 >> 1 for count in self.counts]
        return self.entries[number]

    def add(self, pattern):
        if tuple(pattern) in self.known:
            return
        place = len(self.entries)
        while place == PLACES:
            at = self.constants + self.pointer % (PLACES - self.constants)
            self.pointer += 1
            if self.counts[at] <= 8:
                place = at
                self.known.remove(self.entries[at])
            self.counts[at] //= 2
        self.entries[place : place + 1], self.counts[place : place + 1] = [tuple(pattern)], [8]
        self.known.add(tuple(pattern))


class Stream:
    def __init__(self, code, span, may_copy):
        self.coder, self.span, self.may_copy = RangeDecoder(code), span, may_copy
        self.dictionaries = [Dictionary(scale, span) for scale in range(7)]
        self.v, self.kind, self.last = [0] * 1026, 0, 64

    def read_segment(self, s):
        """Returns the patterns to learn."""
        v, t, lag = self.v, len(self.v), 0
        if s and self.coder.bit("split", s, self.kind):
            halves = self.read_segment(s - 1) + self.read_segment(s - 1)
            return [*halves, (s, [value - v[t - 1] for value in v[t:]])]
        if s and self.may_copy and self.coder.bit("copy", s, self.kind):
            self.last = lag = self.read_lag(s)
            rise = trunc(v[t - 1] + v[t - 2] - v[t - 1 - lag] - v[t - 2 - lag], 2)
            values = [value + rise for value in v[t - lag : t - lag + 2**s]]
        else:
            values = [value + v[-1] for value in self.dictionaries[s].read(self.coder)]
        v += [min(max(value, 0), self.span) for value in values]
        self.kind = 3 * (lag > 0) + (s < 4) + (s < 2)
        return []

    def read_lag(self, s):
        if self.coder.bit("same", s, self.kind):
            return self.last
        if self.coder.bit("near", s, self.kind):
            return self.last + (1 + self.coder.unary(3, "step", s)) * (-1) ** self.coder.raw(1)
        known = 1
        while known < 32:
            known = 2 * known + self.coder.bit("coarse", s, known)
        return (known - 32) * 32 + self.coder.raw(5) + 1

    def learn(self, s, pattern):
        self.dictionaries[s].add(p := pattern)
        for scale in range(s - 1, 0, -1):
            p = [trunc(a + b, 2) for a, b in zip(p[::2], p[1::2], strict=True)]
            self.dictionaries[scale].add(p)
        p = pattern
        for scale in range(s + 1, 7):
            wide = [p[0], *p, p[-1]]
            p = [
                3 * value + wide[i + side] + 2 >> 2 for i, value in enumerate(p) for side in (0, 2)
            ]
            self.dictionaries[scale].add(p)


def decode_signal(reader, length):
    unit, span, may_copy, tiles, has_baseline, beats = (reader.varint() for _ in range(6))
    least, counts = reader.signed(), (has_baseline * ((length - 1) // 192 + 2), beats, beats)
    levels, lengths, factors = (summed(reader.numbers(count)) for count in counts)
    stream = Stream(reader.counted(), span, may_copy)
    for _ in range(0, length, 64):
        for learnt in stream.read_segment(6):
            stream.learn(*learnt)
    values = [0.0] * length
    for at, value in enumerate(stream.v[1026 : 1026 + length]):
        values[unfold(at, 8 * tiles, length)] = float(value + least) * unit
    gains = [
        factor / 128 for count, factor in zip(lengths, factors, strict=True) for _ in range(count)
    ]
    for at in range(length):
        i, j = divmod(at, 192)
        values[at] *= gains[at] if beats else 1
        values[at] += (levels[i] * (192 - j) + levels[i + 1] * j + 96) // 192 if levels else 0
    return values


def unfold(at, period, length):
    if not period or at >= length - length % (8 * period):
        return at
    band, inside = divmod(at, 8 * period)
    bits = f"{inside % 64:06b}"
    return (8 * band + int(bits[1::2], 2)) * period + inside // 64 * 8 + int(bits[::2], 2)
