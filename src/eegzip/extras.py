"""The libraries that only some commands need."""

from importlib import import_module
from types import ModuleType

from eegzip.errors import EegzipError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which of eegzip's extras brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise EegzipError(
            f"this needs {module.partition('.')[0]} ({error}); "
            f"install eegzip with its extra `{extra}`: pip install '.[{extra}]'"
        ) from None
