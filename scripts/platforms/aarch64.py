"""Shows that the aarch64 wheel gives the same bytes as this machine, with NEON and without.

Under qemu-user, this file decodes the golden archives and some that were made here. It then
encodes their arrays again, and this machine decodes the results.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import eegzip
from eegzip.archive import restore
from eegzip.archive.job import Job
from eegzip.native import PATHS, chosen_path
from eegzip.settings.config import Settings

ROOT = Path(__file__).parents[2]
QEMU, ARM_LIBRARIES = "qemu-aarch64", "/usr/aarch64-linux-gnu"
PLATFORMS = "manylinux_2_28_aarch64", "manylinux2014_aarch64"


def arrays():
    """Long enough for folds, segments and all lanes."""
    walks = np.random.default_rng(0).normal(0, 9, (9, 70_000)).cumsum(axis=1)
    walks[1:] += walks[:-1] / 2
    return {
        "int16": walks.astype("i2"),
        "smooth": (walks.cumsum(axis=1) / 9).astype("i4"),  # which needs the lattice
        "int32": (walks * 9999).astype("i4"),
        "grid": walks.round().astype("f4") * np.float32(0.3),
        "floats": walks.astype("f4"),
        "doubles": walks[:3],
    }


def work_under_qemu(folder):
    """Each archive has the SHA-256 of its content, which decoding checks."""
    made = sorted(folder.glob("*.EEGzip"))
    archives = [*sorted((ROOT / "tests/golden").glob("*.EEGzip")), *made]
    for number, path in enumerate(PATHS[:2]):
        os.environ["EEGZIP_SIMD"] = path
        if chosen_path() != number:
            sys.exit(f"the wheel lacks the path {path}")
        for archive in archives:
            restore.check(archive, Job(Settings(threads=1)))
        print(f"aarch64, {path}: {len(archives)} archives decode", flush=True)
        for archive in made:
            again = eegzip.encode(eegzip.decode(archive.read_bytes()), threads=1)
            archive.with_suffix(f".{path}").write_bytes(again)


def check(wheel, python, scratch):
    if not shutil.which(QEMU):
        sys.exit(f"not installed: {QEMU}")
    site, folder = scratch / "aarch64-packages", scratch / "aarch64-archives"
    command = [sys.executable, "-m", "pip", "install", "-q", "--upgrade", "--target", site, wheel]
    command += ["--python-version", "3.11", "--only-binary", ":all:", "--no-compile"]
    subprocess.run([*command, *(f"--platform={name}" for name in PLATFORMS)], check=True)
    folder.mkdir(exist_ok=True)
    for name, values in arrays().items():
        (folder / f"{name}.EEGzip").write_bytes(eegzip.encode(values))
    command = [QEMU, "-L", ARM_LIBRARIES, python, __file__, folder]
    if subprocess.run(command, env=os.environ | {"PYTHONPATH": str(site)}).returncode:
        return 1
    failures = 0
    for name, values in arrays().items():
        portable, neon = ((folder / f"{name}.{path}").read_bytes() for path in PATHS[:2])
        is_equal = portable == neon and eegzip.decode(neon).tobytes() == values.tobytes()
        failures += not is_equal
        print(f"aarch64: encoding {name}: {'equal' if is_equal else 'DIFFERENT'}")
    return 1 if failures else 0


if __name__ == "__main__":
    work_under_qemu(Path(sys.argv[1]))
