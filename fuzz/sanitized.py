"""Builds a copy of the package whose kernels run under AddressSanitizer and UBSan."""

import os
import shutil
import subprocess
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "src/eegzip"
FLAGS = "-std=c11 -O1 -g -ffp-contract=off -shared -fPIC -fno-sanitize-recover=all"


def build(folder, compiler, runtime, *more_sanitizers):
    """The environment in which Python imports that copy. `runtime` is the sanitizers' library."""
    copy = shutil.copytree(PACKAGE, Path(folder, "eegzip"), dirs_exist_ok=True)
    sanitizers = ",".join(["address", "undefined", "float-cast-overflow", *more_sanitizers])
    command = [
        compiler,
        *FLAGS.split(),
        f"-fsanitize={sanitizers}",
        f"-I{copy}",
        *copy.rglob("*.c"),
    ]
    subprocess.run([*command, "-lm", "-o", copy / "native/libkernels.so"], check=True)
    return os.environ | {
        "PYTHONPATH": str(folder),
        "PYTHONMALLOC": "malloc",  # Python's own pools would hide a read past the end of `bytes`
        "LD_PRELOAD": str(runtime),
        "ASAN_OPTIONS": "detect_leaks=0",
        "OPENBLAS_NUM_THREADS": "1",
    }
