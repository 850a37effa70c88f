"""The `key=value` pairs of the section that marks an archive as lossy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from eegzip.container.frames import Digest
from eegzip.container.header import pack_parameters, unpack_parameters

ORIGINAL_SUMS = "original_sha256"
_MEASURED = "measured_"


def as_words(values: Mapping[str, object]) -> dict[str, str]:
    """Convert the values to text, as a reader of the archive will get them."""
    return unpack_parameters(pack_parameters(values))


def source_sums(digests: Sequence[Digest], words: Mapping[str, str] | None) -> list[bytes]:
    if words is None:
        return [digest.sha256 for digest in digests]
    with suppress(ValueError):
        return [bytes.fromhex(part) for part in words.get(ORIGINAL_SUMS, "").split(",")]
    return []


def bound_of(words: Mapping[str, str]) -> dict[str, str]:
    return {k: v for k, v in words.items() if k != ORIGINAL_SUMS and not k.startswith(_MEASURED)}


def summary(words: Mapping[str, str] | None) -> str:
    """Describe the loss for the user. The result is empty for a lossless archive."""
    if words is None:
        return ""
    bound = " ".join(f"{key}={value}" for key, value in bound_of(words).items())
    error, prd = (words.get(_MEASURED + key, "?") for key in ("max_error", "prd"))
    return f"LOSSY, bound: {bound}; measured: largest error {error}, largest PRD {prd}%"
