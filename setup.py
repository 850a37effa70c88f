"""Builds the C kernels into one plain shared library, which eegzip.native loads with ctypes."""

import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

PACKAGE = Path("src/eegzip")

# Decoders must round alike on every machine, so no compiler may fuse a multiply with an add.
MSVC_FLAGS = ["/std:c11", "/O2", "/fp:strict"]
GNU_FLAGS = [
    "-std=c11",
    "-O3",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fvisibility=hidden",
]


class BuildKernels(build_ext):
    """The library is no Python module: it has no init function and no interpreter tag."""

    def get_export_symbols(self, extension):
        return []

    def get_ext_filename(self, name):
        return str(Path(*name.split("."))) + (".dll" if sys.platform == "win32" else ".so")

    def build_extension(self, extension):
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = MSVC_FLAGS
        else:
            extension.extra_compile_args = GNU_FLAGS
            extension.libraries = ["m"]
        super().build_extension(extension)


class WheelForAnyPython(bdist_wheel):
    def get_tag(self):
        return "py3", "none", super().get_tag()[2]


setup(
    ext_modules=[
        Extension(
            "eegzip.native.libkernels",
            sources=sorted(path.as_posix() for path in PACKAGE.rglob("*.c")),
            depends=sorted(path.as_posix() for path in PACKAGE.rglob("*.h")),
            include_dirs=[PACKAGE.as_posix()],
        )
    ],
    cmdclass={"build_ext": BuildKernels, "bdist_wheel": WheelForAnyPython},
)
