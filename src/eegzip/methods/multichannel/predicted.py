"""The core of the multichannel method: linear prediction, then ANS on the errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Bools, Int32s
from eegzip.coding import ans, numbers
from eegzip.coding.wire import Cursor, varint
from eegzip.errors import DamagedArchiveError
from eegzip.methods.multichannel import filters as stored_filters
from eegzip.methods.multichannel.levels import QUICK, Attempt
from eegzip.methods.trace import Columns, Trace
from eegzip.methods.wanted import Wanted
from eegzip.predict import holds, linear
from eegzip.predict.fit import fit
from eegzip.predict.holds import Stretches
from eegzip.predict.linear import MARGIN, Filters, Rows

# One filter serves about this many samples. A longer signal is folded into several rows.
_ROW_LENGTH = 1 << 15
_SHORTEST_FOLD = 1024

# The per-sample columns of a dump, for those signals that a trace wants.
Details = dict[int, Columns]


def encode(signals: Sequence[Int32s], attempt: Attempt, trace: Trace) -> tuple[bytes, Details]:
    rows, stretches, filters, errors = _predict(signals, attempt, keep=bool(trace.wanted))
    lengths = stretches.live_lengths()
    # A few signals can have the time that many would take.
    surveyed = attempt.surveyed * max(1, 8 // len(errors))
    plan = ans.choose_plan(errors, lengths, attempt.paces, surveyed)
    traced = {row: errors[row, : lengths[row]] for row in _traced_rows(rows, trace)}
    parts = [varint(rows.folds), _pack_stretches(stretches), stored_filters.pack(filters)]
    code = b"".join([*parts, ans.encode(errors, plan)])
    return code, _report(rows, filters, stretches, traced, plan, trace)


def rough_sizes(signals: Sequence[Int32s]) -> list[int]:
    """About the bytes that each would take."""
    rows, stretches, _, errors = _predict(signals, QUICK)
    plan = ans.choose_plan(errors, stretches.live_lengths(), QUICK.paces, rows.length)
    sizes = plan.bits / 8 + stretches.counts
    return sizes.reshape(rows.folds, -1).sum(axis=0).astype(int).tolist()


def _predict(
    signals: Sequence[Int32s], attempt: Attempt, keep: bool = False
) -> tuple[Rows, Stretches, Filters, Int32s]:
    """The last are the errors, which stand end to end in each row. They take the place of the
    samples, unless it is to `keep` those."""
    length = len(signals[0])
    rows = Rows(len(signals), length, max(round(length / _ROW_LENGTH), 1))
    rows.fill(signals)
    stretches = Stretches.find(rows.samples)
    filters = fit(rows, stretches, attempt.search)
    errors = linear.into_errors(rows.padded.copy() if keep else rows.padded, rows.length, filters)
    stretches.close_gaps(errors)
    return rows, stretches, filters, errors


def decode(
    cursor: Cursor, signals: int, length: int, is_folded: bool, wanted: Wanted, trace: Trace
) -> tuple[Int32s, Details]:
    """Format version 1 has no folds, and one stream of errors."""
    most_folds = max(length // _SHORTEST_FOLD, 1)
    folds = cursor.within(1, most_folds, "a count of folds") if is_folded else 1
    rows = Rows(signals, length, folds)
    stretches = _unpack_stretches(cursor, folds * signals, rows.length)
    filters = stored_filters.unpack(cursor, folds * signals)
    first_fold, last_fold = wanted.start // rows.length, (wanted.stop - 1) // rows.length
    is_wanted: Bools = np.zeros((folds, signals), bool)
    is_wanted[first_fold : last_fold + 1, wanted.rows] = True
    needed = filters.with_references(is_wanted.ravel())
    lengths = stretches.live_lengths()
    plan = ans.decode(cursor, lengths, rows.padded[:, MARGIN:], needed, is_split=is_folded)
    traced = {row: rows.samples[row, : lengths[row]].copy() for row in _traced_rows(rows, trace)}
    linear.restore(rows, filters, stretches, needed, wanted.stop - first_fold * rows.length)
    return rows.unfolded(), _report(rows, filters, stretches, traced, plan, trace)


def _pack_stretches(stretches: Stretches) -> bytes:
    spans, counts = stretches.edges.copy(), stretches.counts
    spans[1:] -= stretches.edges[:-1]
    firsts = stretches.firsts[:-1][counts > 0]
    spans[firsts] = stretches.edges[firsts]
    return numbers.encode(counts // 2) + numbers.encode(spans)


def _unpack_stretches(cursor: Cursor, rows: int, length: int) -> Stretches:
    most = length // holds.SHORTEST_STRETCH
    counts = 2 * numbers.decode_within(cursor, rows, 0, most, "a count of stretches")
    firsts = np.zeros(rows + 1, np.int64)
    np.cumsum(counts, out=firsts[1:])
    totals = np.zeros(firsts[-1] + 1, np.int64)
    np.cumsum(
        numbers.decode_within(cursor, len(totals) - 1, 1, length, "a stretch"), out=totals[1:]
    )
    edges = totals[1:] - np.repeat(totals[firsts[:-1]], counts)
    if len(edges) and edges.max() > length:
        raise DamagedArchiveError("a flat stretch runs past the end of its block")
    return Stretches(firsts, edges, length)


def _traced_rows(rows: Rows, trace: Trace) -> list[int]:
    return [fold * rows.signals + row for row in trace.wanted_rows() for fold in range(rows.folds)]


def _report(
    rows: Rows,
    filters: Filters,
    stretches: Stretches,
    coded_errors: Mapping[int, Int32s],
    plan: ans.Plan,
    trace: Trace,
) -> Details:
    """A signal's tables have rows for each of its folds in turn."""
    by_signal: dict[int, list[dict[str, NDArray[Any]]]] = {}
    for row, coded in coded_errors.items():
        live = ~stretches.mask(row)
        errors, contexts, raw_bits = np.zeros((3, rows.length), np.int32)
        lengths = np.zeros(rows.length)
        errors[live] = coded
        contexts[live], raw_bits[live], lengths[live] = ans.explain(coded, plan, row)
        columns = {"prediction": rows.samples[row] - errors, "error": errors}
        columns |= {"coding_context": contexts, "k": raw_bits, "code_length": lengths.round(4)}
        by_signal.setdefault(row % rows.signals, []).append(columns)
        _report_filter(filters, row, trace.of_signals([*trace.signals] * rows.folds))
    return {
        signal: {
            name: np.hstack([f[name] for f in folds])[: rows.total_length] for name in folds[0]
        }
        for signal, folds in by_signal.items()
    }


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
