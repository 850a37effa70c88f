"""The multichannel method: each signal is predicted from its past and from earlier signals.

This module sorts a group's signals. Sparse ones are mapped to dense values. Held ones are
told as runs. All the others go to `predicted` together.
"""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Int32s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, varint, varints
from eegzip.errors import DamagedArchiveError
from eegzip.methods.multichannel import predicted
from eegzip.methods.multichannel.levels import LEVELS, Level
from eegzip.methods.trace import SAMPLES, Trace
from eegzip.predict import holds, value_maps
from eegzip.predict.holds import Runs
from eegzip.predict.survey import survey
from eegzip.predict.value_maps import Grid, Table, ValueMap
from eegzip.settings.config import Settings

# A signal's mode is the sum of how it is coded and how it is mapped.
_PREDICTED, _RUNS = 0, 1
_UNMAPPED, _GRID, _TABLE = 0, 2, 4
# How the values of runs are coded.
_AS_STEPS, _AS_SIGNAL = range(2)
# Fewer samples than this cannot pay for a filter.
_SHORTEST_PREDICTED = 24


def encode(samples: Int32s, bits: int, settings: Settings, trace: Trace) -> bytes:
    level = LEVELS[settings.level]
    length = samples.shape[1]
    if length < _SHORTEST_PREDICTED:
        return _encode_short(samples, trace)
    signals, surveys = list(samples), survey(samples)
    modes = np.zeros(len(signals), np.int32)
    parts = []
    for row, sparse in enumerate(value_maps.looks_sparse(samples)):
        value_map = value_maps.find_map(signals[row]) if sparse else None
        if value_map is not None:
            signals[row] = value_map.to_indices(signals[row])
            surveys[row] = survey(signals[row][None])[0]
            modes[row] = _GRID if isinstance(value_map, Grid) else _TABLE
            parts.append(_pack_map(value_map))
        if surveys[row].repeats > length // 3 and holds.is_held(
            runs := holds.find_runs(signals[row])
        ):
            modes[row] += _RUNS
            parts.append(_pack_runs(runs, level))
    live = np.flatnonzero(modes % 2 == _PREDICTED).tolist()
    details: predicted.Details = {}
    if live:
        chosen = [signals[row] for row in live], [surveys[row] for row in live]
        code, details = predicted.encode(*chosen, level, trace.of_rows(live))
        parts.append(code)
    _report(samples, signals, modes, {live[row]: d for row, d in details.items()}, trace)
    return b"".join([numbers.encode(modes), *parts])


def decode(cursor: Cursor, signals: int, length: int, bits: int, trace: Trace) -> Int32s:
    if length < _SHORTEST_PREDICTED:
        return _decode_short(cursor, signals, length, trace)
    modes = numbers.decode_within(cursor, signals, 0, _TABLE + _RUNS, "a signal's mode")
    maps: dict[int, ValueMap] = {}
    held: dict[int, Int32s] = {}
    for row in np.flatnonzero(modes).tolist():
        if modes[row] >= _GRID:
            maps[row] = _unpack_map(cursor, modes[row] - modes[row] % 2, length)
        if modes[row] % 2 == _RUNS:
            held[row] = _unpack_runs(cursor, length)
    live = [row for row in range(signals) if row not in held]
    indices, details = np.empty((0, length), np.int32), predicted.Details()
    if live:
        indices, details = predicted.decode(cursor, len(live), length, trace.of_rows(live))
    samples = indices
    if held or maps:
        samples = np.empty((signals, length), np.int32)
        samples[live] = indices
    coded = dict(zip(live, indices, strict=True)) | held
    for row in maps.keys() | held.keys():
        samples[row] = maps[row].to_values(coded[row]) if row in maps else coded[row]
    rows = [coded[row] for row in range(signals)]
    _report(samples, rows, modes, {live[row]: d for row, d in details.items()}, trace)
    return samples


def _encode_short(samples: Int32s, trace: Trace) -> bytes:
    _report(samples, list(samples), np.full(len(samples), _RUNS), {}, trace)
    steps = np.diff(samples, axis=1)
    return numbers.encode(np.concatenate([samples[:, 0], steps.ravel()]))


def _decode_short(cursor: Cursor, signals: int, length: int, trace: Trace) -> Int32s:
    first, steps = np.split(numbers.decode(cursor, signals * length), [signals])
    table = np.column_stack([first, steps.reshape(signals, length - 1)])
    samples = np.cumsum(table, axis=1, dtype=np.int32)
    _report(samples, list(samples), np.full(signals, _RUNS), {}, trace)
    return samples


def _pack_map(value_map: ValueMap) -> bytes:
    if isinstance(value_map, Grid):
        return varints(*value_map)
    return varint(len(value_map.values)) + _pack_steps(value_map.values)


def _unpack_map(cursor: Cursor, kind: int, length: int) -> ValueMap:
    if kind == _GRID:
        return Grid(cursor.within(0, 2**31 - 1, "an origin"), cursor.within(2, 2**31 - 1, "a step"))
    return Table(_unpack_steps(cursor, cursor.within(1, length, "a table's size")))


def _pack_runs(runs: Runs, level: Level) -> bytes:
    choices = [varint(_AS_STEPS) + _pack_steps(runs.values)]
    if len(runs.values) >= 8 * _SHORTEST_PREDICTED:
        code, _ = predicted.encode([runs.values], survey(runs.values[None]), level, Trace())
        choices.append(varint(_AS_SIGNAL) + code)
    return varint(len(runs.values)) + numbers.encode(runs.lengths[:-1]) + min(choices, key=len)


def _unpack_runs(cursor: Cursor, length: int) -> Int32s:
    count = cursor.within(1, length, "a count of runs")
    lengths = numbers.decode_within(cursor, count - 1, 1, length, "a run's length")
    last = length - int(lengths.sum(dtype=np.int64))
    if last < 1:
        raise DamagedArchiveError("the runs are longer than their block")
    if cursor.within(_AS_STEPS, _AS_SIGNAL, "the coding of runs") == _AS_STEPS:
        values = _unpack_steps(cursor, count)
    else:
        values = predicted.decode(cursor, 1, count, Trace())[0][0]
    return np.repeat(values, np.append(lengths, last))


def _pack_steps(values: Int32s) -> bytes:
    return numbers.encode(np.diff(values, prepend=np.int32(0)))


def _unpack_steps(cursor: Cursor, count: int) -> Int32s:
    return np.cumsum(numbers.decode(cursor, count), dtype=np.int32)


def _report(
    samples: Int32s, coded: list[Int32s], modes: Int32s, details: predicted.Details, trace: Trace
) -> None:
    for row in filter(trace.wants, range(len(samples))):
        mapping = {_UNMAPPED: "none", _GRID: "grid", _TABLE: "table"}[modes[row] - modes[row] % 2]
        coding = "runs" if modes[row] % 2 == _RUNS else "predicted"
        trace.add("modes", row, {"coding": [coding], "value_map": [mapping]})
        # Runs have no code for each sample: their bits belong to the block as a whole.
        steps, zeros = np.diff(coded[row], prepend=np.int32(0)), np.zeros(len(coded[row]), int)
        columns = details.get(row) or {
            "prediction": coded[row] - steps,
            "error": steps,
            **dict.fromkeys(("coding_context", "k", "code_length"), zeros),
        }
        trace.add(SAMPLES, row, {"sample": samples[row], "mapped": coded[row], **columns})
