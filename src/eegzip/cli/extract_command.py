"""The `extract` command."""

from __future__ import annotations

from pathlib import Path

import click

from eegzip.cli.console import complain
from eegzip.cli.options import CHANNELS, FORCE, OUTPUT, PATH
from eegzip.reading.extract import extract as extract_piece


@click.command()
@click.argument("path", type=PATH)
@CHANNELS
@click.option("--start", type=float, default=0.0, help="Seconds after the first sample.")
@click.option("--stop", type=float, help="Seconds.  [default: the end]")
@OUTPUT
@FORCE
def extract(
    path: Path,
    channels: tuple[str, ...],
    start: float,
    stop: float | None,
    target: Path,
    force: bool,
) -> None:
    """Write a piece as .edf, .bdf, .csv, .npy or .png, decoding only what it needs."""
    for warning in extract_piece(path, target, channels or None, start, stop, force):
        complain(f"{target}: warning: {warning}")
