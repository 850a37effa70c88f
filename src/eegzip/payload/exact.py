"""Encodes a block's bytes as a frame's payload, without loss. `decoding` reverses it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from eegzip.array_types import Int32s, UInt8s
from eegzip.coding import general, numbers
from eegzip.coding.wire import varint
from eegzip.layout import samples
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import Group, find_groups, plain_columns
from eegzip.methods.multichannel.levels import LEVELS
from eegzip.methods.multichannel.modes import encode_segments
from eegzip.methods.multichannel.predicted import Code, Cutting
from eegzip.methods.table import METHODS, PLAIN, Method
from eegzip.methods.trace import Trace
from eegzip.payload import plain_bytes
from eegzip.payload.decoding import decode_block
from eegzip.payload.pieces import Payload, join_pieces
from eegzip.settings.config import Settings

if TYPE_CHECKING:  # recordings without floats need not wait for their modules
    from eegzip.payload.floats import Recipe, Rest

Recipes = Mapping[int, "Recipe | None"]  # by the numbers of float signals
NO_RECIPES: Recipes = MappingProxyType({})

_SMALL_BLOCK_BYTES = 1 << 18
# A thorough packing can be this much smaller than a rough one.
_ROUGH_PACKING = 1.5


def encode_block(
    data: bytes,
    shape: Shape,
    settings: Settings,
    trace: Trace,
    method: Method | None = None,
    recipes: Recipes = NO_RECIPES,
    epochs: Sequence[int] = (),
) -> Payload:
    """Return the payload of a block, which is at most one byte longer than `data`.

    `epochs` are the ascending positions after 0 at which a new epoch begins.
    """
    if not shape.samples and shape.records == 1:
        return Payload(PLAIN, general.pack(data))
    method = method or METHODS[settings.method]
    is_default_method = method is METHODS["multichannel"]
    records, coded = samples.as_records(data, shape), []
    for group in find_groups(shape):
        integers, rests = _read_integers(records, group, recipes)
        if is_default_method:
            starts = [start for start in epochs if start < group.length]
            cutting = Cutting(LEVELS[settings.level].cutting_share, starts)
            code = encode_segments(integers, settings, cutting)
        else:
            own = Trace(signals=group.signals)  # the live method knows its signals by that
            code = Code(method.encode(integers, group.integer_bits, settings, own), [], [])
        coded.append((code, rests))
        del integers
    pieces, segments = _arrange(coded)
    payload = join_pieces(
        method.number, encode_plain(records, shape, settings), pieces, shape, segments
    )
    if payload.size > len(data) or (is_default_method and _may_pack(data, payload.size, settings)):
        payload = min(payload, Payload(PLAIN, general.pack(data)), key=lambda each: each.size)
    if trace.wanted:
        decode_block(payload, shape, trace)
    return payload


def _read_integers(records: UInt8s, group: Group, recipes: Recipes) -> tuple[Int32s, list[Rest]]:
    """Return the integers that a method encodes, and for floats each signal's rest."""
    values = samples.read_group(records, group)
    if group.type.kind != "f":
        return values, []
    from eegzip.payload import floats
    from eegzip.payload.formulas import FormulaSearch

    search, integers = FormulaSearch(), np.empty(values.shape, np.int32)
    rows = zip(values, map(recipes.get, group.signals), integers, strict=True)
    return integers, [floats.split(*row, search) for row in rows]


def _arrange(coded: list[tuple[Code, list[Rest]]]) -> tuple[list[bytes], list[bytes]]:
    """Return the pieces and the segments of all groups. A lone segment stays in its model."""
    has_segments = any(len(code.segments) > 1 for code, _ in coded)
    pieces: list[bytes] = []
    segments: list[bytes] = []
    for code, rests in coded:
        if len(code.segments) <= 1:
            pieces.append(varint(0) * has_segments + code.in_one_piece())
            pieces += [rest.in_one_piece() for rest in rests]
            continue
        lengths = numbers.encode_steps(np.diff(code.ends[:-1], prepend=0).astype(np.int32))
        pieces += [varint(len(code.ends)) + lengths + code.model, *(rest.model for rest in rests)]
        low_bits = [rest.low_bits.cut(code.ends) for rest in rests if rest.low_bits]
        segments += map(b"".join, zip(code.segments, *low_bits, strict=True))
    return pieces, segments


def encode_plain(records: UInt8s, shape: Shape, settings: Settings) -> bytes:
    """Encode the bytes of the records that are not samples."""
    thorough = LEVELS[settings.level].thorough
    return plain_bytes.encode(records, plain_columns(shape), thorough)


def _may_pack(data: bytes, coded_size: int, settings: Settings) -> bool:
    """Return whether a small block may be a test pattern, which is better packed than predicted."""
    if len(data) > _SMALL_BLOCK_BYTES:
        return False
    return settings.level == "best" or general.rough_size(data) < _ROUGH_PACKING * coded_size
