"""Checks recovery sections against the bytes that they protect."""

import hashlib
import struct
import zlib
from functools import cache, reduce
from math import ceil
from operator import xor

SHARD, RUN = 4096, 16
BASIS = [
    *(0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012),
    *(0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E),
]


@cache
def field():
    """The powers of x, and the logarithm of each element, with elements written as numbers."""
    polynomials = [0]
    for vector in BASIS:
        polynomials += [polynomial ^ vector for polynomial in polynomials]
    numbers = {polynomial: number for number, polynomial in enumerate(polynomials)}
    powers, power = [], 1
    for _ in range(65535):
        powers.append(numbers[power])
        power = power << 1 ^ (0x1002D if power >> 15 else 0)
    return powers, {number: exponent for exponent, number in enumerate(powers)}


def symbols(shard):
    lows = (start + i for start in range(0, SHARD, 64) for i in range(32))
    return [shard[low] + 256 * shard[low + 32] for low in lows]


def parity_of(shards, row, rows):
    powers, logarithm = field()
    m, terms = 1 << (rows - 1).bit_length(), []
    for number, shard in enumerate(shards):
        factor = logarithm[(m + number) // m] - logarithm[(m + number) ^ row]
        terms.append([s and powers[(logarithm[s] + factor) % 65535] for s in symbols(shard)])
    return [reduce(xor, column) for column in zip(*terms, strict=True)]


def check(archive, found, only=None):
    """`found` has the start, the end and the body of each recovery section."""
    protected = archive[: found[0][0]] + archive[found[-1][1] :]
    count = ceil(len(protected) / SHARD)
    stripes = ceil(count / 4096)
    rows = len(found) // stripes
    step = max(rows // 4, 1)
    listed = ceil(RUN * ceil(count / (RUN * stripes)) / step)
    facts = len(protected), found[0][0], rows, hashlib.sha256(protected).digest()
    for number in only or range(len(found)):
        (row, stripe), body = divmod(number, stripes), found[number][2]
        own = [n for n in range(count) if n // RUN % stripes == stripe]
        shards = [protected[n * SHARD : (n + 1) * SHARD].ljust(SHARD, b"\0") for n in own]
        sums = [zlib.crc32(shard) for shard in shards[row % step :: step]]
        sums += [0] * (listed - len(sums))
        assert body[SHARD:] == struct.pack(f"<{listed}IQQH32sQ", *sums, *facts, number)
        assert symbols(body) == parity_of(shards, row, rows)
