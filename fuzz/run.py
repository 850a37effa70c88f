"""Fuzzes one target, guided by coverage. It needs clang, and all but `decoder` need atheris.

    python fuzz/run.py TARGET FOLDER [libFuzzer flags]

The targets are decoder, frame, block, lossy, deflate, archive, recording, package and config.
FOLDER keeps the corpus and whatever is found. Ten minutes is -max_total_time=600.
"""

import os
import subprocess
import sys
from pathlib import Path

import sanitized

# The others are about Python, which the sanitizers slow down tenfold.
SANITIZED = ("frame", "block", "lossy", "deflate")


def prepare(name, folder, seeds):
    """Writes the seeds, and returns libFuzzer's arguments."""
    (folder / name).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (folder / name / f"seed-{number}").write_bytes(seed)
    limits = ["-timeout=30", "-malloc_limit_mb=1024"]
    return [str(folder / name), f"-artifact_prefix={folder}/{name}-", *limits, *sys.argv[3:]]


def fuzz_decoder(folder):
    """It is a program of its own, which is many times faster than a target in Python."""
    from targets import decoder_seeds

    arguments, program = prepare("decoder", folder, decoder_seeds), folder / "decoder-fuzzer"
    # Tracing each comparison of the per-sample loops would take most of the time.
    flags = "-O2", "-fsanitize=fuzzer", "-fno-sanitize-coverage=trace-cmp"
    sanitized.compile_to(program, "clang", *flags)
    os.execv(program, [program, *arguments])


def fuzz_python(name, folder):
    import atheris

    package = folder / f"{name}-build"
    if name in SANITIZED and os.environ.get("PYTHONPATH") != str(package):
        runtime = Path(atheris.path(), "asan_with_fuzzer.so")
        environment = sanitized.build(package, "clang", runtime, "-fsanitize=fuzzer-no-link")
        sys.exit(subprocess.run([sys.executable, *sys.argv], env=environment).returncode)
    with atheris.instrument_imports(include=["eegzip"]):
        from targets import TARGETS
    target, seeds = TARGETS[name]
    atheris.Setup([sys.argv[0], *prepare(name, folder, seeds)], target)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    name, folder = sys.argv[1], Path(sys.argv[2]).absolute()
    if name == "decoder":
        fuzz_decoder(folder)
    else:
        fuzz_python(name, folder)
