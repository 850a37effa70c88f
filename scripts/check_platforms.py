"""Checks the wheels in FOLDER on the platforms that a Linux x86-64 machine can imitate.

aarch64, given a Python 3.11 for it: the wheel must give the same bytes as this machine, with NEON
and without. On Debian that needs qemu-user and libc6-arm64-cross.

Windows, given a python.exe of 3.11: the tests run against the wheel under Wine, and archives pass
between the two systems. Further arguments go to pytest.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from platforms import aarch64, wine


def wheel_for(folder, platform):
    found = sorted(folder.resolve().glob(f"eegzip-*{platform}.whl"))
    if len(found) != 1:
        sys.exit(f"{folder} must hold one wheel for {platform}; scripts/build_wheels.py writes it")
    return found[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    systems = parser.add_mutually_exclusive_group(required=True)
    systems.add_argument("--aarch64", type=Path, metavar="PYTHON")
    systems.add_argument("--windows", type=Path, metavar="PYTHON.EXE")
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="work here, to be quicker next time"
    )
    options, rest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = (options.keep or Path(name)).resolve()
        scratch.mkdir(parents=True, exist_ok=True)
        if options.windows:
            sys.exit(
                wine.check(wheel_for(options.folder, "win_amd64"), options.windows, scratch, rest)
            )
        sys.exit(aarch64.check(wheel_for(options.folder, "_aarch64"), options.aarch64, scratch))
