"""eegzip's errors and warnings, and the exit code of each."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

EXIT_ENVIRONMENT = 1
EXIT_USAGE = 2
EXIT_BAD_INPUT = 3

_LONG_ON_WINDOWS = 230  # its limit of 260, less the name of an unfinished output
_LONG_PATH_HINT = "; such a long path may need LongPathsEnabled, or \\\\?\\ before its drive letter"


class EegzipError(Exception):
    """The base class of eegzip's errors. Operating system failures raise `OSError` instead."""

    exit_code = EXIT_ENVIRONMENT
    path: str | None = None

    def __str__(self) -> str:
        cause = super().__str__()
        return f"{self.path}: {cause}" if self.path else cause


class SettingsError(EegzipError, ValueError):
    """A setting or an argument is unknown, out of range, or in conflict with another."""

    exit_code = EXIT_USAGE


class InputError(EegzipError):
    """A file can be opened, but its content cannot be used."""

    exit_code = EXIT_BAD_INPUT


class NotARecordingError(InputError):
    """The file is not in any of the supported recording formats."""


class DamagedArchiveError(InputError):
    """The archive is damaged or incomplete. `eegzip repair` or `eegzip salvage` may help."""


class UnsupportedArchiveError(InputError):
    """The archive needs a newer eegzip, or declares sizes beyond the format's limits."""


class TerminatedError(KeyboardInterrupt):
    """A signal other than Ctrl-C asks the process to end. The argument is its number."""


class GapWarning(UserWarning):
    """A recording has gaps, and the samples on either side of them were joined."""


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Add `path` to any error that leaves this block without a file name."""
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
    """Return a one-line message with the file and the cause."""
    if isinstance(error, OSError) and error.strerror:
        if not error.filename:
            return error.strerror
        is_long = os.name == "nt" and len(os.path.abspath(str(error.filename))) > _LONG_ON_WINDOWS
        return f"{error.filename}: {error.strerror}" + (_LONG_PATH_HINT if is_long else "")
    return str(error)


def exit_code(error: EegzipError | OSError) -> int:
    return error.exit_code if isinstance(error, EegzipError) else EXIT_ENVIRONMENT
