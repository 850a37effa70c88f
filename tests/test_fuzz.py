"""A short, seeded turn of each fuzz target. `fuzz/run.py` searches for longer."""

import ctypes
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sanitized
from targets import TARGETS, decoder_seeds

import eegzip
from eegzip.native import _library

ROUNDS = 400
SLOW = "lossy", "package", "xdf", "table", "brainvision_text"


def mutate(data, dice):
    data = bytearray(data)
    for _ in range(dice.choice([1, 1, 2, 8])):
        at = int(len(data) * dice.random() ** 3)  # the start holds most of the structure
        size = dice.choice([1, 1, 1, 1, 0, 3])
        data[at : at + 1] = dice.choices([0, 1, 48, 57, 127, 128, 255, *dice.randbytes(7)], k=size)
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.long
def test_mutated_input_raises_only_our_errors(name, monkeypatch):
    monkeypatch.setenv("EEGZIP_SIMD", "on")  # targets change it
    target, make_seeds = TARGETS[name]
    seeds, dice = list(make_seeds()), random.Random(0)
    assert seeds
    assert eegzip.__file__.startswith(os.environ.get("EXPECTED_PACKAGE", ""))
    for seed in seeds:
        target(seed)
    for _ in range(ROUNDS // 8 if name in SLOW else ROUNDS):
        target(mutate(dice.choice(seeds), dice))


def sanitized_decoder_agrees_with_itself():
    """Only the sanitized library has fuzz/decoder.c, which aborts on a finding."""
    try_decoder, seeds, dice = _library().try_decoder, list(decoder_seeds()), random.Random(0)
    try_decoder.argtypes = ctypes.c_char_p, ctypes.c_int64
    assert all(try_decoder(seed, len(seed)) for seed in seeds)
    mutated = [mutate(dice.choice(seeds), dice) for _ in range(2 * ROUNDS)]
    assert {try_decoder(data, len(data)) for data in mutated} == {0, 1}


@pytest.mark.long
def test_kernels_under_sanitizers(tmp_path):
    if sys.platform != "linux":
        pytest.skip("the sanitizers' runtime is preloaded in Linux's way")
    ask = ["gcc", "-print-file-name=libasan.so"]
    runtime = shutil.which("gcc") and subprocess.check_output(ask, text=True).strip()
    if not runtime or not os.path.isabs(runtime):
        pytest.skip("it needs GCC with libasan")
    # The runtime can catch C++ exceptions, which SciPy has, only if their library is there first.
    environment = sanitized.build(tmp_path, "gcc", f"{runtime} libstdc++.so.6")
    tests = Path(__file__).parent
    command = [sys.executable, "-m", "pytest", "-qx", "--capture=sys", "-p", "no:cacheprovider"]
    command += ["-rp", "-o", "python_functions=test_* sanitized_*", __file__]
    command += [tests / "methods/test_decoder.py", tests / "methods/test_multichannel.py"]
    command += [tests / "payload/test_floats.py"]
    chosen = "mutated and (frame or block or lossy or deflate or page or table)"
    chosen += " or portable and default"
    command += ["-k", f"{chosen} or every_path and not (best or fast) or sanitized_decoder"]
    environment["EXPECTED_PACKAGE"] = str(tmp_path)
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "sanitized_decoder_agrees_with_itself" in done.stdout
