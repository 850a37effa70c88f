"""One signal by multiscale pattern matching.

Gomes, "Compressão de Sinais de Eletrocardiograma Utilizando o Algoritmo MMP" (2004).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eegzip.array_types import Float64s, Int32s, Int64s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, counted, signed_varint, varints
from eegzip.errors import DamagedArchiveError
from eegzip.methods.lossy.budget import is_spent, meet, squared_error, to_samples
from eegzip.methods.lossy.mmp import baseline, beats
from eegzip.methods.lossy.mmp.beats import Beats
from eegzip.native import Kernel
from eegzip.settings.config import Settings

SHORTEST = 256
# The sizes in dictionary.h and stream.h.
_SPAN, _MARGIN, _LARGEST_VALUE = 64, 1024 + 2, 2047
# Lambda is first sought on this many samples, as each try on a whole block takes seconds.
_TRIAL_SAMPLES = 1 << 15
_ERROR_SLOPE = 0.65

_stream_size = Kernel("ez_mmp_stream_size", "")
_encode = Kernel("ez_mmp_encode", "path i64* int int i32* int u8* int f32* f32* int")
_decode = Kernel("ez_mmp_decode", "i64* int int i32* int u8* int i32*")


@dataclass(frozen=True)
class _Frame:
    """How the values from 0 to `range` that patterns are made of stand for samples."""

    length: int
    unit: int
    may_copy: bool
    period: int  # 0: not folded
    levels: Int32s  # none: the baseline stays
    beats: Beats | None
    least: int = 0
    range: int = 0

    @property
    def spans(self) -> int:
        return -(-self.length // _SPAN)

    def order(self) -> Int64s:
        return beats.fold(self.length, self.period) if self.period else np.arange(self.length)

    def floor(self) -> Int64s | int:
        return baseline.interpolate(self.levels, self.length) if len(self.levels) else 0

    def to_samples(self, values: Int32s, limits: tuple[int, int]) -> Int32s:
        heights = np.empty(self.length)
        heights[self.order()] = values[_MARGIN : _MARGIN + self.length] + float(self.least)
        heights *= float(self.unit)
        return to_samples(
            heights * (self.beats.gains() if self.beats else 1) + self.floor(), limits
        )

    def pack(self) -> bytes:
        lengths, factors = self.beats or (np.zeros(0), np.zeros(0))
        head = varints(self.unit, self.range, self.may_copy, self.period // beats.TILE)
        head += varints(len(self.levels) > 0, len(lengths)) + signed_varint(self.least)
        tables = self.levels, lengths, factors
        return head + b"".join(numbers.encode(np.diff(table, prepend=0)) for table in tables)

    @classmethod
    def unpack(cls, cursor: Cursor, length: int) -> _Frame:
        unit, span = cursor.varint(), cursor.within(0, _LARGEST_VALUE, "a range of values")
        may_copy = bool(cursor.within(0, 1, "a switch"))
        period = beats.TILE * cursor.within(0, beats.LONGEST_PERIOD // beats.TILE, "a period")
        level_count = cursor.within(0, 1, "a switch") * baseline.count_levels(length)
        beat_count, least = cursor.within(0, length, "a count of beats"), cursor.signed_varint()
        levels, lengths, factors = (
            numbers.decode(cursor, n).cumsum(dtype=np.int32)
            for n in (level_count, beat_count, beat_count)
        )
        found = Beats(lengths.astype(np.int64), factors.astype(np.int64)) if beat_count else None
        if found and (lengths.min() < 1 or found.lengths.sum() != length):
            raise DamagedArchiveError("the beats do not fill their block")
        return cls(length, unit, may_copy, period, levels, found, least, span)


def encode(
    samples: Int32s, budget: float, limits: tuple[int, int], settings: Settings
) -> tuple[bytes, Int32s] | None:
    """The code and what it decodes to, with a squared error of at most `budget`."""
    frame, goals = _prepare(samples, budget / len(samples), settings)

    def run(by_span: Float64s) -> tuple[bytes, Int32s]:
        values = np.zeros(_MARGIN + len(by_span) * _SPAN, np.int32)
        code = np.empty(4 * len(goals), np.uint8)
        arguments = _space(), frame.range, frame.may_copy, values, len(by_span), code, len(code)
        size = _encode(*arguments, goals, by_span.astype(np.float32), settings.plain_rule)
        return code[:size].tobytes(), values

    def try_start(setting: float) -> tuple[float, None]:
        values = run(np.full(_TRIAL_SAMPLES // _SPAN, setting))[1][_MARGIN:]
        return float(np.square(values - goals[:_TRIAL_SAMPLES]).mean()), None

    def try_whole(setting: float, coarser: float = 0) -> tuple[float, tuple[bytes, Int32s]]:
        """The last spans, a share `coarser` of all, take twice the setting or more."""
        by_span = np.full(frame.spans, setting)
        by_span[frame.spans - round(min(coarser, 1) * frame.spans) :] *= 2 * max(coarser, 1)
        code, values = run(by_span)
        restored = frame.to_samples(values, limits)
        return squared_error(samples, restored), (code, restored)

    allowed = budget / len(samples) / frame.unit**2
    guess = 1.5 * allowed
    if len(samples) > 4 * _TRIAL_SAMPLES:
        guess = (meet(allowed, try_start, guess, _ERROR_SLOPE, rounds=3) or (guess, None))[0]
    # Past a few rounds on a long block, seconds buy thousandths.
    found = meet(budget, try_whole, guess, _ERROR_SLOPE, rounds=8, enough=5)
    if found and not is_spent(budget, samples, found[1][1]):
        # One other choice early on can change the error by a leap. Changes at the end cannot.
        later = meet(budget, partial(try_whole, found[0]), 0.3, 0.2, enough=1) or found
        found = max(found, later, key=lambda tried: squared_error(samples, tried[1][1]))
    if found and settings.remove_baseline and not is_spent(budget, samples, found[1][1]):
        # The baseline alone may be more exact than was asked for.
        return encode(samples, budget, limits, replace(settings, remove_baseline=False))
    if not found or len(found[1][0]) >= 4 * len(goals):
        return None
    return frame.pack() + counted(found[1][0]), found[1][1]


def decode(cursor: Cursor, length: int, limits: tuple[int, int]) -> tuple[Int32s, Float64s]:
    """The samples, and about the bits that each took."""
    frame, code = _Frame.unpack(cursor, length), np.frombuffer(cursor.counted(), np.uint8)
    values, spent = (
        np.zeros(_MARGIN + frame.spans * _SPAN, np.int32),
        np.zeros(frame.spans, np.int32),
    )
    if _decode(_space(), frame.range, frame.may_copy, values, frame.spans, code, len(code), spent):
        raise DamagedArchiveError("a pattern's code is not valid")
    bits = np.empty(length)
    bits[frame.order()] = np.repeat(spent / _SPAN, _SPAN)[:length]
    return frame.to_samples(values, limits), bits


def _space() -> Int64s:
    return np.zeros(_stream_size() // 8 + 1, np.int64)


def _prepare(samples: Int32s, mean_error: float, settings: Settings) -> tuple[_Frame, np.ndarray]:
    """The frame, and the values to aim for, in the order of coding."""
    levels = (
        baseline.find_levels(samples.astype(np.int64)) if settings.remove_baseline else samples[:0]
    )
    frame = _Frame(len(samples), 1, settings.displacement, 0, levels, None)
    heights = samples.astype(np.float64) - frame.floor()
    found = beats.find_beats(heights) if settings.equalize_peaks else None
    heights /= found.gains() if found else 1
    # Steps much finer than the error only make the dictionaries larger.
    unit = max(int(np.ptp(heights) / (_LARGEST_VALUE - 1)) + 1, int(mean_error**0.5 / 2))
    least = int(np.floor(heights.min() / unit))
    period = beats.find_period(heights) if settings.fold else 0
    span = min(int(np.ceil(heights.max() / unit)) - least, _LARGEST_VALUE)
    frame = replace(frame, unit=unit, period=period, beats=found, least=least, range=span)
    goals = (heights / unit - least)[frame.order()].astype(np.float32)
    return frame, np.pad(goals, (0, -len(goals) % _SPAN), "edge")
