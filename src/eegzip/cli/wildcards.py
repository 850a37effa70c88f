"""Expands wildcards in arguments, which the shells of Windows do not do."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable


def expand(arguments: Iterable[str]) -> list[str]:
    """Expand `*`, `?` and `~`. Unlike click, leave `a[1].edf` and `$a.edf` as they are."""
    expanded = []
    for argument in arguments:
        argument = os.path.expanduser(argument) if argument[:2] in ("~", "~/", "~\\") else argument
        is_pattern = "*" in argument or "?" in argument
        found = glob.glob(argument.replace("[", "[[]"), recursive=True) if is_pattern else []
        expanded += sorted(found) or [argument]
    return expanded
