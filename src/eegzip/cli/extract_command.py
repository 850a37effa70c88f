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
@click.option("--start", type=float, default=0.0, help="Seconds after the first sample.")
@click.option("--stop", type=float, help="Seconds.  [default: the end]")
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
    """Write a piece as .edf, .bdf, .csv, .npy, .mat or .png, decoding only what it needs."""
    for warning in extract_piece(path, target, channels or None, start, stop, force):
        complain(f"{target}: warning: {warning}")
