"""Identifies files that are often mistaken for recordings, and advises what to do with them."""

from __future__ import annotations

from eegzip.container.sections import MAGIC
from eegzip.text import decode_document

GZIP_MARK = b"\x1f\x8b"

_THROUGH_PYTHON = "load its samples in Python and pass them to eegzip.save"
_HEADERS = "name their header (.hea, .vhdr, .set, .lay)"
_BY_FIRST_BYTES = {
    MAGIC: ("an eegzip archive already", ""),
    GZIP_MARK: ("a gzip file", "unpack it first"),
    b"PK\x03\x04": ("a zip file", "unpack it first"),
    b"\xfd7zXZ": ("an xz file", "unpack it first"),
    b"\x28\xb5\x2f\xfd": ("a zstd file", "unpack it first"),
    b"BZh": ("a bzip2 file", "unpack it first"),
    b"version https://git-lfs": ("a Git LFS pointer", "fetch the file it stands for"),
    b"/annex/objects/": ("a git-annex pointer", "fetch the file it stands for"),
    b"\x89HDF": ("an HDF5 file, such as NWB", _THROUGH_PYTHON),
    b"RIFF": ("a RIFF file, such as WAV", _THROUGH_PYTHON),
    b"fLaC": ("a FLAC file", _THROUGH_PYTHON),
    b"PAR1": ("a Parquet file", _THROUGH_PYTHON),
    b"NEURAL": ("a Blackrock file", _THROUGH_PYTHON),
    b"\0\0\0\x64\0\0\0\x1f": ("a FIF file with neither raw data nor epochs", ""),
}
_SHORTEST_TEXT = 16  # fewer samples than that may look like text by chance


def identify(start: bytes) -> tuple[str, str] | None:
    """Say what a file with those first bytes is, and give advice, if it is not bare samples."""
    for mark, answer in _BY_FIRST_BYTES.items():
        if start.startswith(mark):
            return answer
    text = decode_document(start)
    if text.lstrip().lower().startswith(("<!", "<html", "<?xml")):
        return "a web page or XML, perhaps from a failed download", ""
    if _is_text(text):
        advice = f"{_THROUGH_PYTHON}, or if other files hold the samples, {_HEADERS}"
        return "text, but not a table of numbers or a header that eegzip knows", advice
    return None


def explain(start: bytes) -> str:
    """Say why a file that no reader takes is refused."""
    if not start:
        return "it is empty"
    if found := identify(start):
        return "it is " + "; ".join(filter(None, found))
    unknown = "its content is in no format that eegzip knows"
    return f"{unknown}; for bare samples, {_HEADERS} or give --raw"


def _is_text(text: str) -> bool:
    """Return whether it looks like a text table, whose headings may have non-ASCII letters."""
    has_controls = any(char < " " and char not in "\t\n" for char in text)
    is_mostly_ascii = sum(map(str.isascii, text)) >= 0.75 * len(text)
    has_cells = any(separator in text for separator in ",;\t\n ")
    return len(text) >= _SHORTEST_TEXT and not has_controls and is_mostly_ascii and has_cells
