"""Does for a command's arguments what the shells of Windows leave undone."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable


def expand(arguments: Iterable[str]) -> list[str]:
    """`*`, `?` and `~`. Unlike in click's own way, `a[1].edf` and `$a.edf` are plain names."""
    expanded = []
    for argument in arguments:
        argument = os.path.expanduser(argument) if argument[:2] in ("~", "~/", "~\\") else argument
        is_pattern = "*" in argument or "?" in argument
        found = glob.glob(argument.replace("[", "[[]"), recursive=True) if is_pattern else []
        expanded += sorted(found) or [argument]
    return expanded
