"""Imports the optional libraries, and says how to install a missing one."""

from importlib import import_module
from types import ModuleType

from eegzip.errors import EegzipError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an error that says how to install eegzip's `extra`."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise EegzipError(
            f"this needs {package} ({error}); to install the extra `{extra}`, "
            f"run: {install_command(extra, package)}"
        ) from None


def install_command(extra: str, fallback: str) -> str:
    """Return the pip command that installs the packages of `extra`.

    It names them, because `eegzip[extra]` needs a package index that has eegzip, and `.[extra]`
    needs a checkout. `fallback` is the package to name if eegzip runs without being installed.
    """
    from importlib import metadata

    try:
        requirements = metadata.requires("eegzip") or []
    except metadata.PackageNotFoundError:
        requirements = []
    packages = [line.partition(";")[0] for line in requirements if f'extra == "{extra}"' in line]
    # Double quotes work in the shells of both Unix and Windows.
    return "pip install " + " ".join(f'"{package.strip()}"' for package in packages or [fallback])
