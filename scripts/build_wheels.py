"""Writes the source distribution to FOLDER, and builds the wheels of five platforms from it.

It needs the extra `wheels`, and no compiler. One wheel serves every version of Python.
"""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
# For each, the wheel's tag and Zig's name for it.
PLATFORMS = {
    "linux-x86_64": "manylinux_2_17_x86_64.manylinux2014_x86_64=x86_64-linux-gnu.2.17",
    "linux-aarch64": "manylinux_2_17_aarch64.manylinux2014_aarch64=aarch64-linux-gnu.2.17",
    "macos-x86_64": "macosx_11_0_x86_64=x86_64-macos.11.0",
    "macos-arm64": "macosx_11_0_arm64=aarch64-macos.11.0",
    "windows-amd64": "win_amd64=x86_64-windows-gnu",
}


def build(kind, source, folder, platform=""):
    """Returns the file that it has made."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "build", kind, "--no-isolation", "-o", scratch, source]
        environment = os.environ | {"EEGZIP_PLATFORM": platform}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        (made,) = Path(scratch).iterdir()
        print(folder / made.name, flush=True)
        return shutil.copy(made, folder)


def main(folder, platforms):
    if not all(map(importlib.util.find_spec, ("build", "setuptools", "ziglang"))):
        sys.exit("this needs the extra `wheels`: pip install '.[wheels]'")
    folder.mkdir(parents=True, exist_ok=True)
    sdist = build("--sdist", ROOT, folder)
    for name in platforms:
        with tempfile.TemporaryDirectory() as scratch:
            shutil.unpack_archive(sdist, scratch)
            build("--wheel", next(Path(scratch).iterdir()), folder, PLATFORMS[name])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", choices=PLATFORMS, default=list(PLATFORMS))
    options = parser.parse_args()
    main(options.folder, options.only)
