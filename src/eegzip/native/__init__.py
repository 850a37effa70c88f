"""The one binding to the C kernels. A call checks its arrays and releases the GIL."""

import ctypes
import os
import sys
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from eegzip.errors import EegzipError

# The paths in simd.h, from the slowest to the fastest. All give the same bytes.
PATHS = ("portable", "128", "avx2")

_ASKED_PATHS = {"off": 0, "0": 0, "portable": 0, "128": 1}
_C_TYPES: dict[str, list[Any]] = {
    "int": [ctypes.c_int64],
    "double": [ctypes.c_double],
    "path": [ctypes.c_int64],
    "rows": [ctypes.c_void_p, ctypes.c_int64],
}
_ARRAYS = {
    "u8*": "uint8",
    "i16*": "int16",
    "u32*": "uint32",
    "i32*": "int32",
    "i64*": "int64",
    "f32*": "float32",
    "f64*": "float64",
    "rows": "int32",
}


@cache
def _library() -> ctypes.CDLL:
    path = Path(__file__).with_name("libkernels" + (".dll" if sys.platform == "win32" else ".so"))
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise EegzipError(f"cannot load the kernels ({error}); reinstall with pip") from None


class Kernel:
    """A C function that returns `int64_t`. The caller allocates every array; no kernel does.

    `signature` lists its parameters as words:

    - `int` is `int64_t`, and `i32*` is a contiguous int32 array. `u8*` may also be `bytes`,
      which the kernel only reads.
    - `rows` is a matrix of int32 that may have gaps between its rows. C gets its address, and
      then the distance from one row to the next.
    - `path` is the instruction set to use. The caller leaves it out.
    """

    def __init__(self, name: str, signature: str) -> None:
        self.name = name
        self.parameters = signature.split()

    @cached_property
    def _function(self) -> Any:
        function = _library()[self.name]
        function.restype = ctypes.c_int64
        function.argtypes = [
            c for word in self.parameters for c in _C_TYPES.get(word, [ctypes.c_void_p])
        ]
        return function

    @cached_property
    def _given(self) -> list[tuple[str, Any]]:
        """The word and the array type of each argument that the caller gives."""
        import numpy as np

        words = [word for word in self.parameters if word != "path"]
        return [(word, np.dtype(_ARRAYS[word]) if word in _ARRAYS else None) for word in words]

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
            values.append(value.ctypes.data)
            if word == "rows":
                values.append(value.shape[1] if flags.c_contiguous else value.strides[0] // 4)
        return self._function(*values)


@cache
def _fastest_path() -> int:
    return _library().ez_fastest_path()


def chosen_path() -> int:
    """A place in `PATHS`. `EEGZIP_SIMD=128` or `off` asks for a slower one than the fastest."""
    asked = _ASKED_PATHS.get(os.environ.get("EEGZIP_SIMD", "").lower(), len(PATHS))
    return min(asked, _fastest_path())
