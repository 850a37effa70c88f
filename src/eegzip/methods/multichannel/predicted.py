"""The core of the multichannel method: linear prediction, then ANS on the errors, in segments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.coding import ans, numbers
from eegzip.coding.wire import counted, varint
from eegzip.methods.multichannel.filters import pack_filters, pack_restarts
from eegzip.methods.multichannel.levels import QUICK, Attempt
from eegzip.predict import restarts
from eegzip.predict.fit import fit
from eegzip.predict.linear import Errors, Filters, Restarts, find_errors, fold_spans
from eegzip.predict.mixtures import with_mixtures

_FOLD_LENGTH = 1 << 15  # one filter serves about this many samples
# Shorter segments would cost more time than they save: in samples of one signal, and of all.
_SHORTEST_SEGMENT, _LEAST_SEGMENT_SAMPLES = 512, 1 << 14
_CHUNK = 64  # the kernels work on so many samples at a time
_SEGMENT_BYTES = 12  # its sizes, its checksum and its place in the model
_SHORTEST_EPOCH = 16
_USUAL_BITS = 6  # of a sample, where only a guess is needed


class Cutting(NamedTuple):
    """How a group may be cut into segments. The default leaves it whole."""

    share: float = 0.0  # of the size, that cutting may add
    epochs: Sequence[int] = ()  # samples, rising, at which a signal jumps; a segment starts at each


class Code(NamedTuple):
    model: bytes
    segments: list[bytes]
    ends: list[int]  # the sample at which each segment ends

    @property
    def size(self) -> int:
        return len(self.model) + sum(len(segment) + _SEGMENT_BYTES for segment in self.segments)

    def in_one_piece(self) -> bytes:
        """Serialize a group that was not cut into segments."""
        return self.model + b"".join(map(counted, self.segments))


def encode(signals: Int32s, attempt: Attempt, cutting: Cutting) -> Code:
    def attempt_with(unbroken: Int64s) -> tuple[Code, Filters, Int64s]:
        filters = fit(signals, unbroken, attempt.search)
        return _encode(signals, filters, unbroken, attempt, cutting.share), filters, unbroken

    length = signals.shape[1]
    code, filters, unbroken = attempt_with(_unbroken_spans(length, Cutting(cutting.share)))
    if not cutting.epochs:
        return code
    # Epochs may follow one another without a jump, or with one that costs less than a restart.
    by_epoch = attempt_with(_unbroken_spans(length, cutting))
    if by_epoch[0].size < code.size:
        code, filters, unbroken = by_epoch
    if not (mixed := with_mixtures(signals, filters, by_epoch[2])):
        return code
    other = _encode(signals, mixed, unbroken, attempt, cutting.share)
    return other if other.size < code.size else code


def _encode(
    signals: Int32s, filters: Filters, unbroken: Int64s, attempt: Attempt, share: float
) -> Code:
    count = len(signals)
    spans, own_restarts, lanes = _cut(signals, filters, unbroken, share)
    errors = find_errors(signals, filters, own_restarts, spans, skips_flat=True)
    # A few signals can have the time that many would take.
    surveyed = attempt.surveyed * max(1, 8 // len(errors.rows))
    plan = ans.choose_plan(errors.rows, errors.lengths, attempt.paces, surveyed)
    rows = spans[:, 2:] * count + np.arange(count)
    streams = ans.encode(errors.rows, plan, lanes, rows, errors.counts)
    model = varint(len(errors.rows) // count) + pack_filters(filters)
    model += pack_restarts(own_restarts, filters.ahead) + plan.pack(lanes)
    segments = [lead + counted(code) for lead, code in zip(_leads(errors), streams, strict=True)]
    return Code(model, segments, (spans[:, 0] + spans[:, 1]).tolist())


def rough_sizes(signals: Int32s) -> list[int]:
    """Estimate the encoded size of each signal in bytes."""
    spans = _unbroken_spans(signals.shape[1], Cutting(share=1))
    filters = fit(signals, spans, QUICK.search)
    errors = find_errors(signals, filters, Restarts.none(len(filters.table)), spans, True)
    plan = ans.choose_plan(errors.rows, errors.lengths, QUICK.paces, errors.rows.shape[1])
    sizes = plan.bits.reshape(len(spans), -1) / 8 + errors.edge_counts
    return sizes.sum(axis=0).astype(int).tolist()


def _unbroken_spans(length: int, cutting: Cutting) -> Int64s:
    """The start, the length and the fold of each epoch; or without epochs, of each fold."""
    starts = np.array([0, *cutting.epochs], np.int64)
    if 1 < len(starts) <= length // _SHORTEST_EPOCH:
        return np.column_stack([starts, np.diff(starts, append=length), 0 * starts])
    return fold_spans(length, max(round(length / _FOLD_LENGTH), 1) if cutting.share else 1)


def _cut(
    signals: Int32s, filters: Filters, unbroken: Int64s, share: float
) -> tuple[Int64s, Restarts, int]:
    """The spans of the segments, the restarts, and the count of lanes."""
    shortest = max(_SHORTEST_SEGMENT, _LEAST_SEGMENT_SAMPLES / len(signals))
    if len(unbroken) == 1 and (not share or signals.shape[1] < 2 * shortest):
        lanes = ans.choose_lanes(signals.size, signals.size * _USUAL_BITS / 8)
        return unbroken, restarts.for_one_segment(signals, filters), lanes
    trial = restarts.try_out(signals, filters, unbroken)
    size = trial.sample_bits * signals.shape[1] / 8
    lanes = ans.choose_lanes(signals.size, size, len(unbroken))
    if lanes * ans.LANE_BYTES * len(unbroken) > 2 * share * size:  # too much even without cuts
        lanes = min(lanes, ans.FEWER_LANES)
    bits = trial.restart_bits + 8 * (lanes * ans.LANE_BYTES + _SEGMENT_BYTES)
    shortest = max(shortest, bits / (share * trial.sample_bits))
    spans = []
    for start, length, fold in unbroken.tolist():
        count = max(int(length / shortest), 1)
        cuts = [round(length * i / count / _CHUNK) * _CHUNK for i in range(count)]
        spans += [(start + low, high - low, fold) for low, high in pairwise([*cuts, length])]
    return np.array(spans, np.int64), trial.restarts, lanes


def _leads(errors: Errors) -> Iterator[bytes]:
    """What each segment has before its ANS stream: its flat stretches, and its low bits."""
    edge_ends, low_bits = np.cumsum(errors.edge_counts.sum(axis=1)), errors.low_bits.tobytes()
    ranges = (pairwise([0, *ends.tolist()]) for ends in (edge_ends, errors.low_bit_ends))
    for counts, (first, end), (low, high) in zip(errors.edge_counts, *ranges, strict=True):
        stretches = _pack_stretches(counts, errors.edges[first:end]) if end > first else b""
        yield varint(bool(stretches)) + stretches + counted(low_bits[low:high])


def _pack_stretches(counts: Int32s, edges: Int32s) -> bytes:
    spans, firsts = edges.copy(), (counts.cumsum() - counts)[counts > 0]
    spans[1:] -= edges[:-1]
    spans[firsts] = edges[firsts]
    return numbers.encode(counts // 2) + numbers.encode(spans)
