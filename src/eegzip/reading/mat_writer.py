"""Writes version 5 MAT files.

SciPy stores text as UTF-8, and Octave then cuts off the end of any that is not ASCII. MATLAB's own
UTF-16 is read rightly by both.
"""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from eegzip.errors import SettingsError

_HEADER = b"MATLAB 5.0 MAT-file, written by eegzip".ljust(116) + bytes(8) + b"\x00\x01IM"
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF16 = 1, 5, 6, 9, 14, 17  # types of elements
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS = 1, 2, 4, 6
_FIELD_NAME_BYTES = 32
_MOST_BYTES = (1 << 31) - 1024


class Structs(NamedTuple):
    """A row of structs. It has its fields even if it is empty."""

    fields: Sequence[str]
    items: Sequence[Sequence[Any]]


def check_size(doubles: int) -> None:
    if 8 * doubles > _MOST_BYTES:
        raise SettingsError(
            f"that window takes {8 * doubles / 1e9:,.1f} GB, and a .mat variable holds 2 GB; "
            "choose less with --channels, --start and --stop"
        )


def write_mat(file: BinaryIO, variables: Mapping[str, Any]) -> None:
    """A list becomes a column of cells, a dict a struct, and a one-dimensional array a column."""
    file.write(_HEADER)
    for name, value in variables.items():
        file.writelines(_matrix(value, name))


def _matrix(value: Any, name: str = "") -> list[bytes]:
    shape: tuple[int, ...]
    if isinstance(value, dict):
        value = Structs(list(value), [list(value.values())])
    if isinstance(value, str):
        text = value.encode("utf-16-le", "replace")
        kind, shape, body = _CHAR_CLASS, (min(len(text), 1), len(text) // 2), _element(_UTF16, text)
    elif isinstance(value, list):
        kind, shape = _CELL_CLASS, (len(value), 1)
        body = [part for item in value for part in _matrix(item)]
    elif isinstance(value, Structs):
        kind, shape = _STRUCT_CLASS, (1, len(value.items))
        names = b"".join(field.encode().ljust(_FIELD_NAME_BYTES, b"\0") for field in value.fields)
        # The length of a name stands in the format's short form of an element.
        body = [struct.pack("<HHi", _INT32, 4, _FIELD_NAME_BYTES), *_element(_INT8, names)]
        body += [part for item in value.items for field in item for part in _matrix(field)]
    else:
        numbers = np.asarray(value, "<f8")
        kind, shape = _DOUBLE_CLASS, (*numbers.shape, 1, 1)[:2]
        body = _element(_DOUBLE, numbers.tobytes("F"))
    return _element(
        _MATRIX,
        *_element(_UINT32, struct.pack("<II", kind, 0)),
        *_element(_INT32, struct.pack("<ii", *shape)),
        *_element(_INT8, name.encode()),
        *body,
    )


def _element(kind: int, *parts: bytes) -> list[bytes]:
    size = sum(map(len, parts))
    return [struct.pack("<II", kind, size), *parts, bytes(-size % 8)]
