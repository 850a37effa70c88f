"""The public functions on whole files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from eegzip.archive.job import Into, Job, target_of
from eegzip.archive.restore import restore
from eegzip.archive.result import Result
from eegzip.settings.config import load_settings


def compress_file(
    src: str | os.PathLike[str],
    dst: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
    config: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Compress a recording to an archive, and keep the original.

    Args:
        src: The recording. For a format with several files, give the header, such as `.vhdr`.
        dst: The archive to write. The default is beside `src`, with the extension `.EEGzip`. A
            string that ends in a slash, or `"."`, names a folder to write into.
        force: Overwrite an existing archive, instead of raising `FileExistsError`.
        config: A TOML file of settings.
        **settings: Any keys of a configuration file. They override those in `config`.

    Example:
        >>> result = eegzip.compress_file("rec.edf", "best.EEGzip", level="best")
        >>> result.ratio > 1
        True
    """
    from eegzip.archive.compress import compress  # which a program that only restores never needs
    from eegzip.threads.pool import one_blas_thread

    source = Path(src)
    target = Into(source.parent) if dst is None else target_of(dst)
    with one_blas_thread():
        return compress(source, target, Job(load_settings(config, **settings), force))


def decompress_file(
    src: str | os.PathLike[str],
    dst: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
    config: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Restore the original recording from an archive, and keep the archive.

    Args:
        src: The archive.
        dst: The file to write. The default is beside `src`, with the original's extension. A
            string that ends in a slash, or `"."`, names a folder to write into.
        force: Overwrite an existing file, instead of raising `FileExistsError`.
        config: A TOML file of settings.
        **settings: Of these, only `threads`, `debug_dir` and `debug_channels` have an effect.

    Example:
        >>> eegzip.decompress_file("rec.EEGzip", "restored.edf").output.name
        'restored.edf'
    """
    source = Path(src)
    target = Into(source.parent) if dst is None else target_of(dst)
    return restore(source, target, Job(load_settings(config, **settings), force))
