"""Chooses how the multichannel method encodes each signal of a group.

Signals with sparse values are first mapped to dense ones. Signals that repeat their values are
then run-length encoded, and coarse or periodic ones are encoded by their patterns. All the others
go to `predicted` together.
"""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Bools, Int32s
from eegzip.coding import numbers, patterns
from eegzip.coding.wire import Cursor, varint, varints
from eegzip.methods.multichannel import predicted, runs
from eegzip.methods.multichannel.decoder import Coded, Model, Stage
from eegzip.methods.multichannel.explain import at_stage, explain
from eegzip.methods.multichannel.levels import LEVELS, Attempt
from eegzip.methods.multichannel.predicted import Code, Cutting
from eegzip.methods.trace import Trace
from eegzip.predict import holds, value_maps
from eegzip.predict.survey import Survey, find_periodic, survey
from eegzip.predict.value_maps import Grid, ValueMap
from eegzip.settings.config import Settings

# A signal's mode is the sum of how it is coded and how it is mapped. modes.c reads them.
_RUNS, _PATTERNS, _PREDICTED = 1, 7, 12
_UNMAPPED, _GRID, _TABLE = 0, 2, 4

# Fewer samples than these cannot pay for a filter, or teach a pattern.
_SHORTEST_PREDICTED, _SHORTEST_PATTERNED = 24, 1024
# A signal is coarse if this share of its steps is 0, and their mean size is no more than that.
_COARSE_REPEATS, _COARSE_STEP = 0.4, 1.5
_FEW_BYTES = 100  # that patterns are not tried for
_MOST_LOST_TRIALS = 3

Apart = dict[int, tuple[int, bytes]]  # by row: the coding and the code of what is not predicted


def encode(samples: Int32s, bits: int, settings: Settings, trace: Trace) -> bytes:
    """Encode the group in one piece, for a method that builds on this one."""
    code = encode_segments(samples.copy(), settings, Cutting()).in_one_piece()
    if trace.wanted:
        decode(Cursor(code), len(samples), samples.shape[1], bits, trace)
    return code


def decode(cursor: Cursor, signals: int, length: int, bits: int, trace: Trace) -> Int32s:
    model = Model.read(cursor, signals, length)
    explain(model, Coded(), trace)
    return at_stage(model, Coded(), range(signals), Stage.SAMPLES)


def encode_segments(samples: Int32s, settings: Settings, cutting: Cutting) -> Code:
    """Encode the group in segments, overwriting `samples`."""
    if samples.shape[1] < _SHORTEST_PREDICTED:
        steps = np.diff(samples, axis=1).ravel()
        return Code(numbers.encode(np.concatenate([samples[:, 0], steps])), [], [])
    surveyed, is_periodic = survey(samples), find_periodic(samples)
    maps = value_maps.find_maps(samples, surveyed)
    for row, value_map in maps.items():
        value_map.to_indices(samples[row])
        surveyed.renew(row, samples[row])
    *earlier, last = LEVELS[settings.level].attempts
    known = samples, maps, surveyed, is_periodic, cutting
    codes = [*(_encode(*known, each) for each in earlier), _encode(*known, last, overwrites=True)]
    return min(codes, key=lambda code: code.size)


def _encode(
    mapped: Int32s,
    maps: dict[int, ValueMap],
    surveyed: Survey,
    is_periodic: Bools,
    cutting: Cutting,
    attempt: Attempt,
    overwrites: bool = False,
) -> Code:
    apart = _as_runs(mapped, surveyed, attempt)
    if attempt.pattern_share < 1 and mapped.shape[1] >= _SHORTEST_PATTERNED:
        apart |= _as_patterns(mapped, surveyed, is_periodic, apart, attempt.pattern_share)
    modes, parts = [], []
    for row in range(len(mapped)):
        kind, packed = _pack_map(maps.get(row))
        coding, code = apart.get(row, (_PREDICTED, b""))
        modes.append(kind + coding)
        parts += [packed, code]
    lead = b"".join([numbers.encode(modes), *parts])
    if not (live := [row for row in range(len(mapped)) if row not in apart]):
        return Code(lead, [], [])
    found = predicted.encode(_gather(mapped, live, overwrites), attempt, cutting)
    return found._replace(model=lead + found.model)


def _gather(signals: Int32s, rows: list[int], overwrites: bool) -> Int32s:
    """Return the ascending `rows`, copying them only if necessary."""
    first = rows[0]
    if not overwrites and rows[-1] - first >= len(rows):
        return signals[rows]
    for place, row in enumerate(rows, first):
        if place != row:
            signals[place] = signals[row]
    return signals[first : first + len(rows)]


def _as_runs(signals: Int32s, surveyed: Survey, attempt: Attempt) -> Apart:
    repeating = np.flatnonzero(surveyed.repeats > len(signals[0]) // 3).tolist()
    found = ((row, holds.find_runs(signals[row])) for row in repeating)
    return {row: (_RUNS, runs.pack(own, attempt)) for row, own in found if holds.is_held(own)}


def _as_patterns(
    signals: Int32s, surveyed: Survey, is_periodic: Bools, as_runs: Apart, share: float
) -> Apart:
    """Encode by patterns the signals that this makes smaller by at least `share`."""
    length = len(signals[0])
    is_coarse = surveyed.repeats >= _COARSE_REPEATS * length
    is_coarse &= surveyed.step_sum <= _COARSE_STEP * length
    rough_bits = np.log2(1 + 2 * surveyed.step_sum / length)
    is_coarse &= rough_bits[is_coarse].sum() >= share * rough_bits.sum()
    likely = np.flatnonzero(is_coarse | is_periodic).tolist()
    sizes = {row: len(as_runs[row][1]) for row in likely if row in as_runs}
    if live := [row for row in likely if row not in as_runs]:
        sizes.update(zip(live, predicted.rough_sizes(signals[live]), strict=True))
    found: Apart = {}
    lost = 0
    for row in likely:
        if sizes[row] > _FEW_BYTES and (is_periodic[row] or lost < _MOST_LOST_TRIALS):
            code = patterns.encode(signals[row], int((1 - share) * sizes[row]))
            lost = 0 if code else lost + 1
            if code:
                found[row] = _PATTERNS, code
    return found


def _pack_map(value_map: ValueMap | None) -> tuple[int, bytes]:
    if value_map is None:
        return _UNMAPPED, b""
    if isinstance(value_map, Grid):
        return _GRID, varints(*value_map)
    return _TABLE, varint(len(value_map.values)) + numbers.encode_steps(value_map.values)
