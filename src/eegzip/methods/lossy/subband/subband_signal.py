"""One signal by the subband method.

Bazán-Prieto et al., "Compresión de señales electroencefalográficas epilépticas y normales" (2012).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from eegzip.array_types import Float64s, Int32s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, signed_varint, varint
from eegzip.methods.lossy.budget import is_spent, meet, squared_error, to_samples
from eegzip.methods.lossy.subband import bank, coders, quantizers
from eegzip.methods.lossy.subband.bank import BANDS
from eegzip.methods.lossy.subband.quantizers import SEGMENT_FRAMES, Quantized, Quantizer
from eegzip.settings.config import Settings

SHORTEST = bank.TAPS
# In the order of their numbers in archives.
_CODERS: dict[str, Callable[[Float64s, float], Quantizer]] = {
    "context": quantizers.Uniform,
    "golomb": quantizers.DeadZone,
    "arithmetic": quantizers.SevenBits,
}
_STEP_SHIFT = 52 - 10  # a stored step is a double's bits but for these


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
    coder = list(_CODERS).index(name)
    stored_steps = np.diff(steps.view(np.int64) >> _STEP_SHIFT, prepend=1023 << 10)
    head = varint(coder) + signed_varint(mean) + signed_varint(pull) + numbers.encode(stored_steps)
    code = coders.encode(coder, levels)
    return (head + code, restored) if code else None


def decode(cursor: Cursor, length: int, limits: tuple[int, int]) -> tuple[Int32s, Float64s]:
    """The samples, and about the bits that each took."""
    coder, frames = cursor.within(0, len(_CODERS) - 1, "a coder"), -(-length // BANDS)
    mean, pull = cursor.signed_varint(), cursor.signed_varint()
    rises = numbers.decode(cursor, 1 if coder == coders.CONTEXT else -(-frames // SEGMENT_FRAMES))
    stored = numbers.check_within(np.cumsum(rises, dtype=np.int32), -8 << 10, 48 << 10, "a step")
    steps = ((stored.astype(np.int64) + (1023 << 10)) << _STEP_SHIFT).view(np.float64)
    levels, spent = coders.decode(coder, cursor, frames)
    restored = _restore(Quantized(levels, steps, pull), mean, length, limits)
    return restored, np.repeat(spent / BANDS, BANDS)[:length]


def _restore(quantized: Quantized, mean: int, length: int, limits: tuple[int, int]) -> Int32s:
    values = quantized.synthesise()[:length]
    values += float(mean)
    return to_samples(values, limits)
