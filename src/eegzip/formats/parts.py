"""What the format readers have in common."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence

from eegzip.container.limits import MAX_SIGNALS
from eegzip.errors import InputError
from eegzip.formats.description import Description, Files
from eegzip.layout.model import Field, Layout, Member, Region, SampleType
from eegzip.text import decode_field

# Longer than any real text header or marker file that is worth keeping in an archive's header.
_LONGEST_HEAD = 4 << 20


class UnmodelledError(Exception):
    """A variant whose samples no layout can describe. It is stored all the same."""


class MissingDataError(InputError):
    """A header is there without its data file."""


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

    With `renamed`, one that has the header's stem stands in for a missing one: people rename a
    recording's files without editing the header.
    """
    size_of(files, files.main)
    folder, _, name = named.replace("\\", "/").rpartition("/")
    # A path with a drive letter is where the recorder wrote the file, on another machine.
    if name != named and folder != "." and not re.match(r"[A-Za-z]:", folder):
        raise InputError(f"it names {named!r}, which lies outside its folder")
    found = files.find(name)
    if found is None and renamed:
        found = files.find(os.path.splitext(files.main)[0] + os.path.splitext(name)[1])
    return found


def need_companion(files: Files, named: str, renamed: bool = False) -> str:
    found = find_companion(files, named, renamed)
    if found is None or found == files.main:
        raise MissingDataError(f"its data file {named!r} is missing")
    return found


def need_companions(files: Files, named: Sequence[str], renamed: bool = False) -> list[str]:
    """Each once. All are looked for before one is missed, so that `files` has seen the others."""
    for name in named:
        find_companion(files, name)
    return list(dict.fromkeys(need_companion(files, name, renamed) for name in named))


def matrix_region(
    kind: SampleType, offset: int, signals: int, samples: int, multiplexed: bool
) -> tuple[Region, ...]:
    """Signals that take turns sample by sample, or else follow one another whole."""
    if not 0 < signals <= MAX_SIGNALS:
        raise UnmodelledError(f"it declares {signals:,} channels")
    field = Field(kind, 1 if multiplexed else samples, signals)
    return (Region(offset, kind.width * signals * samples, (field,)),) if samples else ()


def shortfall(name: str, declared: int, held: int, rest_bytes: int) -> tuple[str, ...]:
    """The warning for a data file that holds so many whole samples of each signal, and a rest."""
    if held < declared:
        return (f"the header gives {declared:,} samples, but {name} holds {held:,}",)
    if rest_bytes and not declared:
        return (f"{name} ends in the middle of a sample, which is kept",)
    return ()


def matrix_records(samples: int, rate: float, multiplexed: bool) -> tuple[int, float]:
    """The count and the duration of the records of a `matrix_region`."""
    period = 1 / rate if rate else 0.0
    return (samples, period) if multiplexed else (1, samples * period)


def number(text: object, default: float = 0.0) -> float:
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        return default
    return value if math.isfinite(value) else default


def rate_of(value: object) -> float:
    """0 stands for a rate that is unknown or absurd."""
    rate = number(value)
    return rate if 1e-9 < rate < 1e12 else 0.0


def c_string(field: bytes) -> str:
    return decode_field(field.partition(b"\0")[0]).strip()
