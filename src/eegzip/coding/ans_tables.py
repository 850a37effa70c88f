"""The probability tables of the ANS coder: Student's t at each scale and shape.

They are part of the format. Only +, -, *, / and square roots of doubles go into them, and
IEEE 754 fixes each of those to the last bit, so every machine builds the same tables.
"""

from functools import cache

import numpy as np

from eegzip.array_types import Float32s, Float64s, Int32s, Int64s, UInt32s
from eegzip.native import PATHS

# The sizes in ans.h.
SLOTS = 4096
TABLES = 36
TOKENS = 41
TOKEN_ROOM = 64
_UNSHIFTED_TABLES = 32

# Degrees of freedom, from heavy tails to nearly Gaussian, and for each the ratio of the
# distribution's scale to the mean error size that a context stands for.
_SHAPES = ((2, 0.78), (4, 1.02), (6, 1.11), (10, 1.18), (16, 1.215), (40, 1.245))
SHAPES = len(_SHAPES)

# The least folded value of each token; the last is the escape's.
_TOKEN_STARTS = np.array([*range(16), *range(16, 32, 2), *range(32, 64, 4), *range(64, 129, 8)])


def _within(x: Float64s, degrees: int) -> Float64s:
    """P(|X| < x) for Student's t, which is a finite sum when `degrees` is even."""
    square = degrees + x * x
    term = total = x / np.sqrt(square)
    for j in range(1, degrees // 2):
        term = term * (degrees / square) * ((2 * j - 1) / (2 * j))
        total = total + term
    return total


@cache
def frequencies() -> Int64s:
    """Shapes x tables x tokens. Each token has at least one of a table's slots."""
    table = np.arange(TABLES)[:, None]
    shifted = table >= _UNSHIFTED_TABLES
    size = (1.125 + table % 4 / 4) * np.where(shifted, 2.0, (1 << (table // 4)) / 64)
    # Rounding to whole numbers shrinks the mean size of very small errors.
    size = np.where(shifted, size, size + 0.15 / (1 + 6 * (size * size)))
    shapes = []
    for degrees, ratio in _SHAPES:
        # Folded values 2e - 1 and 2e share the mass between e - 1/2 and e + 1/2.
        odd = _within((_TOKEN_STARTS // 2 + 0.5) / (size * ratio), degrees)
        even = (odd + _within((_TOKEN_STARTS // 2 - 0.5) / (size * ratio), degrees)) / 2
        exact = np.where(_TOKEN_STARTS % 2, odd, even)
        smooth = _within(_TOKEN_STARTS / 2 / (size * ratio), degrees)
        mass = np.diff(np.where(shifted, smooth, exact), append=1.0)
        counts = np.maximum(np.floor(mass * SLOTS + 0.5), 1).astype(np.int64)
        shapes.append(_fit_slots(counts))
    return np.array(shapes)


def _fit_slots(counts: Int64s) -> Int64s:
    """Spread what rounding left over or short across the tokens, in proportion."""
    spare = counts - 1
    counts = 1 + spare * (SLOTS - TOKENS) // spare.sum(axis=1, keepdims=True)
    rest = SLOTS - counts.sum(axis=1, keepdims=True)
    rank = np.argsort(np.argsort(-spare, axis=1, kind="stable"), axis=1)
    fitted: Int64s = counts + (rank < rest)
    return fitted


@cache
def encoding_tables() -> UInt32s:
    """For each token: its frequency, and its first slot << 16."""
    counts = frequencies()
    tables = np.zeros((SHAPES, TABLES, TOKEN_ROOM), np.uint32)
    tables[..., :TOKENS] = counts | ((np.cumsum(counts, axis=2) - counts) << 16)
    return tables


@cache
def decoding_tables() -> UInt32s:
    """For each slot: its token's frequency, its place in the token's slots << 12, token << 24."""
    counts = frequencies()
    firsts = np.cumsum(counts, axis=2) - counts
    entries = (counts - (firsts << 12) + (np.arange(TOKENS) << 24)).astype(np.uint32)
    tables = np.repeat(entries.ravel(), counts.ravel()).reshape(-1, SLOTS)
    tables += np.arange(SLOTS, dtype=np.uint32) << 12
    return tables


@cache
def code_lengths() -> Float32s:
    """Shapes x symbols, in bits."""
    lengths = np.zeros((SHAPES, TABLES, TOKEN_ROOM), np.float32)
    lengths[..., :TOKENS] = np.log2(SLOTS / frequencies())
    return lengths.reshape(SHAPES, -1)


@cache
def lane_orders(path: int) -> tuple[Int32s, Int32s]:
    """For each mask of lanes, the shuffles that pack its lanes' words at the top, and spread them.

    AVX2 shuffles eight lanes. The 128-bit path has four, and shuffles their bytes.
    """
    lanes = 8 if PATHS[path] == "avx2" else 4
    bits = (np.arange(1 << lanes)[:, None] >> np.arange(lanes)) & 1
    packing = np.argsort(bits, axis=1, kind="stable")
    spreading = np.cumsum(bits, axis=1) - bits
    if lanes == 8:
        return packing.astype(np.int32), spreading.astype(np.int32)
    zero = 0xFF  # as the place of a byte
    packed, spread = np.full((2, len(bits), 16), zero, np.uint8)
    for byte in range(2):
        packed[:, 8 + byte :: 2] = 4 * packing + byte
        spread[:, byte::4] = 2 * spreading + byte
    return packed.view(np.int32), spread.view(np.int32)
