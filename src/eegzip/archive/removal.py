"""The only code that deletes a user's recordings."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from eegzip.archive import output
from eegzip.archive.sources import DiskFiles, identity
from eegzip.container.frames import Digest
from eegzip.errors import EegzipError, naming

_CHUNK_BYTES = 1 << 20


def remove_sources(files: DiskFiles, names: Sequence[str], archived: Sequence[bytes]) -> None:
    """Delete the files `names`, if they still have the SHA-256 sums that were `archived`.

    The caller has verified the archive from the disk, and synced it with its folder.
    """
    # Times alone would miss a change within one tick of the clock, or through a memory map.
    for name, expected in zip(names, archived, strict=True):
        if sha256_of(files.folder / name) != expected:
            raise EegzipError(f"{name} changed while it was archived, so it is not removed")
    files.check_unchanged()
    files.close()  # Windows removes no open file
    # The header goes first. Interrupted here, a folder holds spare data, not a broken recording.
    for name in names:
        try:
            (files.folder / name).unlink()
        except OSError as error:
            cause = f"the archive is complete, but {name} cannot be removed: {error.strerror}"
            raise EegzipError(cause) from None


def remove_archive(
    archive: Path, status: os.stat_result, restored: Sequence[Path], digests: Sequence[Digest]
) -> None:
    """Delete `archive`, if the `restored` files are durable and read back from the disk whole."""
    with naming(archive):
        for path, digest in zip(restored, digests, strict=True):
            output.sync_path(path)
            output.forget_cached(path)
            if sha256_of(path) != digest.sha256:
                raise EegzipError(f"{path} does not read back as written, so the archive is kept")
        if identity(archive.stat()) != identity(status):
            raise EegzipError("it changed while it was restored, so it is not removed")
        archive.unlink()


def sha256_of(path: Path) -> bytes:
    sha256 = hashlib.sha256()
    with path.open("rb") as file:
        while data := file.read(_CHUNK_BYTES):
            sha256.update(data)
    return sha256.digest()
