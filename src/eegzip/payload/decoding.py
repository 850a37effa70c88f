"""A frame's payload to its block, or to the model of one of its groups.

Restoring the default method goes through here without NumPy.
"""

from __future__ import annotations

import ctypes
from array import array
from collections.abc import Container, Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

from eegzip.coding import general
from eegzip.errors import DamagedArchiveError
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import Group, describe_records, find_groups
from eegzip.methods.multichannel.decoder import Coded, Model
from eegzip.methods.table import METHODS, PLAIN, decoder_numbered
from eegzip.methods.trace import Trace
from eegzip.native import Kernel, address_of
from eegzip.payload.pieces import Payload, Pieces


class Hole(NamedTuple):
    """Some of a block's bytes `start:end` are lost: those `samples` of each of the `signals`."""

    start: int
    end: int
    signals: list[int]
    samples: range


Holes = list[Hole]  # whose bytes may overlap

_FLOAT_CODINGS = "table", "gain", "jittered gain", "leading bits", "", "formula", "leading bits"
_MISFIT = "the frame's segments are not those of its groups"

_read_rests = Kernel("ez_read_rests", "path any any int any int int")
_next_list = Kernel("ez_next_list", "any int any")
_fill_list = Kernel("ez_fill_list", "any int any")
_rest_facts = Kernel("ez_rest_facts", "any int any")


def decode_block(payload: Payload, shape: Shape, trace: Trace) -> bytes | bytearray:
    payload.segments.check()
    return _decode(payload, shape, trace, ())[0]


def decode_what_is_sound(payload: Payload, shape: Shape) -> tuple[bytes | bytearray, Holes]:
    """Decode a damaged frame, and return its block and holes.

    The samples of damaged segments are zeros. A hole's bytes are the records that hold them.
    """
    return _decode(payload, shape, Trace(), {*payload.segments.damaged()})


def without_samples(payload: Payload, shape: Shape) -> bytearray:
    """Return the block with zeros for its samples.

    Only `plain_size` bytes of payload are needed.
    """
    block = bytearray(shape.size)
    Pieces(payload, shape).decode_plain(block)
    return block


def read_model(payload: Payload, shape: Shape, place: int) -> tuple[Model, slice]:
    """Return the model of the group at `place`, and which of the frame's segments are its own."""
    pieces, groups, first = Pieces(payload, shape), find_groups(shape), 0
    pieces.skip_plain()
    for group in groups[:place]:
        if pieces.are_counted:
            first += pieces.skip_counted(group)
        else:
            _read_model(pieces, group, Trace())
    model = _read_model(pieces, groups[place], Trace())
    if first + len(model.ends) > len(payload.segments.sizes):
        raise DamagedArchiveError(_MISFIT)
    return model, slice(first, first + len(model.ends))


def _decode(
    payload: Payload, shape: Shape, trace: Trace, damaged: Container[int]
) -> tuple[bytes | bytearray, Holes]:
    if payload.method == PLAIN:
        return general.unpack(payload.data, shape.size), []
    block, pieces, record_size = bytearray(shape.size), Pieces(payload, shape), shape.record_size
    pieces.decode_plain(block)
    (sizes, _, data), first, holes = payload.segments, 0, []
    offsets = [0, *accumulate(sizes)]
    for group in find_groups(shape):
        own = trace.of_signals(group.signals)
        model, description = _read_model(pieces, group, own), describe_records(group, record_size)
        if first + len(model.ends) > len(sizes):
            raise DamagedArchiveError(_MISFIT)
        for is_damaged, low, high, start, stop in _runs(model, first, damaged):
            if is_damaged:
                run = group.length // shape.records
                records = start // run * record_size, -(-stop // run) * record_size
                holes.append(Hole(*records, group.signals, range(start, stop)))
                continue
            coded = Coded(data, offsets[low], sizes[low:high])
            model.decode(coded, start, stop, block, description, start)
            if own.wanted:
                _explain(model, coded, group, pieces.method, own)
        first += len(model.ends)
    pieces.cursor.finish()
    if first < len(sizes):
        raise DamagedArchiveError(_MISFIT)
    return block, holes


def _runs(
    model: Model, first: int, damaged: Container[int]
) -> Iterator[tuple[bool, int, int, int, int]]:
    """Yield runs of segments as whether they are damaged, their range, and their samples' range.

    The group's segments are the frame's from `first` on.
    """
    if not model.ends:
        yield False, first, first, 0, model.length
    edges, low = [0, *model.ends], first
    for is_damaged, alike in groupby(range(first, first + len(model.ends)), damaged.__contains__):
        high = low + len([*alike])
        yield is_damaged, low, high, edges[low - first], edges[high - first]
        low = high


def _read_model(pieces: Pieces, group: Group, trace: Trace) -> Model:
    size = len(group.signals), group.length
    with pieces.next() as cursor:
        if pieces.method == METHODS["multichannel"].number:
            model = Model.read(cursor, *size, pieces.has_segments)
        else:
            decode = decoder_numbered(pieces.method)
            model = Model(*size, decode(cursor, *size, group.integer_bits, trace))
    if group.type.kind == "f":
        model.read_with(_read_rests, pieces.cursor, group.type.width, pieces.are_counted)
        _unpack_lists(model)
    return model


def _unpack_lists(model: Model) -> None:
    """Decompress the model's tables and strays, since the C code has no inflate or LZMA."""
    facts, number = array("q", [0, 0, 0]), -1
    while (number := _next_list(model.handle, number + 1, address_of(facts))) >= 0:
        address, packed_size, size = facts
        unpacked = general.unpack(ctypes.string_at(address, packed_size), size)
        _fill_list(model.handle, number, unpacked)


def _explain(model: Model, coded: Coded, group: Group, method: int, trace: Trace) -> None:
    from eegzip.methods.multichannel.explain import explain

    if method == METHODS["multichannel"].number:
        explain(model, coded, trace)
    facts = array("q", [0] * 5)
    for row in trace.wanted_rows() if group.type.kind == "f" else ():
        _rest_facts(model.handle, row, address_of(facts))
        names = "coding", "as_singles", "strays", "corrected_samples", "corrected_indices"
        values = _FLOAT_CODINGS[facts[0]], *facts[1:]
        trace.add("floats", row, {name: [value] for name, value in zip(names, values, strict=True)})
