"""Shows that the kernels give the same bytes on aarch64, with NEON and without.

Every kernel call made here is recorded, and replayed by an aarch64 program under qemu-user. Its
results and its arrays must be equal, byte for byte.
"""

import ctypes
import os
import shutil
import struct
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import numpy as np

import eegzip
from eegzip.archive.job import Job
from eegzip.archive.restore import check as decode
from eegzip.native import PATHS, Kernel
from eegzip.settings.config import Settings

ROOT = Path(__file__).parents[2]
ARM_GCC, QEMU, ARM_LIBRARIES = "aarch64-linux-gnu-gcc", "qemu-aarch64", "/usr/aarch64-linux-gnu"
C_TYPES = {"int": "int64_t", "double": "double"}
# The first argument of these is their working memory, which holds addresses. It is not compared.
WITH_SCRATCH = {"ez_mmp_decode"}

# Reads calls: a kernel's number, then each argument as a size and bytes. Writes each result, and
# the arguments as the kernel left them.
REPLAY = """
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
%(declarations)s
int main(int argc, char **argv) {
    if (argc != 2) return 1;
    int64_t head[2], sizes[64], result;
    void *a[64];
    while (fread(head, 8, 2, stdin) == 2) {
        for (int i = 0; i < head[1]; i++) {
            if (fread(&sizes[i], 8, 1, stdin) != 1) return 1;
            a[i] = malloc(sizes[i] + 1);
            if (sizes[i] && fread(a[i], sizes[i], 1, stdin) != 1) return 1;
        }
        switch (head[0]) {
%(cases)s
        default: return 1;
        }
        fwrite(&result, 8, 1, stdout);
        for (int i = 0; i < head[1]; i++) {
            fwrite(a[i], 1, sizes[i], stdout);
            free(a[i]);
        }
    }
    return 0;
}
"""


def as_bytes(kernel, arguments):
    """What C gets for each argument. The path is left to the replay."""
    found = []
    for word, value in zip([w for w in kernel.parameters if w != "path"], arguments, strict=True):
        if word == "rows":
            stride = value.shape[1] if value.flags.c_contiguous else value.strides[0] // 4
            # Kernels may work in the margin after a row.
            owner = value if value.base is None else value.base
            rest = owner.ctypes.data + owner.nbytes - value.ctypes.data
            found += [ctypes.string_at(value.ctypes.data, rest), struct.pack("<q", stride)]
        elif word in C_TYPES:
            found.append(struct.pack({"int": "<q", "double": "<d"}[word], value))
        else:
            found.append(value if isinstance(value, bytes) else value.tobytes())
    return found


def record(work, kernels):
    """The input for the replay and the output expected of it. New kernels join `kernels`."""
    calls, results, real = [], [], Kernel.__call__

    def recording(kernel, *arguments):
        if kernel not in kernels:
            kernels.append(kernel)
        given = as_bytes(kernel, arguments)
        calls.append(struct.pack("<qq", kernels.index(kernel), len(given)))
        calls.extend(struct.pack("<q", len(data)) + data for data in given)
        result = real(kernel, *arguments)
        if kernel.name in WITH_SCRATCH:
            arguments[0][:] = 0
        results.extend([struct.pack("<q", result), *as_bytes(kernel, arguments)])
        return result

    Kernel.__call__ = recording
    try:
        work()
    finally:
        Kernel.__call__ = real
    return b"".join(calls), b"".join(results)


def works():
    """Decoding each golden archive, and compressing what the default method's hold."""
    for archive in sorted((ROOT / "tests/golden").glob("*.EEGzip")):
        yield f"decoding {archive.stem}", partial(decode, archive, Job(Settings(threads=1)))
    walks = np.random.default_rng(0).normal(0, 9, (9, 70_000)).cumsum(axis=1)
    walks[1:] += walks[:-1] / 2
    kinds = {"int16": walks.astype("i2"), "int32": (walks * 9999).astype("i4")}
    kinds |= {"grid": walks.round().astype("f4") * np.float32(0.3), "floats": walks.astype("f4")}
    for name, values in kinds.items():
        yield f"encoding {name}", partial(eegzip.encode, values, threads=1)


def replay_source(kernels):
    declarations, cases = [], []
    for number, kernel in enumerate(kernels):
        words = " ".join(kernel.parameters).replace("rows", "i32* int").split()
        types = [C_TYPES.get(word, "void *") for word in words if word != "path"]
        values = [f"a[{i}]" if "*" in t else f"*({t} *)a[{i}]" for i, t in enumerate(types)]
        if "path" in words:
            types, values = ["int64_t", *types], ["atoi(argv[1])", *values]
        declarations.append(f"int64_t {kernel.name}({', '.join(types)});")
        after = "memset(a[0], 0, sizes[0]);" if kernel.name in WITH_SCRATCH else ""
        cases.append(f"case {number}: result = {kernel.name}({', '.join(values)}); {after} break;")
    return REPLAY % {"declarations": "\n".join(declarations), "cases": "\n".join(cases)}


def check(wheel, folder):
    if missing := [tool for tool in (ARM_GCC, QEMU) if not shutil.which(tool)]:
        sys.exit(f"not installed: {', '.join(missing)}")
    kernels, failures, library = [], 0, folder / "libkernels.so"
    with zipfile.ZipFile(wheel) as files:
        library.write_bytes(files.read("eegzip/native/libkernels.so"))
    for number, path in enumerate(PATHS[:2]):
        os.environ["EEGZIP_SIMD"] = path
        recorded = {name: record(work, kernels) for name, work in works()}
        (folder / "replay.c").write_text(replay_source(kernels))
        subprocess.run([ARM_GCC, folder / "replay.c", library, "-o", folder / "replay"], check=True)
        command = [QEMU, "-L", ARM_LIBRARIES, "-E", f"LD_LIBRARY_PATH={folder}"]
        command += [folder / "replay", str(number)]
        for name, (calls, expected) in recorded.items():
            found = subprocess.run(command, input=calls, capture_output=True, check=True).stdout
            failures += found != expected
            print(f"aarch64, {path}: {name}: {'equal' if found == expected else 'DIFFERENT'}")
    return 1 if failures else 0
