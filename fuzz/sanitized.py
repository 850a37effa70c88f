"""Builds the kernels and decoder.c under AddressSanitizer and UndefinedBehaviorSanitizer."""

import os
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
PACKAGE = HERE.parent / "src/eegzip"
FLAGS = "-std=c11 -O1 -g -ffp-contract=off -fno-sanitize-recover=all -Dmalloc=dirty_malloc"


def compile_to(output, compiler, *flags):
    command = [compiler, *FLAGS.split(), "-fsanitize=address,undefined,float-cast-overflow", *flags]
    sources = [HERE / "decoder.c", *PACKAGE.rglob("*.c")]
    subprocess.run([*command, f"-I{PACKAGE}", *sources, "-lm", "-o", output], check=True)


def build(folder, compiler, runtime, *flags):
    """Makes a copy of the package, and returns the environment in which Python imports that.

    `runtime` is the sanitizers' library.
    """
    copy = shutil.copytree(PACKAGE, Path(folder, "eegzip"), dirs_exist_ok=True)
    compile_to(copy / "native/libkernels.so", compiler, "-shared", "-fPIC", *flags)
    return os.environ | {
        "PYTHONPATH": str(folder),
        "PYTHONMALLOC": "malloc",  # Python's own pools would hide a read past the end of `bytes`
        "LD_PRELOAD": str(runtime),
        "ASAN_OPTIONS": "detect_leaks=0",
        "OPENBLAS_NUM_THREADS": "1",
    }
