"""Prints to the terminal, with control characters escaped."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from eegzip.errors import SettingsError
from eegzip.text import printable


def say(line: str, to_stderr: bool = False) -> None:
    stream = sys.stderr if to_stderr else sys.stdout
    encoding = stream.encoding or "ascii"
    text = printable(line).encode(encoding, "backslashreplace").decode(encoding)
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(text, stream)  # keeps a progress bar below the text
    else:
        print(text, file=stream, flush=True)


def complain(line: str) -> None:
    say(f"eegzip: {line}", to_stderr=True)


def binary_input() -> BinaryIO:
    if sys.stdin.isatty():
        raise SettingsError("`-` reads from a pipe or a file, not from the terminal")
    return sys.stdin.buffer


def binary_output() -> BinaryIO:
    # Windows takes NUL for a terminal too, which unlike a real one has no size.
    if sys.stdout.isatty() and _has_size(sys.stdout.fileno()):
        raise SettingsError("binary output is not written to a terminal; redirect it or give -o")
    return sys.stdout.buffer


def _has_size(descriptor: int) -> bool:
    try:
        os.get_terminal_size(descriptor)
    except OSError:
        return False
    return True


@contextmanager
def progress_bar(
    total: int | None, quiet: bool, unit: str = "B"
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a progress bar, which is shown only on a terminal."""
    if quiet or not sys.stderr.isatty():
        yield lambda size: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, unit_scale=unit == "B", leave=False) as bar:
        yield bar.update
