"""A block's bytes to a frame's payload and back, without loss."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Floats, Int32s, UInt8s
from eegzip.coding import general
from eegzip.layout import samples
from eegzip.layout.blocks import Shape
from eegzip.layout.samples import Group
from eegzip.methods.multichannel.levels import LEVELS
from eegzip.methods.table import METHODS, PLAIN, Method, decoder_numbered
from eegzip.methods.trace import Trace
from eegzip.methods.wanted import Wanted
from eegzip.payload import plain_bytes
from eegzip.payload.pieces import Pieces, join_pieces
from eegzip.settings.config import Settings

if TYPE_CHECKING:  # recordings without floats need not wait for their modules
    from eegzip.payload.floats import Recipe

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
) -> tuple[int, bytes]:
    """The method's number and the payload, which is at most one byte longer than `data`."""
    if not shape.samples and shape.records == 1:
        return PLAIN, general.pack(data)
    method = method or METHODS[settings.method]
    records = samples.as_records(data, shape)
    between, codes = encode_plain(records, shape, settings), []
    for group in samples.find_groups(shape):
        values = samples.read_group(records, group)
        rests: list[bytes] = []
        if group.type.kind == "f":
            values, rests = _split_floats(values, [recipes.get(n) for n in group.signals])
        own = trace.of_signals(group.signals)
        codes += [method.encode(values, integer_bits(group), settings, own), *rests]
    number, payload = join_pieces(method.number, between, codes, shape)
    is_default_method = method is METHODS["multichannel"]
    if len(payload) > len(data) or (is_default_method and _may_pack(data, len(payload), settings)):
        packed = general.pack(data)
        if len(packed) < len(payload):
            trace.tables.clear()
            return PLAIN, packed
    return number, payload


def _split_floats(signals: Floats, recipes: list[Recipe | None]) -> tuple[Int32s, list[bytes]]:
    """The integers, which take the place of single floats, and each signal's rest."""
    from eegzip.payload import floats
    from eegzip.payload.formulas import FormulaSearch

    search, rests = FormulaSearch(), []
    is_single = signals.dtype == np.float32
    integers = signals.view(np.int32) if is_single else np.empty(signals.shape, np.int32)
    indices = np.empty(signals.shape[1], np.int32)
    for signal, recipe, row in zip(signals, recipes, integers, strict=True):
        rests.append(floats.split(signal, recipe, indices, search))
        row[:] = indices
    return integers, rests


def encode_plain(records: UInt8s, shape: Shape, settings: Settings) -> bytes:
    """The bytes between the samples."""
    thorough = LEVELS[settings.level].thorough
    return plain_bytes.encode(records, samples.plain_columns(shape), thorough)


def integer_bits(group: Group) -> int:
    """Methods code integers; a float comes to them as one of 32 bits."""
    return min(group.type.bits, 32)


def _may_pack(data: bytes, coded_size: int, settings: Settings) -> bool:
    """Whether a small block may be a test pattern, which packs better than it predicts."""
    if len(data) > _SMALL_BLOCK_BYTES:
        return False
    return settings.level == "best" or general.rough_size(data) < _ROUGH_PACKING * coded_size


def decode_block(number: int, payload: bytes, shape: Shape, trace: Trace) -> UInt8s:
    """The block's bytes, from a payload of the method with that `number`."""
    if number == PLAIN:
        return np.frombuffer(general.unpack(payload, shape.size), np.uint8)
    data, pieces = np.empty(shape.size, np.uint8), Pieces(number, payload, shape)
    records = samples.as_records(data, shape)
    pieces.decode_plain(records)
    for group in samples.find_groups(shape):
        values = _decode_group(pieces, group, trace.of_signals(group.signals), None)
        samples.write_group(records, group, values)
    pieces.finish()
    return data


def decode_group(
    number: int, payload: bytes, shape: Shape, place: int, wanted: Wanted
) -> NDArray[Any]:
    """The samples of the block's group at that `place`, of which only the `wanted` are sure."""
    groups = samples.find_groups(shape)
    pieces = None if number == PLAIN else Pieces(number, payload, shape)
    if pieces is None or not (pieces.are_counted or pieces.is_one_group):
        records = samples.as_records(decode_block(number, payload, shape, Trace()), shape)
        return samples.read_group(records, groups[place])
    pieces.pass_over(groups[:place])
    return _decode_group(pieces, groups[place], Trace(), wanted)


def _decode_group(
    pieces: Pieces, group: Group, trace: Trace, wanted: Wanted | None
) -> NDArray[Any]:
    count = len(group.signals)
    if wanted and group.type.kind == "f":
        wanted = Wanted(wanted.rows, 0, group.length)  # a float's rest needs all its integers
    decode = decoder_numbered(pieces.method, wanted)
    with pieces.next() as cursor:
        integers = decode(cursor, count, group.length, integer_bits(group), trace)
    if group.type.kind != "f":
        return integers
    from eegzip.payload import floats

    is_single = group.type.bits == 32
    # Singles take the place of their integers, unless a dump has yet to show those.
    values = (
        integers.view(np.float32)
        if is_single and not trace.wanted
        else np.empty(integers.shape, samples.working_type(group.type))
    )
    wanted_rows = set(wanted.rows) if wanted else range(count)
    for row in range(count):
        if row not in wanted_rows:
            pieces.skip()
            continue
        with pieces.next() as cursor:
            floats.join(cursor, integers[row].copy(), values[row])
    return values
