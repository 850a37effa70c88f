"""Fuzzes one target, guided by the coverage of both Python and C. It needs clang and atheris.

    python fuzz/run.py TARGET FOLDER [libFuzzer flags]

The targets are frame, block, lossy, deflate, archive, recording, package and config.
FOLDER keeps the corpus and whatever is found. Ten minutes is -max_total_time=600.
"""

import os
import subprocess
import sys
from pathlib import Path

import atheris
import sanitized

# The others are about Python, which the sanitizers slow down tenfold.
SANITIZED = ("frame", "block", "lossy", "deflate")


def fuzz(name, folder, flags):
    with atheris.instrument_imports(include=["eegzip"]):
        from targets import TARGETS
    target, seeds = TARGETS[name]
    (folder / name).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (folder / name / f"seed-{number}").write_bytes(seed)
    defaults = [f"-artifact_prefix={folder}/{name}-", "-timeout=30", "-malloc_limit_mb=1024"]
    atheris.Setup([sys.argv[0], str(folder / name), *defaults, *flags], target)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    name, folder = sys.argv[1], Path(sys.argv[2]).absolute()
    package = folder / f"{name}-build"
    if name not in SANITIZED or os.environ.get("PYTHONPATH") == str(package):
        fuzz(name, folder, sys.argv[3:])
    else:
        runtime = Path(atheris.path(), "asan_with_fuzzer.so")
        environment = sanitized.build(package, "clang", runtime, "fuzzer-no-link")
        sys.exit(subprocess.run([sys.executable, *sys.argv], env=environment).returncode)
