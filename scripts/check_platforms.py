"""Shows that the golden archives decode alike on aarch64, and that the kernels build for Windows.

    python scripts/check_platforms.py

Every kernel call made while decoding here is recorded, and replayed by an aarch64 program under
qemu-user. Its results and its arrays must be equal, byte for byte. On Debian it needs
gcc-aarch64-linux-gnu, qemu-user and gcc-mingw-w64-x86-64.
"""

import os
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from eegzip.archive.job import Job
from eegzip.archive.restore import check
from eegzip.native import Kernel
from eegzip.settings.config import Settings

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "src/eegzip"
ARM_GCC, QEMU, MINGW_GCC = "aarch64-linux-gnu-gcc", "qemu-aarch64", "x86_64-w64-mingw32-gcc"
FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-Wall", "-Wextra", "-Werror"]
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
int main(void) {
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
    formats = {"int": "<q", "double": "<d"}
    return [
        value.tobytes() if isinstance(value, np.ndarray) else struct.pack(formats[word], value)
        for word, value in zip(kernel.parameters, arguments, strict=True)
    ]


def record(archive, kernels):
    """The input for the replay and the output expected of it. New kernels join `kernels`."""
    calls, results, real = [], [], Kernel.__call__

    def recording(kernel, *arguments):
        if kernel not in kernels:
            kernels.append(kernel)
        calls.append(struct.pack("<qq", kernels.index(kernel), len(arguments)))
        calls.extend(struct.pack("<q", len(data)) + data for data in as_bytes(kernel, arguments))
        result = real(kernel, *arguments)
        if kernel.name in WITH_SCRATCH:
            arguments[0][:] = 0
        results.extend([struct.pack("<q", result), *as_bytes(kernel, arguments)])
        return result

    Kernel.__call__ = recording
    try:
        check(archive, Job(Settings(threads=1)))
    finally:
        Kernel.__call__ = real
    return b"".join(calls), b"".join(results)


def replay_source(kernels):
    declarations, cases = [], []
    for number, kernel in enumerate(kernels):
        types = [C_TYPES.get(word, "void *") for word in kernel.parameters]
        values = [f"a[{i}]" if "*" in t else f"*({t} *)a[{i}]" for i, t in enumerate(types)]
        declarations.append(f"int64_t {kernel.name}({', '.join(types)});")
        after = "memset(a[0], 0, sizes[0]);" if kernel.name in WITH_SCRATCH else ""
        cases.append(f"case {number}: result = {kernel.name}({', '.join(values)}); {after} break;")
    return REPLAY % {"declarations": "\n".join(declarations), "cases": "\n".join(cases)}


def main(folder):
    os.environ["EEGZIP_SIMD"] = "off"
    kernels = []
    archives = sorted((ROOT / "tests/golden").glob("*.EEGzip"))
    recorded = {archive.stem: record(archive, kernels) for archive in archives}
    (folder / "replay.c").write_text(replay_source(kernels))
    sources = [*FLAGS, f"-I{PACKAGE}", *PACKAGE.rglob("*.c")]
    program = folder / "replay"
    subprocess.run(
        [ARM_GCC, *sources, folder / "replay.c", "-static", "-lm", "-o", program], check=True
    )
    failures = 0
    for name, (calls, expected) in recorded.items():
        found = subprocess.run([QEMU, program], input=calls, capture_output=True, check=True).stdout
        failures += found != expected
        verdict = "equal" if found == expected else "DIFFERENT"
        print(f"aarch64  {name}: {len(expected):,} bytes of results, {verdict}")
    subprocess.run([MINGW_GCC, *sources, "-shared", "-o", folder / "libkernels.dll"], check=True)
    print("Windows  libkernels.dll compiles and links; it was not run")
    return 1 if failures else 0


if __name__ == "__main__":
    if missing := [tool for tool in (ARM_GCC, QEMU, MINGW_GCC) if not shutil.which(tool)]:
        sys.exit(f"not installed: {', '.join(missing)}")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
