"""One signal by the subband method.

Bazán-Prieto et al., "Compresión de señales electroencefalográficas epilépticas y normales" (2012).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from eegzip.arrays import Float64s, Int32s, UInt8s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, counted, signed_varint, varint
from eegzip.config import Settings
from eegzip.errors import DamagedArchiveError
from eegzip.methods.budget import is_spent, meet, squared_error, to_samples
from eegzip.methods.subband import bank, quantizers
from eegzip.methods.subband.bank import BANDS
from eegzip.methods.subband.quantizers import SEGMENT_FRAMES, Quantized, Quantizer
from eegzip.native import Kernel

SHORTEST = bank.TAPS
# In the order of their numbers in archives.
_CODERS: dict[str, Callable[[Float64s, float], Quantizer]] = {
    "context": quantizers.Uniform,
    "golomb": quantizers.DeadZone,
    "arithmetic": quantizers.SevenBits,
}
_CONTEXT, _GOLOMB, _ARITHMETIC = range(3)
_LONGEST_CODE_BYTES = 16
_STEP_SHIFT = 52 - 10  # a stored step is a double's bits but for these

_context = Kernel("ez_subband_context", "int i32* int f64* u8* int i32*")
_published = {
    _GOLOMB: Kernel("ez_subband_golomb", "int i32* int u8* int i32*"),
    _ARITHMETIC: Kernel("ez_subband_arithmetic", "int i32* int u8* int i32*"),
}


def encode(
    samples: Int32s, budget: float, limits: tuple[int, int], settings: Settings
) -> tuple[bytes, Int32s] | None:
    """The code and what it decodes to, with a squared error of at most `budget`."""
    name, mean = settings.coder or "context", round(samples.mean())
    grid = bank.analyse(np.subtract(samples, mean, dtype=np.float64))
    quantize = _CODERS[name](grid, budget)

    def attempt(quantized: Quantized) -> tuple[float, tuple[Quantized, Int32s]]:
        restored = _restore(quantized, mean, len(samples), limits)
        return squared_error(samples, restored), (quantized, restored)

    found = meet(budget, lambda setting: attempt(quantize(setting)), quantize.guess, quantize.slope)
    if not found:
        return None
    if not is_spent(budget, samples, found[1][1]):
        # In a tone or a drift many coefficients are equal, and all change their level at once.
        coarsest, spare = found[1][0], budget - squared_error(samples, found[1][1])
        found = (
            meet(budget, lambda more: attempt(coarsest.trimmed(grid, more)), spare, 0.3) or found
        )
    (levels, steps, pull), restored = found[1]
    coder, code = list(_CODERS).index(name), np.empty(_LONGEST_CODE_BYTES * levels.size, np.uint8)
    ordered = np.concatenate([levels[span].T.ravel() for span in _spans(coder, len(levels))])
    size = _run(coder, False, ordered, code, np.empty_like(ordered))
    stored_steps = np.diff(steps.view(np.int64) >> _STEP_SHIFT, prepend=1023 << 10)
    head = varint(coder) + signed_varint(mean) + signed_varint(pull) + numbers.encode(stored_steps)
    return (head + counted(code[:size].tobytes()), restored) if size <= len(code) else None


def decode(cursor: Cursor, length: int, limits: tuple[int, int]) -> tuple[Int32s, Float64s]:
    """The samples, and about the bits that each took."""
    coder, frames = cursor.within(0, len(_CODERS) - 1, "a coder"), -(-length // BANDS)
    mean, pull = cursor.signed_varint(), cursor.signed_varint()
    rises = numbers.decode(cursor, 1 if coder == _CONTEXT else -(-frames // SEGMENT_FRAMES))
    stored = numbers.check_within(np.cumsum(rises, dtype=np.int32), -8 << 10, 48 << 10, "a step")
    steps = (stored.astype(np.int64) + (1023 << 10) << _STEP_SHIFT).view(np.float64)
    ordered = np.zeros((2, frames * BANDS), np.int32)
    if _run(coder, True, ordered[0], np.frombuffer(cursor.counted(), np.uint8), ordered[1]):
        raise DamagedArchiveError("the code of a subband does not end where it should")
    levels, spent = np.empty((frames, BANDS), np.int32), np.empty(frames)
    for span in _spans(coder, frames):
        bands = ordered[:, BANDS * span.start : BANDS * span.stop].reshape(2, BANDS, -1)
        levels[span], spent[span] = bands[0].T, bands[1].sum(axis=0) / BANDS
    return _restore(Quantized(levels, steps, pull), mean, length, limits), spent.repeat(BANDS)[
        :length
    ]


def _restore(quantized: Quantized, mean: int, length: int, limits: tuple[int, int]) -> Int32s:
    values = quantized.synthesise()[:length]
    values += float(mean)
    return to_samples(values, limits)


def _spans(coder: int, frames: int) -> list[slice]:
    """The runs of frames that are coded band after band: the whole block, or each segment."""
    span = frames if coder == _CONTEXT else SEGMENT_FRAMES
    return [slice(start, start + span) for start in range(0, frames, span)]


def _run(coder: int, decoding: bool, levels: Int32s, code: UInt8s, spent: Int32s) -> int:
    if coder != _CONTEXT:
        return _published[coder](decoding, levels, len(levels), code, len(code), spent)
    frames = len(levels) // BANDS
    return _context(decoding, levels, frames, np.empty(frames + 2), code, len(code), spent)
