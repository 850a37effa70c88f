"""The one binding to the C kernels. A call checks its arrays and releases the GIL."""

import ctypes
import os
import sys
import threading
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from eegzip.errors import DamagedArchiveError, EegzipError

# The paths in simd.h, from the slowest to the fastest. All give the same bytes.
PATHS = ("portable", "128", "avx2")

_ASKED_PATHS = {"off": 0, "0": 0, "portable": 0, "128": 1}
_C_TYPES: dict[str, list[Any]] = {
    "any": [ctypes.c_void_p],
    "int": [ctypes.c_int64],
    "double": [ctypes.c_double],
    "path": [ctypes.c_int64],
    "rows": [ctypes.c_void_p, ctypes.c_int64],
}
_ARRAYS = {
    "u8*": "uint8",
    "i32*": "int32",
    "u32*": "uint32",
    "i64*": "int64",
    "f32*": "float32",
    "f64*": "float64",
    "rows": "int32",
}
_NO_BYTES = ctypes.c_char * 0

_starting = threading.Lock()


@cache
def _started_library() -> ctypes.CDLL:
    path = Path(__file__).with_name("libkernels" + (".dll" if sys.platform == "win32" else ".so"))
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise EegzipError(f"cannot load eegzip's C library ({error}); reinstall with pip") from None
    library.ez_start()
    return library


def _library() -> ctypes.CDLL:
    with _starting:
        return _started_library()


def address_of(buffer: Any) -> int:
    """Return the address of `bytes` or a writable, contiguous buffer. The caller keeps it alive."""
    if type(buffer) is bytes:
        return ctypes.c_void_p.from_buffer(ctypes.c_char_p(buffer)).value or 0
    return ctypes.addressof(_NO_BYTES.from_buffer(buffer))


def succeed(fault: int) -> None:
    """Raise unless a kernel returned 0. Any other result is the address of an error message."""
    if fault:
        cause = ctypes.string_at(fault).decode()
        raise MemoryError if cause == "out of memory" else DamagedArchiveError(cause)


class Kernel:
    """A C function that returns `int64_t`.

    `signature` lists its parameters as words:

    - `int` is `int64_t`, and `i32*` is a contiguous int32 array. `u8*` may also be `bytes`,
      which the kernel only reads.
    - `rows` is a matrix of int32 that may have gaps between its rows. C gets its address, and
      then the distance from one row to the next.
    - `any` is an address, `bytes` or None, and is not checked.
    - `path` is the instruction set to use. The caller leaves it out.
    """

    def __init__(self, name: str, signature: str) -> None:
        self.name = name
        self.parameters = signature.split()

    @cached_property
    def _function(self) -> Any:
        function = _library()[self.name]
        function.restype = ctypes.c_int64
        words = ("any" if word.endswith("*") else word for word in self.parameters)
        function.argtypes = [c_type for word in words for c_type in _C_TYPES[word]]
        return function

    @cached_property
    def _given(self) -> list[tuple[str, Any]]:
        """The word and the array type of each argument that the caller gives."""
        words = [word for word in self.parameters if word != "path"]
        arrays = {word for word in words if word.endswith("*") or word == "rows"}
        if not arrays:  # restoring should not wait for NumPy
            return [(word, None) for word in words]
        import numpy as np

        return [(word, np.dtype(_ARRAYS[word]) if word in arrays else None) for word in words]

    def __call__(self, *arguments: Any) -> int:
        values = [chosen_path()] if self.parameters[:1] == ["path"] else []
        for (word, dtype), value in zip(self._given, arguments, strict=True):
            if dtype is None or (word == "u8*" and type(value) is bytes):
                values.append(value)
                continue
            flags = value.flags
            is_dense = flags.c_contiguous or (word == "rows" and value[0].flags.c_contiguous)
            if value.dtype != dtype or not (is_dense and flags.aligned):
                raise TypeError(f"{self.name} takes a contiguous {dtype} array for {word}")
            is_quick = flags.c_contiguous and flags.writeable
            values.append(address_of(value) if is_quick else value.ctypes.data)
            if word == "rows":
                values.append(value.shape[1] if flags.c_contiguous else value.strides[0] // 4)
        return self._function(*values)


@cache
def _fastest_path() -> int:
    return _library().ez_fastest_path()


def chosen_path() -> int:
    """Return the index in `PATHS` of the fastest instruction set that `EEGZIP_SIMD` allows."""
    asked = _ASKED_PATHS.get(os.environ.get("EEGZIP_SIMD", "").lower(), len(PATHS))
    return min(asked, _fastest_path())
