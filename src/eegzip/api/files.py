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
    """Compress the recording `src` to `dst`, by default its name with `.EEGzip`.

    A `dst` that ends in a slash, or is `.`, is the folder to write into.
    `settings` are the keys of a configuration file, and override those in the file `config`.
    An existing `dst` raises `FileExistsError` unless `force` is set.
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
    """Restore the archive `src` to `dst`, by default its stem with the original's extension.

    A `dst` that ends in a slash, or is `.`, is the folder to write into.
    Of the `settings`, only `threads`, `debug_dir` and `debug_channels` matter here.
    """
    source = Path(src)
    target = Into(source.parent) if dst is None else target_of(dst)
    return restore(source, target, Job(load_settings(config, **settings), force))
