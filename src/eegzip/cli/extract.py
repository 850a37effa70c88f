"""The `extract` command."""

from __future__ import annotations

from pathlib import Path

import click

from eegzip.cli.console import complain
from eegzip.cli.options import FORCE, PATH
from eegzip.config import RULES
from eegzip.reading.extract import extract as extract_piece


@click.command()
@click.argument("path", type=PATH)
@click.option("--channels", metavar="A,B,..", help="Labels, or numbers from 0.  [default: all]")
@click.option("--start", type=float, default=0.0, help="Seconds after the first sample.")
@click.option("--stop", type=float, help="Seconds.  [default: the end]")
@click.option("-o", "--output", type=PATH, metavar="FILE", required=True, help="Write here.")
@FORCE
def extract(
    path: Path, channels: str | None, start: float, stop: float | None, output: Path, force: bool
) -> None:
    """Write a piece as .edf, .bdf, .csv, .npy or .png, decoding only what it needs."""
    chosen = None if channels is None else RULES["debug_channels"].check("channels", channels)
    for warning in extract_piece(path, output, chosen, start, stop, force):
        complain(f"{output}: warning: {warning}")
