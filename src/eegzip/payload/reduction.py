"""Encodes a block with a bounded error, and computes the bytes that it will decode to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Floats, Int32s
from eegzip.layout import samples
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import find_groups
from eegzip.layout.model import BYTES
from eegzip.methods.bounds import Bound
from eegzip.methods.table import LOSSY_METHODS, METHODS, Method
from eegzip.methods.trace import Trace
from eegzip.payload import floats
from eegzip.payload.exact import encode_block, encode_plain
from eegzip.payload.formulas import FormulaSearch
from eegzip.payload.grids import Formula
from eegzip.payload.pieces import Payload, join_pieces
from eegzip.settings.config import Settings

# Below this share of a guess at the exact size, it is not worth the time to find that size.
_SURE_GAIN = 0.6
_SHORTEST_RUN = 1024
_LEAST_GAIN = 0.99  # a smaller saving counts as none


class Reduced(NamedTuple):
    payload: Payload
    restored: bytes


def reduce_block(
    data: bytes, shape: Shape, settings: Settings, trace: Trace, bounds: Sequence[Bound]
) -> Reduced:
    """Encode a block within the `bounds` of its signals, or exactly if loss would save nothing."""
    exact = METHODS["classic" if settings.method == "classic" else "multichannel"]
    reduced = _reduce(data, shape, settings, trace, bounds) if shape.samples else None
    if reduced and reduced.restored == data:
        reduced = None
    exact_size = _guess_exact_size(data, shape, settings, exact) if reduced else 0
    if reduced and reduced.payload.size < _SURE_GAIN * exact_size:
        return reduced
    own = trace.apart()
    payload = encode_block(data, shape, settings, own, exact)
    if reduced and reduced.payload.size < _LEAST_GAIN * payload.size:
        return reduced
    trace.tables[:] = own.tables
    return Reduced(payload, data)


def _guess_exact_size(data: bytes, shape: Shape, settings: Settings, exact: Method) -> float:
    """Estimate the lossless size from a sixteenth of the records. Return 0 if they are too few."""
    run = shape.records // 64
    if run * max(field.length for field in shape.fields if field.type != BYTES) < _SHORTEST_RUN:
        return 0
    records = samples.as_records(data, shape)
    some = b"".join(
        records[first : first + run].tobytes() for first in range(7 * run, 64 * run, 16 * run)
    )
    quick = replace(settings, level="fast")
    payload = encode_block(some, shape._replace(records=4 * run), quick, Trace(), exact)
    return payload.size * len(data) / len(some)


def _reduce(
    data: bytes, shape: Shape, settings: Settings, trace: Trace, bounds: Sequence[Bound]
) -> Reduced:
    number, reduce, _ = LOSSY_METHODS[settings.method]
    records = samples.as_records(data, shape).copy()
    between, parts = encode_plain(records, shape, settings), []
    for group in find_groups(shape):
        values, own = samples.read_group(records, group), [bounds[n] for n in group.signals]
        arguments = group.integer_bits, settings, trace.of_signals(group.signals)
        if group.type.kind == "f":
            indices, search = np.empty(values.shape, np.int32), FormulaSearch()
            rests = [_quantize(*each, search) for each in zip(values, own, indices, strict=True)]
            parts += [reduce(indices, *arguments, [Bound()] * len(own))[0], *rests]
        else:
            code, values = reduce(values, *arguments, list(map(_unless_marked, values, own)))
            parts.append(code)
        samples.write_group(records, group, values)
    return Reduced(join_pieces(number, between, parts, shape), records.tobytes())


def _unless_marked(signal: NDArray[Any], bound: Bound) -> Bound:
    return Bound() if bound.marker is not None and bound.marker in signal else bound


def _quantize(signal: Floats, bound: Bound, indices: Int32s, search: FormulaSearch) -> bytes:
    """As `floats.split`, once it has moved `signal` onto a grid. NaN and the infinities stay."""
    exact = floats.split(signal, None, indices, search).in_one_piece()
    finite = np.isfinite(signal)
    values = signal[finite].astype(np.float64)
    with np.errstate(all="ignore"):
        # A grid point is rounded to the type, which must not carry it past half a step.
        step = bound.float_step - float(np.spacing(np.abs(signal[finite]).max(initial=0)))
        if not (len(values) and bound.float_step / 2 < step < np.inf):
            return exact
        # Integers times a coarser gain are smaller as they are.
        is_coarser = np.ptp(indices.astype(np.int64)) <= np.ptp(values) / step
        if is_coarser and len(exact) < len(signal) / 8:
            return exact
        low = float(values.min())
        moved = (np.rint((values - low) / step) * step + low).astype(signal.dtype)
        signal[finite] = np.where(np.abs(moved - values) <= bound.float_step / 2, moved, values)
    return floats.split_on(signal, Formula(step, low), indices)
