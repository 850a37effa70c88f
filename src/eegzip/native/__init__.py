"""The one binding to the C kernels. A call checks its arrays and releases the GIL."""

import ctypes
import os
import sys
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eegzip.errors import EegzipError


def _array_of(dtype: type) -> type:
    return np.ctypeslib.ndpointer(dtype, flags=("C_CONTIGUOUS", "ALIGNED"))


_C_TYPES = {
    "int": ctypes.c_int64,
    "double": ctypes.c_double,
    "u8*": _array_of(np.uint8),
    "u32*": _array_of(np.uint32),
    "i32*": _array_of(np.int32),
    "i64*": _array_of(np.int64),
    "f32*": _array_of(np.float32),
    "f64*": _array_of(np.float64),
}


@cache
def _library() -> ctypes.CDLL:
    path = Path(__file__).with_name("libkernels" + (".dll" if sys.platform == "win32" else ".so"))
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise EegzipError(f"cannot load the kernels ({error}); reinstall with pip") from None


class Kernel:
    """A C function that returns `int64_t`.

    `signature` lists its parameters as words: `int` is `int64_t`, and `i32*` is a contiguous
    int32 array. The caller allocates every array; no kernel does.
    """

    def __init__(self, name: str, signature: str) -> None:
        self.name = name
        self.parameters = signature.split()

    @cached_property
    def _function(self) -> Any:
        function = _library()[self.name]
        function.restype = ctypes.c_int64
        function.argtypes = [_C_TYPES[word] for word in self.parameters]
        return function

    def __call__(self, *arguments: object) -> int:
        return int(self._function(*arguments))


_cpu_has_avx2 = Kernel("ez_cpu_has_avx2", "")


def use_simd() -> bool:
    """Whether kernels take their AVX2 path. `EEGZIP_SIMD=off` selects the portable one."""
    return os.environ.get("EEGZIP_SIMD", "").lower() not in ("off", "0") and bool(_cpu_has_avx2())
