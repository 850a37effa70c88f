"""The building blocks of the format."""

import lzma
import struct
import zlib
from collections import defaultdict


def wrap(value, bits=32):
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half


def trunc(dividend, divisor):
    return abs(dividend) // divisor * (1 if dividend >= 0 else -1)


def rounded(prediction):
    """To the nearest integer, with halves away from zero; 0 if it is too large, or NaN."""
    return int(prediction + (-0.5 if prediction < 0 else 0.5)) if abs(prediction) < 2**30 else 0


def unfold(folded):
    return -(folded + 1) // 2 if folded % 2 else folded // 2


def summed(steps):
    values, last = [], 0
    for step in steps:
        last = wrap(last + step)
        values.append(last)
    return values


def unpack(packed, size):
    kind, data = packed[0], packed[1:]
    if kind == 1:
        data = zlib.decompress(data, -15)
    if kind == 2:
        filters = [{"id": lzma.FILTER_LZMA2, "dict_size": max(size, 4096)}]
        data = lzma.decompress(data, lzma.FORMAT_RAW, filters=filters)
    assert len(data) == size
    return data


class Reader:
    def __init__(self, data):
        self.data, self.position = data, 0

    def at_end(self):
        return self.position == len(self.data)

    def take(self, size):
        self.position += size
        assert self.position <= len(self.data)
        return self.data[self.position - size : self.position]

    def rest(self):
        return self.take(len(self.data) - self.position)

    def varint(self):
        byte = self.take(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def signed(self):
        return unfold(self.varint())

    def optional(self):
        value = self.varint()
        return value - 1 if value else None

    def counted(self):
        return self.take(self.varint())

    def float32(self):
        return struct.unpack("<f", self.take(4))[0]

    def numbers(self, count):
        return _numbers(RangeDecoder(self.counted()), count) if count else []

    def lists(self, count, length):
        """`numbers(count * length)`, cut into `count` lists."""
        numbers = self.numbers(count * length)
        return [numbers[i * length : (i + 1) * length] for i in range(count)]


class LowBits:
    """Fields that stand end to end, each with its lowest bit first."""

    def __init__(self, reader):
        self.reader, self.bits, self.count = reader, 0, 0

    def take(self, width):
        while self.count < width:
            self.bits |= self.reader.take(1)[0] << self.count
            self.count += 8
        self.bits, field = divmod(self.bits, 2**width)
        self.count -= width
        return field


class RangeDecoder:
    def __init__(self, data):
        self.bytes = iter(data)
        self.low, self.high, self.code = 0, 2**32 - 1, 0
        for _ in range(4):
            self.code = self.code << 8 | next(self.bytes, 0)
        self.states = defaultdict(lambda: (0, 0))

    def bit_with(self, chance):
        middle = self.low + ((self.high - self.low) * chance >> 16)
        bit = int(self.code <= middle)
        self.low, self.high = (self.low, middle) if bit else (middle + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            self.low = (self.low << 8) % 2**32
            self.high = (self.high << 8 | 0xFF) % 2**32
            self.code = (self.code << 8 | next(self.bytes, 0)) % 2**32
        return bit

    def raw(self, count):
        return sum(self.bit_with(32768) << place for place in reversed(range(count)))

    def unary(self, most, *selector):
        value = 0
        while value < most and self.bit(*selector, value):
            value += 1
        return value

    def wide(self, *selector):
        top = self.unary(30, *selector)
        return 2**top + self.raw(top)

    def bit(self, *selector):
        """An adaptive bit; each `selector` has a state of its own."""
        lean, seen = self.states[selector]
        bit = self.bit_with(lean + 32768)
        goal = 32767 if bit else -32767
        self.states[selector] = lean + trunc(goal - lean, seen + 2), min(seen + 1, 126)
        return bit


def _numbers(coder, count):
    numbers, nonzero, negative, other, last, expected = [], (0, 0), 0, 0, 0, 48
    for _ in range(count):
        nonzero = nonzero[1], coder.bit("nonzero", nonzero)
        if not nonzero[1]:
            numbers.append(0)
            continue
        negative = coder.bit("negative", negative)
        width, before = (expected + 8) >> 4, other
        other = coder.bit("other", before)
        if other:
            wider, moves = coder.bit("wider", before), 1
            while coder.bit("further", wider, min(moves - 1, 3)):
                moves += 1
            width += moves if wider else -moves
        size = 1
        for place in reversed(range(width - 1)):
            context = last >> place & 1 if last >> place + 1 == size else 2
            size = 2 * size + coder.bit("digit", place == width - 2, context)
        expected += trunc(16 * width - expected, 3 if last else 1)
        last = size
        numbers.append(wrap(-size if negative else size))
    return numbers
