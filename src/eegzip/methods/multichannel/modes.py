"""Sorts a group's signals into the ways that the multichannel method codes them.

Sparse ones are first mapped to dense values. Held ones are then told as runs, and coarse or
periodic ones by their patterns. All the others go to `predicted` together.
"""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Bools, Int32s
from eegzip.coding import numbers, patterns
from eegzip.coding.wire import Cursor, varint, varints
from eegzip.methods.multichannel import predicted, runs
from eegzip.methods.multichannel.levels import LEVELS, Attempt
from eegzip.methods.trace import SAMPLES, Trace
from eegzip.methods.wanted import Wanted
from eegzip.predict import holds, value_maps
from eegzip.predict.survey import Survey, find_periodic, survey
from eegzip.predict.value_maps import Grid, Table, ValueMap
from eegzip.settings.config import Settings

# A signal's mode is the sum of how it is coded and how it is mapped.
# Only format version 1 wrote the first coding.
_UNFOLDED, _RUNS, _PREDICTED, _PATTERNS = 0, 1, 6, 7
_UNMAPPED, _GRID, _TABLE = 0, 2, 4
_CODING_NAMES = {
    _UNFOLDED: "predicted",
    _RUNS: "runs",
    _PREDICTED: "predicted",
    _PATTERNS: "patterns",
}
_MAP_NAMES = {_UNMAPPED: "none", _GRID: "grid", _TABLE: "table"}
_MODES = {coding + kind: (coding, kind) for coding in _CODING_NAMES for kind in _MAP_NAMES}

# Fewer samples than these cannot pay for a filter, or teach a pattern.
_SHORTEST_PREDICTED, _SHORTEST_PATTERNED = 24, 1024
# A signal is coarse if this share of its steps is 0, and their mean size is no more than that.
_COARSE_REPEATS, _COARSE_STEP = 0.4, 1.5
_FEW_BYTES = 100  # that patterns are not tried for
_MOST_LOST_TRIALS = 3

Apart = dict[int, tuple[int, bytes]]  # by row: the coding and the code of what is not predicted


def encode(samples: Int32s, bits: int, settings: Settings, trace: Trace) -> bytes:
    if samples.shape[1] < _SHORTEST_PREDICTED:
        return _encode_short(samples, trace)
    mapped, surveyed = list(samples), survey(samples)
    maps = value_maps.find_maps(samples, surveyed)
    for row, value_map in maps.items():
        mapped[row] = samples[row].copy()
        value_map.to_indices(mapped[row])
        surveyed.renew(row, mapped[row])
    is_periodic = find_periodic(samples)

    def try_out(attempt: Attempt) -> tuple[bytes, Trace]:
        own = trace.apart()
        return _encode(samples, mapped, maps, surveyed, is_periodic, attempt, own), own

    code, own = min(map(try_out, LEVELS[settings.level].attempts), key=lambda t: len(t[0]))
    trace.tables.extend(own.tables)
    return code


def _encode(
    samples: Int32s,
    mapped: list[Int32s],
    maps: dict[int, ValueMap],
    surveyed: Survey,
    is_periodic: Bools,
    attempt: Attempt,
    trace: Trace,
) -> bytes:
    apart = _as_runs(mapped, surveyed, attempt)
    if attempt.pattern_share < 1 and samples.shape[1] >= _SHORTEST_PATTERNED:
        apart |= _as_patterns(mapped, surveyed, is_periodic, apart, attempt.pattern_share)
    modes, parts = [], []
    for row in range(len(samples)):
        kind, packed = _pack_map(maps.get(row))
        coding, code = apart.get(row, (_PREDICTED, b""))
        modes.append(kind + coding)
        parts += [packed, code]
    live = [row for row in range(len(samples)) if row not in apart]
    details: predicted.Details = {}
    if live:
        code, details = predicted.encode(
            [mapped[row] for row in live], attempt, trace.of_rows(live)
        )
        parts.append(code)
    _report(samples, mapped, modes, {live[row]: d for row, d in details.items()}, trace)
    return b"".join([numbers.encode(modes), *parts])


