"""Everything that reaches the terminal goes through here, escaped."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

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


@contextmanager
def progress_bar(total: int | None, quiet: bool) -> Iterator[Callable[[int], object]]:
    """A bar that counts bytes, on a terminal only."""
    if quiet or not sys.stderr.isatty():
        yield lambda size: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="B", unit_scale=True, leave=False) as bar:
        yield bar.update
