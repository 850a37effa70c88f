"""The `compress`, `decompress` and `test` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from eegzip.archive import names, restore
from eegzip.archive.compress import compress as compress_one
from eegzip.archive.job import Job
from eegzip.archive.result import Result
from eegzip.cli.console import complain, progress_bar, say
from eegzip.cli.options import PATH, settings_options
from eegzip.config import RULES, load_settings

_output = click.option("-o", "--output", type=PATH, metavar="FILE", help="Write here.")
_force = click.option("-f", "--force", is_flag=True, help="Replace an existing output.")
_quiet = click.option("-q", "--quiet", is_flag=True, help="Print errors only.")


@click.command()
@click.argument("path", type=PATH)
@_output
@_force
@_quiet
@settings_options(RULES)
def compress(path: Path, output: Path | None, force: bool, quiet: bool, **flags: Any) -> None:
    """Compress a recording to NAME.EEGzip. The source is kept."""
    settings = load_settings(**flags)
    with progress_bar(path.stat().st_size, quiet) as progress:
        target = output or path.parent / names.archive_name(path)
        result = compress_one(path, target, Job(settings, force, progress=progress))
    if not quiet:
        for warning in result.warnings:
            complain(f"{path}: warning: {warning}")
        say(f"{path} -> {target}: {_sizes(result)}")


@click.command()
@click.argument("path", type=PATH)
@_output
@_force
@_quiet
@settings_options(["threads", "debug_dir", "debug_channels"])
def decompress(path: Path, output: Path | None, force: bool, quiet: bool, **flags: Any) -> None:
    """Restore the original, with the archive's stem and the original's extension."""
    settings = load_settings(**flags)
    with progress_bar(path.stat().st_size, quiet) as progress:
        target = output or restore.Into(path.parent)
        result = restore.restore(path, target, Job(settings, force, progress=progress))
    if not quiet:
        say(f"{path} -> {result.output}: {result.original_bytes:,} bytes")


@click.command()
@click.argument("path", type=PATH)
@_quiet
@settings_options(["threads"])
def test(path: Path, quiet: bool, **flags: Any) -> None:
    """Check every frame and the SHA-256, writing nothing."""
    settings = load_settings(**flags)
    with progress_bar(path.stat().st_size, quiet) as progress:
        restore.check(path, Job(settings, progress=progress))
    if not quiet:
        say(f"{path}: OK")


def _sizes(result: Result) -> str:
    bits = result.bits_per_sample
    return (
        f"{result.original_bytes:,} -> {result.archive_bytes:,} bytes, ratio {result.ratio:.2f}"
        + (f", {bits:.3f} bits per sample" if bits else "")
    )
