"""Builds the C kernels into one plain shared library, which eegzip.native loads with ctypes.

It uses this machine's compiler. Where there is none, and on Windows, pip fetches Zig's. Zig also
builds for the platform that EEGZIP_PLATFORM names, which is how scripts/build_wheels.py works.
"""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

PACKAGE = Path("src/eegzip")
# Decoders must round alike on every machine, so no compiler may fuse a multiply with an add.
FLAGS = [
    "-std=c11",
    "-O3",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fvisibility=hidden",
]
TAG, _, TARGET = os.environ.get("EEGZIP_PLATFORM", "").partition("=")  # a wheel's, and Zig's
IS_FOR_WINDOWS = TAG.startswith("win") if TAG else sys.platform == "win32"
COMPILER = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
USES_ZIG = bool(TARGET) or IS_FOR_WINDOWS or not shutil.which(COMPILER.split()[0])


class BuildKernels(build_ext):
    """The library is no Python module: it has no init function and no interpreter tag."""

    def get_ext_filename(self, name):
        return str(Path(*name.split("."))) + (".dll" if IS_FOR_WINDOWS else ".so")

    def build_extension(self, extension):
        if not USES_ZIG:
            return super().build_extension(extension)
        library = Path(self.get_ext_fullpath(extension.name))
        made = Path(self.build_temp, library.name)  # with others beside it, which no wheel needs
        for folder in (library.parent, made.parent):
            folder.mkdir(parents=True, exist_ok=True)
        # Left to itself, Zig would use all that this very processor has.
        machine = ["-target", TARGET] if TARGET else ["-mcpu=baseline"]
        command = [sys.executable, "-m", "ziglang", "cc", *machine, *FLAGS, f"-I{PACKAGE}"]
        self.spawn([*command, "-shared", "-s", *extension.sources, "-lm", "-o", str(made)])
        return shutil.copy(made, library)


class WheelForAnyPython(bdist_wheel):
    def get_tag(self):
        return "py3", "none", TAG or super().get_tag()[2]


setup(
    setup_requires=["ziglang>=0.14"] if USES_ZIG else [],
    ext_modules=[
        Extension(
            "eegzip.native.libkernels",
            sources=sorted(path.as_posix() for path in PACKAGE.rglob("*.c")),
            depends=sorted(path.as_posix() for path in PACKAGE.rglob("*.h")),
            include_dirs=[PACKAGE.as_posix()],
            extra_compile_args=FLAGS,
            libraries=["m"],
        )
    ],
    cmdclass={"build_ext": BuildKernels, "bdist_wheel": WheelForAnyPython},
)
