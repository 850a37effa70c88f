"""The header of an NPY file, in versions 1 to 3 of that format."""

from __future__ import annotations

import re
from typing import NamedTuple

from eegzip.errors import InputError
from eegzip.layout.files import Files

MAGIC = b"\x93NUMPY"
_LONGEST_HEADER = 1 << 16
# A type in brackets has several fields.
_TYPE = re.compile(r"""['"]descr['"]\s*:\s*(?:['"]([<>|][a-zA-Z][\w\[\]]*)['"]|\[)""")
_ORDER = re.compile(r"""['"]fortran_order['"]\s*:\s*(True|False)""")
_SHAPE = re.compile(r"""['"]shape['"]\s*:\s*\(((?:\s*\d{1,18}L?\s*(?:,|(?=\)))){0,64})\s*\)""")


class Header(NamedTuple):
    data: bytes  # all that comes before the array
    dtype: str  # empty for a structured array
    shape: tuple[int, ...]
    is_by_column: bool


def parse_header(files: Files) -> Header:
    start = files.read(files.main, 0, len(MAGIC) + 6)
    first = len(MAGIC) + (4 if start.startswith(MAGIC + b"\1") else 6)
    size = first + int.from_bytes(start[len(MAGIC) + 2 : first], "little")
    if size > _LONGEST_HEADER:
        raise InputError(f"its NPY header declares more than {_LONGEST_HEADER:,} bytes")
    data = files.read(files.main, 0, size)
    dtype, order, shape = (key.search(data.decode("latin-1")) for key in (_TYPE, _ORDER, _SHAPE))
    if not (dtype and order and shape) or len(data) < size:
        raise InputError("its NPY header is damaged")
    lengths = tuple(map(int, re.findall(r"\d+", shape[1])))
    return Header(data, dtype[1] or "", lengths, order[1] == "True")
