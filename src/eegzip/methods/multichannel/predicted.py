"""The core of the multichannel method: linear prediction, then ANS on the errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.coding import ans, numbers
from eegzip.coding.wire import Cursor
from eegzip.errors import DamagedArchiveError
from eegzip.methods.multichannel import filters as stored_filters
from eegzip.methods.multichannel.levels import Attempt, Level
from eegzip.methods.trace import Columns, Trace
from eegzip.predict import holds, linear
from eegzip.predict.fit import fit
from eegzip.predict.holds import Stretches
from eegzip.predict.linear import MARGIN, Filters, Rows
from eegzip.predict.survey import Survey

# The per-sample columns of a dump, for those rows that a trace wants.
Details = dict[int, Columns]


def encode(
    signals: Sequence[Int32s], surveys: Sequence[Survey], level: Level, trace: Trace
) -> tuple[bytes, Details]:
    length = len(signals[0])
    rows = Rows(len(signals), length)
    np.stack(signals, out=rows.samples)
    rows.fill_margins()
    stretches = {
        row: edges
        for row, survey in enumerate(surveys)
        if survey.flat_pieces and len(edges := holds.flat_stretches(signals[row]))
    }
    centre = np.array([survey.total // length for survey in surveys], np.int32)
    step_bits = np.array([survey.step_bits for survey in surveys], np.int32)
    lengths = _coded_lengths(stretches, len(signals), length)

    def try_out(attempt: Attempt) -> tuple[bytes, Filters, Int32s, ans.Plan]:
        filters = fit(rows, centre, step_bits, stretches, attempt.search)
        errors = linear.find_errors(rows, filters)
        for row, edges in stretches.items():
            holds.close_gaps(errors[row, :length], edges)
        # A few signals can have the time that many would take.
        surveyed = attempt.surveyed * max(1, 8 // len(signals))
        plan = ans.choose_plan(errors, lengths, attempt.paces, surveyed)
        return stored_filters.pack(filters) + ans.encode(errors, plan), filters, errors, plan

    code, filters, errors, plan = min(map(try_out, level.attempts), key=lambda tried: len(tried[0]))
    wanted = {row: errors[row, : lengths[row]] for row in range(len(signals)) if trace.wants(row)}
    details = _report(rows, filters, stretches, wanted, plan, trace)
    return _pack_stretches(stretches, len(signals)) + code, details


def decode(cursor: Cursor, signals: int, length: int, trace: Trace) -> tuple[Int32s, Details]:
    stretches = _unpack_stretches(cursor, signals, length)
    filters = stored_filters.unpack(cursor, signals)
    rows = Rows(signals, length)
    lengths = _coded_lengths(stretches, signals, length)
    plan = ans.decode(cursor, lengths, rows.padded, MARGIN)
    wanted = {r: rows.samples[r, : lengths[r]].copy() for r in range(signals) if trace.wants(r)}
    for row, edges in stretches.items():
        holds.open_gaps(rows.samples[row], edges)
    linear.restore(rows, filters, stretches)
    return rows.samples, _report(rows, filters, stretches, wanted, plan, trace)


def _coded_lengths(stretches: Stretches, signals: int, length: int) -> Int64s:
    lengths = np.full(signals, length, np.int64)
    for row, edges in stretches.items():
        lengths[row] -= holds.held_count(edges)
    return lengths


def _pack_stretches(stretches: Stretches, signals: int) -> bytes:
    counts = [len(stretches.get(row, ())) // 2 for row in range(signals)]
    spans = [np.diff(edges, prepend=0) for edges in stretches.values()]
    return numbers.encode(counts) + numbers.encode(np.concatenate(spans) if spans else [])


def _unpack_stretches(cursor: Cursor, signals: int, length: int) -> Stretches:
    most = length // holds.SHORTEST_STRETCH
    counts = 2 * numbers.decode_within(cursor, signals, 0, most, "a count of stretches")
    spans = numbers.decode_within(cursor, int(counts.sum()), 1, length, "a stretch")
    stretches = {}
    ends = np.cumsum(counts)
    for row in np.flatnonzero(counts).tolist():
        stretches[row] = np.cumsum(spans[ends[row] - counts[row] : ends[row]], dtype=np.int64)
        if stretches[row][-1] > length:
            raise DamagedArchiveError("a flat stretch runs past the end of its block")
    return stretches


def _report(
    rows: Rows,
    filters: Filters,
    stretches: Stretches,
    coded_errors: Mapping[int, Int32s],
    plan: ans.Plan,
    trace: Trace,
) -> Details:
    details: Details = {}
    for row, coded in coded_errors.items():
        live = ~holds.held_mask(stretches.get(row, np.zeros(0, np.int64)), rows.length)
        errors, contexts, raw_bits = np.zeros((3, rows.length), np.int32)
        lengths = np.zeros(rows.length)
        errors[live] = coded
        contexts[live], raw_bits[live], lengths[live] = ans.explain(coded, plan, row)
        details[row] = {
            "prediction": rows.samples[row] - errors,
            "error": errors,
            "coding_context": contexts,
            "k": raw_bits,
            "code_length": lengths.round(4),
        }
        _report_filter(filters, row, trace)
    return details


def _report_filter(filters: Filters, row: int, trace: Trace) -> None:
    references = [int(r) for r in filters.references[row] if r >= 0]
    numbered = [trace.signals[reference] for reference in references]
    trace.add("references", row, {"rank": range(len(numbered)), "reference": numbered})
    sources = [(row, 1, filters.own[row])]
    sources += [(r, -filters.ahead, filters.cross[row, i]) for i, r in enumerate(references)]
    level_unit, step_unit = 2.0 ** -int(filters.shift[row]), 2.0 ** int(filters.coarse[row])
    terms = [
        (trace.signals[source], "step", first_lag + place - 1, value * level_unit * step_unit)
        if place
        else (trace.signals[source], "level", 1, value * level_unit)
        for source, first_lag, values in sources
        for place, value in enumerate(values.tolist())
        if value
    ]
    names = "source", "term", "lag", "coefficient"
    trace.add("coefficients", row, {n: [term[i] for term in terms] for i, n in enumerate(names)})
