"""The `extract` command."""

from __future__ import annotations

from pathlib import Path

import click

from eegzip.cli.console import complain
from eegzip.cli.options import CHANNELS, FORCE, OUTPUT
from eegzip.reading.extract import extract as extract_piece


@click.command()
@click.argument("path", type=click.Path(readable=False))  # as typed, for it may be a URL
@CHANNELS
@click.option(
    "--start", type=float, default=0.0, help="Start this many seconds after the first sample."
)
@click.option("--stop", type=float, help="Stop at this time, in seconds.  [default: the end]")
@OUTPUT
@FORCE
def extract(
    path: str,
    channels: tuple[str, ...],
    start: float,
    stop: float | None,
    target: Path,
    force: bool,
) -> None:
    """Export chosen channels and a time window from an archive.

    The output's extension selects its format: .edf, .bdf, .csv, .npy, .mat or .png. Only the
    requested part is decoded. PATH may also be the URL of an archive, or an uncompressed recording.
    """
    for warning in extract_piece(path, target, channels or None, start, stop, force):
        complain(f"{target}: warning: {warning}")
