"""The bodies of the parameter and header sections."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from eegzip.coding import general
from eegzip.coding.wire import Cursor, counted, varint, varints
from eegzip.container import limits, tilings, transcripts
from eegzip.errors import DamagedArchiveError, InputError, UnsupportedArchiveError
from eegzip.layout.model import SAMPLE_TYPES, Deflated, Field, Layout, Member, Region

# No deflated part begins so, because none is empty.
_MORE = b"\0\0"
_FILE, _FOLDER, _GZIP = range(3)  # the kinds of members


def pack_parameters(parameters: Mapping[str, object]) -> bytes:
    """Return the settings as `key=value` text. It is for people, and decoding does not use it."""

    def spell(value: object) -> str:
        return ",".join(map(str, value)) if isinstance(value, tuple) else str(value).lower()

    return " ".join(
        f"{key}={spell(value).replace(' ', '_')}" for key, value in parameters.items()
    ).encode()


def unpack_parameters(body: bytes) -> dict[str, str]:
    words = (word.partition("=") for word in body.decode(errors="replace").split())
    return {key: value for key, _, value in words}


def pack_layout(layout: Layout) -> bytes:
    """Return the body of the header section, or raise if a reader would refuse it."""
    body = pack_plain(spell_layout(layout))
    try:
        unpack_layout(body)
    except InputError as error:
        raise InputError(f"no archive can hold this recording: it {error}") from None
    return body


def pack_plain(plain: bytes) -> bytes:
    return varint(len(plain)) + general.pack(plain)


def spell_layout(layout: Layout) -> bytes:
    parts = [counted(layout.format.encode()), varint(len(layout.members))]
    for member in layout.members:
        parts += [counted(member.name.encode(errors="surrogateescape")), _optional(member.size)]
        parts += [counted(member.head), varint(len(member.regions))]
        for region in member.regions:
            parts += [varint(region.offset), _optional(region.size), varint(len(region.fields))]
            parts += [varints(f.type.code, f.length, f.signals) for f in region.fields]
    parts += map(_spell_deflated, layout.members[0].deflated)
    if any(m.tilings or m.transcript or m.gzip or m.is_folder for m in layout.members):
        parts.append(_MORE)
        parts += [_spell_kind(m) + tilings.spell(m.tilings) for m in layout.members]
    if any(member.transcript for member in layout.members):
        parts += [transcripts.spell(member.transcript) for member in layout.members]
    return b"".join(parts)


def _spell_deflated(span: Deflated) -> bytes:
    sizes = varints(span.offset, span.size, span.stored_size)
    recipe = varints(span.level, span.flush_bytes, span.ends_flushed)
    return sizes + counted(span.lead) + counted(span.tail) + recipe


def _spell_kind(member: Member) -> bytes:
    if member.gzip:
        return varint(_GZIP) + _spell_deflated(member.gzip)
    return varint(_FOLDER if member.is_folder else _FILE)


def unpack_layout(body: bytes) -> Layout:
    outer = Cursor(body)
    size = outer.at_most(limits.MAX_HEADER_BYTES, "bytes of header")
    cursor = Cursor(general.unpack(outer.rest(), size))
    format_name = _name(cursor)
    members = []
    budget = _Budget()
    for _ in range(cursor.at_most(limits.MAX_MEMBERS, "files")):
        members.append(_member(cursor, budget))
    if not members:
        raise DamagedArchiveError("the header lists no file")
    deflated = _deflated(cursor)
    if cursor.remaining:
        cursor.skip(len(_MORE))
        members = [_with_more(cursor, member) for member in members]
    if cursor.remaining:
        members = [replace(m, transcript=transcripts.read(cursor, m)) for m in members]
        cursor.finish()
    if sum(bool(member.transcript) for member in members) > 1:
        raise DamagedArchiveError("has more than one transcript")
    members[0] = main = replace(members[0], deflated=deflated)
    unpacked = range(len(main.head), (main.size or 0) - main.rearranged_growth + 1)
    if not all(s.offset in unpacked and s.offset + s.size in unpacked for s in deflated):
        raise DamagedArchiveError("has a deflated part outside its file")
    for member in members:
        if member.gzip and (
            member.gzip.offset or member.size != member.gzip.stored_size + member.growth
        ):
            raise DamagedArchiveError("has a gzip wrapper that does not fit its file")
    return Layout(format_name, tuple(members))


def _with_more(cursor: Cursor, member: Member) -> Member:
    kind = cursor.within(_FILE, _GZIP, "a member's kind")
    is_folder, gzip = kind == _FOLDER, _read_deflated(cursor, 0) if kind == _GZIP else None
    if is_folder and member.size != 0:
        raise DamagedArchiveError("has a folder with bytes")
    member = replace(member, is_folder=is_folder, gzip=gzip, tilings=tilings.read(cursor))
    if fault := tilings.find_fault(member):
        raise DamagedArchiveError(fault)
    return member


def _deflated(cursor: Cursor) -> tuple[Deflated, ...]:
    spans: list[Deflated] = []
    end = 0
    while cursor.remaining and cursor.peek(len(_MORE)) != _MORE:
        if len(spans) == limits.MAX_REGIONS:
            raise UnsupportedArchiveError(f"declares more than {len(spans):,} deflated parts")
        spans.append(_read_deflated(cursor, end))
        end = spans[-1].offset + spans[-1].size
    return tuple(spans)


def _read_deflated(cursor: Cursor, least_offset: int) -> Deflated:
    offset = cursor.within(least_offset, limits.MAX_FILE_BYTES, "a deflated part's offset")
    size = cursor.within(1, limits.MAX_FILE_BYTES - offset, "a deflated part's size")
    stored = cursor.at_most(limits.MAX_FILE_BYTES, "bytes in a file")
    lead, tail, level = cursor.counted(), cursor.counted(), cursor.within(1, 9, "a level")
    flush_bytes, ends_flushed = cursor.varint(), bool(cursor.within(0, 1, "a switch"))
    if 0 < flush_bytes < limits.LEAST_FLUSH_BYTES:
        raise DamagedArchiveError("flushes a deflated part too often")
    return Deflated(offset, size, stored, lead, tail, level, flush_bytes, ends_flushed)


class _Budget:
    """What is left of the limits that hold for all members together."""

    regions = limits.MAX_REGIONS
    fields = 2 * limits.MAX_SIGNALS + 1
    signals = limits.MAX_SIGNALS


def _member(cursor: Cursor, budget: _Budget) -> Member:
    name, size, head = _name(cursor), _optional_size(cursor), cursor.counted()
    count = cursor.at_most(budget.regions, "regions")
    budget.regions -= count
    regions = tuple(_region(cursor, budget) for _ in range(count))
    endless = limits.MAX_FILE_BYTES + 1
    end = len(head)
    for region in regions:
        if region.offset < end:
            raise DamagedArchiveError("has regions that overlap")
        end = endless if region.size is None else region.offset + region.size
    if size is not None and end > size:
        raise DamagedArchiveError("has a region past the end of its file")
    return Member(name, size, head, regions)


def _region(cursor: Cursor, budget: _Budget) -> Region:
    offset, size = cursor.at_most(limits.MAX_FILE_BYTES, "bytes in a file"), _optional_size(cursor)
    fields = []
    for _ in range(cursor.at_most(budget.fields, "fields")):
        code = cursor.varint()
        if code not in SAMPLE_TYPES:
            raise UnsupportedArchiveError(
                f"sample type {code} is unknown to this eegzip; upgrade it"
            )
        count = cursor.at_most(limits.MAX_FILE_BYTES, "samples in a record")
        signals = cursor.at_most(limits.MAX_SIGNALS, "signals")
        fields.append(Field(SAMPLE_TYPES[code], count, signals))
    if not fields or not all(field.size for field in fields):
        raise DamagedArchiveError("has an empty field")
    if any(field.type.bits * field.length * field.signals % 8 for field in fields):
        raise DamagedArchiveError("has a field that ends inside a byte")
    region = Region(offset, size, tuple(fields))
    budget.fields -= len(fields)
    budget.signals -= region.signals
    if budget.signals < 0:
        raise UnsupportedArchiveError(f"declares more than {limits.MAX_SIGNALS:,} signals")
    return region


def _name(cursor: Cursor) -> str:
    name = cursor.take(cursor.at_most(limits.MAX_NAME_BYTES, "bytes in a name"))
    return name.decode(errors="surrogateescape")


def _optional(size: int | None) -> bytes:
    return varint(0 if size is None else size + 1)


def _optional_size(cursor: Cursor) -> int | None:
    size = cursor.varint() - 1
    if size > limits.MAX_FILE_BYTES:
        raise UnsupportedArchiveError(
            f"declares {size:,} bytes in a file; the limit is {limits.MAX_FILE_BYTES:,}"
        )
    return None if size < 0 else size
