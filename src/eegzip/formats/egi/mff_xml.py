"""The XML files of an MFF folder. One flaw in a file costs no more than the entry that has it."""

from __future__ import annotations

import html
import re
from contextlib import suppress
from datetime import datetime, timezone, tzinfo
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from eegzip.layout.files import Files
from eegzip.text import decode_document

_LONGEST_XML = 64 << 20
_TIME = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))?(Z|[+-]\d\d:?\d\d)?")
_PLAIN_FIELD = re.compile(r"<(\w+)>([^<]*)</\1>")
_UNSOUND = ElementTree.ParseError, ValueError, LookupError


class Document:
    """One XML file. If it is missing or malformed, that is added to the `warnings`."""

    def __init__(self, files: Files, name: str, subject: str, warnings: list[str]) -> None:
        """Read the file. `subject` names its content in warnings, such as `events`."""
        self.name, self._warnings = name, warnings
        self._root: Element | None = None
        found = files.find(f"{files.main}/{name}")
        self._data = files.read(found, 0, _LONGEST_XML) if found else b""
        try:
            self._root = ElementTree.fromstring(self._data)
        except _UNSOUND as cause:
            fault = f"is damaged ({cause})" if found else "is missing"
            warnings.append(f"{name} {fault}, so {subject} may be left out")

    def warn(self, fault: str) -> None:
        """Warn of a fault in the content, unless the file was already reported as malformed."""
        if self._root is not None:
            self._warnings.append(f"{self.name} {fault}")

    def entries(self, tag: str) -> list[Element]:
        """Return all elements of that name, at any depth."""
        if self._root is not None:
            return self._root.findall(".//{*}" + tag)
        pieces = re.split(rf"(?=<{tag}[\s/>])", decode_document(self._data))[1:]
        return [_rescue(piece.partition(f"</{tag}>")[0], tag) for piece in pieces]


def _rescue(piece: str, tag: str) -> Element:
    """Parse the element that `piece` opens, or else those of its fields that are intact."""
    with suppress(*_UNSOUND):
        return ElementTree.fromstring(f"{piece}</{tag}>")
    element = Element(tag)
    for name, text in _PLAIN_FIELD.findall(piece):
        SubElement(element, name).text = html.unescape(text)
    return element


def read_time(text: str | None, zone: tzinfo | None = timezone.utc) -> datetime | None:
    """Parse a time stamp. `zone` applies if it names no time zone."""
    if found := _TIME.fullmatch((text or "").strip()):
        day, clock, fraction, offset = found.groups("")
        with suppress(ValueError):
            spelled = f"{day} {clock}.{fraction[:6] or 0}{offset or 'Z'}"
            time = datetime.strptime(spelled, "%Y-%m-%d %H:%M:%S.%f%z")
            return time if offset else time.replace(tzinfo=zone)
    return None
