"""The SHA-256 of files on the disk."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

from eegzip.container.frames import Digest

_CHUNK_BYTES = 1 << 20


def digest_of(source: Path | BinaryIO) -> Digest:
    """Return the size and SHA-256 of a file, or of the rest of an open one. A folder is empty."""
    if isinstance(source, Path) and source.is_dir():
        return Digest.of([])
    with source.open("rb") if isinstance(source, Path) else nullcontext(source) as file:
        return Digest.of(iter(lambda: file.read(_CHUNK_BYTES), b""))


def sha256_of(source: Path | BinaryIO) -> bytes:
    return digest_of(source).sha256


def has_content(path: Path, digest: Digest) -> bool:
    is_likely = path.is_file() and path.stat().st_size == digest.size
    return is_likely and sha256_of(path) == digest.sha256