def _as_runs(signals: list[Int32s], surveyed: Survey, attempt: Attempt) -> Apart:
    repeating = np.flatnonzero(surveyed.repeats > len(signals[0]) // 3).tolist()
    found = ((row, holds.find_runs(signals[row])) for row in repeating)
    return {row: (_RUNS, runs.pack(own, attempt)) for row, own in found if holds.is_held(own)}


def _as_patterns(
    signals: list[Int32s], surveyed: Survey, is_periodic: Bools, as_runs: Apart, share: float
) -> Apart:
    """Those signals that their patterns shrink by `share` of what they would take otherwise."""
    length = len(signals[0])
    is_coarse = surveyed.repeats >= _COARSE_REPEATS * length
    is_coarse &= surveyed.step_sum <= _COARSE_STEP * length
    rough_bits = np.log2(1 + 2 * surveyed.step_sum / length)
    is_coarse &= rough_bits[is_coarse].sum() >= share * rough_bits.sum()
    likely = np.flatnonzero(is_coarse | is_periodic).tolist()
    sizes = {row: len(as_runs[row][1]) for row in likely if row in as_runs}
    if live := [row for row in likely if row not in as_runs]:
        sizes.update(zip(live, predicted.rough_sizes([signals[row] for row in live]), strict=True))
    found: Apart = {}
    lost = 0
    for row in likely:
        if sizes[row] > _FEW_BYTES and (is_periodic[row] or lost < _MOST_LOST_TRIALS):
            code = patterns.encode(signals[row], int((1 - share) * sizes[row]))
            lost = 0 if code else lost + 1
            if code:
                found[row] = _PATTERNS, code
    return found


def decode(
    cursor: Cursor, signals: int, length: int, bits: int, trace: Trace, wanted: Wanted | None = None
) -> Int32s:
    if length < _SHORTEST_PREDICTED:
        return _decode_short(cursor, signals, length, trace)
    wanted = wanted or Wanted.all_of(signals, length)
    wanted_rows = set(wanted.rows)
    modes = numbers.decode_within(cursor, signals, 0, max(_MODES), "a signal's mode").tolist()
    maps: dict[int, ValueMap] = {}
    apart: dict[int, Int32s] = {}
    live = []
    for row, (coding, kind) in enumerate(map(_MODES.__getitem__, modes)):
        if kind != _UNMAPPED:
            maps[row] = _unpack_map(cursor, kind, length)
        if coding == _RUNS:
            apart[row] = runs.unpack(cursor, length)
        elif coding == _PATTERNS:
            code = cursor.counted()
            if row in wanted_rows:
                apart[row] = patterns.decode(code, length)
        else:
            live.append(row)
    samples, details = np.empty((0, length), np.int32), predicted.Details()
    if live:
        is_folded = _MODES[modes[live[0]]][0] == _PREDICTED
        among_live = wanted._replace(rows=[i for i, row in enumerate(live) if row in wanted_rows])
        samples, details = predicted.decode(
            cursor, len(live), length, is_folded, among_live, trace.of_rows(live)
        )
    if len(live) < signals:
        apart.update(zip(live, samples, strict=True))
        samples = np.empty((signals, length), np.int32)
        for row in wanted_rows:
            samples[row] = apart[row]
    mapped = samples.copy() if trace.wanted else samples
    for row in maps.keys() & wanted_rows:
        maps[row].to_values(samples[row])
    _report(samples, mapped, modes, {live[row]: d for row, d in details.items()}, trace)
    return samples


def _encode_short(samples: Int32s, trace: Trace) -> bytes:
    _report(samples, samples, [_RUNS] * len(samples), {}, trace)
    steps = np.diff(samples, axis=1)
    return numbers.encode(np.concatenate([samples[:, 0], steps.ravel()]))


def _decode_short(cursor: Cursor, signals: int, length: int, trace: Trace) -> Int32s:
    first, steps = np.split(numbers.decode(cursor, signals * length), [signals])
    table = np.column_stack([first, steps.reshape(signals, length - 1)])
    samples = np.cumsum(table, axis=1, dtype=np.int32)
    _report(samples, samples, [_RUNS] * signals, {}, trace)
    return samples


def _pack_map(value_map: ValueMap | None) -> tuple[int, bytes]:
    if value_map is None:
        return _UNMAPPED, b""
    if isinstance(value_map, Grid):
        return _GRID, varints(*value_map)
    return _TABLE, varint(len(value_map.values)) + numbers.encode_steps(value_map.values)


def _unpack_map(cursor: Cursor, kind: int, length: int) -> ValueMap:
    if kind == _GRID:
        return Grid(cursor.within(0, 2**31 - 1, "an origin"), cursor.within(2, 2**31 - 1, "a step"))
    return Table(numbers.decode_steps(cursor, cursor.within(1, length, "a table's size")))


def _report(
    samples: Int32s,
    mapped: Int32s | list[Int32s],
    modes: list[int],
    details: predicted.Details,
    trace: Trace,
) -> None:
    for row in trace.wanted_rows():
        coding, kind = _MODES[modes[row]]
        trace.add(
            "modes", row, {"coding": [_CODING_NAMES[coding]], "value_map": [_MAP_NAMES[kind]]}
        )
        # Runs and patterns have no code for each sample: their bits belong to the whole block.
        steps, zeros = np.diff(mapped[row], prepend=np.int32(0)), np.zeros(len(mapped[row]), int)
        columns = details.get(row) or {
            "prediction": mapped[row] - steps,
            "error": steps,
            **dict.fromkeys(("coding_context", "k", "code_length"), zeros),
        }
        trace.add(SAMPLES, row, {"sample": samples[row], "mapped": mapped[row], **columns})
