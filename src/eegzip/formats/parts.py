"""What the format readers have in common."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence

from eegzip.container.limits import MAX_SIGNALS
from eegzip.errors import InputError
from eegzip.formats.description import Description
from eegzip.layout.files import Files
from eegzip.layout.model import Field, Layout, Member, Region, SampleType
from eegzip.text import decode_field, file_name

# Longer than any real text header or marker file that is worth keeping in an archive's header.
_LONGEST_HEAD = 4 << 20


class UnmodelledError(Exception):
    """No layout can describe this variant's samples, so it is stored as plain bytes."""


class MissingDataError(InputError):
    """A header's data file is missing."""


def size_of(files: Files, name: str) -> int:
    size = files.size(name)
    if size is None:
        raise InputError("this format cannot be read from a pipe; name the file instead")
    return size


def text_member(files: Files, name: str) -> Member:
    return Member(name, size_of(files, name), files.read(name, 0, _LONGEST_HEAD))


def unmodelled(files: Files, format_name: str, names: Sequence[str], cause: str) -> Description:
    members = tuple(Member(name, files.size(name), b"") for name in names)
    warning = f"{cause}, so it is stored with the general-purpose compressor"
    return Description(Layout(format_name, members), warnings=(warning,))


def find_companion(files: Files, named: str, renamed: bool = False) -> str | None:
    """The file that a header names. It must lie in the header's own folder.

    People rename a recording's files without editing the header. So with `renamed`, the file with
    the header's own stem stands in for one that is missing or is another recording's.
    """
    size_of(files, files.main)
    folder, _, name = named.replace("\\", "/").rpartition("/")
    # A path with a drive letter is where the recorder wrote the file, on another machine.
    if name != named and folder != "." and not re.match(r"[A-Za-z]:", folder):
        raise InputError(f"it names {named!r}, which lies outside its folder")
    if renamed and (own := namesake(files, name)) and _other_header(files, name):
        return own
    return files.find(name) or (namesake(files, name) if renamed else None)


def namesake(files: Files, named: str) -> str | None:
    """Return the file with the main one's stem and the extension of `named`, if it exists."""
    found = files.find(os.path.splitext(files.main)[0] + os.path.splitext(named)[1])
    return None if found == files.main else found


def _other_header(files: Files, name: str) -> str | None:
    """Return another header with the stem of `name`, to which that file more likely belongs."""
    header = os.path.splitext(name)[0] + os.path.splitext(files.main)[1]
    try:
        return None if header.casefold() == files.main.casefold() else files.find(header)
    except InputError:  # it is a link that may not be followed
        return header


def renaming_warnings(files: Files, named: str, taken: str) -> tuple[str, ...]:
    """Return warnings if `taken` may not be the file that the header means."""
    name = file_name(named)
    if name.casefold() != taken.casefold():
        return (f"it names {name}, but seems to have been renamed, so {taken} is used instead",)
    if header := _other_header(files, name):
        return (f"it names {taken}, which is used, but which may belong to {header}",)
    own = namesake(files, name)
    if own and own != taken:
        return (f"it names {taken}, which is used; {own}, despite its matching name, is left out",)
    return ()


def need_companion(files: Files, named: str, renamed: bool = False) -> str:
    found = find_companion(files, named, renamed)
    if found is None or found == files.main:
        raise MissingDataError(f"its data file {named!r} is missing")
    return found


def need_companions(files: Files, named: Mapping[str, bool]) -> dict[str, str]:
    """The real name of each file. `named` says for each whether it may have been renamed.

    All are looked for before one is missed, so that `files` has seen the others.
    """
    for name, renamed in named.items():
        find_companion(files, name, renamed)
    return {name: need_companion(files, name, renamed) for name, renamed in named.items()}


def matrix_region(
    kind: SampleType, offset: int, signals: int, samples: int, multiplexed: bool
) -> tuple[Region, ...]:
    """Return the regions of signals that are interleaved, or stored one after another."""
    if not 0 < signals <= MAX_SIGNALS:
        raise UnmodelledError(f"it declares {signals:,} channels")
    field = Field(kind, 1 if multiplexed else samples, signals)
    return (Region(offset, kind.width * signals * samples, (field,)),) if samples else ()


def shortfall(name: str, declared: int, held: int, rest_bytes: int) -> tuple[str, ...]:
    """Return the warnings for a data file that is shorter than declared, or ends mid-sample."""
    if held < declared:
        return (f"the header gives {declared:,} samples, but {name} holds {held:,}",)
    if rest_bytes and not declared:
        return (f"{name} ends in the middle of a sample, which is kept",)
    return ()


def surplus(name: str, declared: int, held: int) -> tuple[str, ...]:
    """Return the warning for a data file that is longer than its header says."""
    if 0 < declared < held:
        return (f"{name} holds {held:,} samples; all are kept, and the header's {declared:,} read",)
    return ()


def matrix_records(samples: int, rate: float, multiplexed: bool) -> tuple[int, float]:
    """Return the number and the duration of the records of a `matrix_region`."""
    period = 1 / rate if rate else 0.0
    return (samples, period) if multiplexed else (1, samples * period)


def number(text: object, default: float = 0.0) -> float:
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        return default
    return value if math.isfinite(value) else default


def rate_of(value: object) -> float:
    """Return `value` as a sampling rate, or 0 if it is unknown or absurd."""
    rate = number(value)
    return rate if 1e-9 < rate < 1e12 else 0.0


def c_string(field: bytes) -> str:
    return decode_field(field.partition(b"\0")[0]).strip()
