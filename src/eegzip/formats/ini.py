"""Headers of `[sections]` with `key=value` lines. Their free text would trip `configparser`."""

from __future__ import annotations

from collections import defaultdict

from eegzip.layout.files import Files
from eegzip.text import decode_document

_LONGEST_TEXT = 256 << 20


def read_lines(files: Files, name: str, most: int = _LONGEST_TEXT) -> defaultdict[str, list[str]]:
    """Return each section's lines without comments, by the section's name in lower case."""
    sections: defaultdict[str, list[str]] = defaultdict(list)
    lines: list[str] = []
    for line in map(str.strip, decode_document(files.read(name, 0, most)).split("\n")):
        if line.startswith("["):
            lines = sections[" ".join(line.strip("[]").split()).lower()]
        elif line and not line.startswith(";"):
            lines.append(line)
    return sections


def as_keys(lines: list[str]) -> dict[str, str]:
    """Parse `key=value` lines, with keys in lower case. The first of two equal keys wins."""
    keys: dict[str, str] = {}
    for key, equals, value in (line.partition("=") for line in lines):
        if equals:
            keys.setdefault(key.strip().lower(), value.strip())
    return keys
