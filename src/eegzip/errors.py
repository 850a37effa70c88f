"""What can go wrong, and the exit code that each cause gets."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

EXIT_ENVIRONMENT = 1
EXIT_USAGE = 2
EXIT_BAD_INPUT = 3

_LONG_ON_WINDOWS = 230  # its limit of 260, less the name of an unfinished output
_LONG_PATH_HINT = "; so long a path may need LongPathsEnabled, or \\\\?\\ before its drive letter"


class EegzipError(Exception):
    """Base of eegzip's own errors. Failures of the operating system stay `OSError`."""

    exit_code = EXIT_ENVIRONMENT
    path: str | None = None

    def __str__(self) -> str:
        cause = super().__str__()
        return f"{self.path}: {cause}" if self.path else cause


class SettingsError(EegzipError, ValueError):
    """A setting or an argument is unknown, out of range or at odds with another."""

    exit_code = EXIT_USAGE


class InputError(EegzipError):
    """A file can be opened, but its content cannot be used."""

    exit_code = EXIT_BAD_INPUT


class NotARecordingError(InputError):
    """The file is in none of the recording formats."""


class DamagedArchiveError(InputError):
    """The archive fails a check."""


class UnsupportedArchiveError(InputError):
    """The archive needs a later eegzip, or declares sizes beyond the format's limits."""


class TerminatedError(KeyboardInterrupt):
    """A signal other than Ctrl-C asks the process to end. The argument is its number."""


class GapWarning(UserWarning):
    """Samples from both sides of a gap in a recording were returned end to end."""


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put `path` into the errors that leave this block without one."""
    try:
        yield
    except EegzipError as error:
        error.path = error.path or str(path)
        raise
    except OSError as error:
        if error.filename is None and error.strerror:
            error.filename = str(path)
        raise


def explain(error: EegzipError | OSError) -> str:
    """One line with the file and the cause."""
    if isinstance(error, OSError) and error.strerror:
        if not error.filename:
            return error.strerror
        is_long = os.name == "nt" and len(os.path.abspath(str(error.filename))) > _LONG_ON_WINDOWS
        return f"{error.filename}: {error.strerror}" + (_LONG_PATH_HINT if is_long else "")
    return str(error)


def exit_code(error: EegzipError | OSError) -> int:
    return error.exit_code if isinstance(error, EegzipError) else EXIT_ENVIRONMENT
