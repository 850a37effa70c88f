"""The `salvage` command."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import click

from eegzip.archive.holes import Hole
from eegzip.archive.job import Job
from eegzip.archive.salvage import salvage as salvage_archive
from eegzip.cli.console import complain, progress_bar, say
from eegzip.cli.options import FORCE, OUTPUT, PATH, QUIET, settings_options
from eegzip.errors import EXIT_BAD_INPUT
from eegzip.settings.config import load_settings
from eegzip.text import clock


@click.command()
@click.argument("path", type=PATH)
@OUTPUT
@FORCE
@QUIET
@settings_options(["threads"])
def salvage(path: Path, target: Path, force: bool, quiet: bool, **flags: Any) -> None:
    """Recover every intact frame, with zeros in the holes. Exits 3 if anything was lost."""
    settings = load_settings(**flags)
    with progress_bar(path.stat().st_size, quiet) as progress:
        salvaged = salvage_archive(path, target, Job(settings, force, progress=progress))
    for hole in salvaged.holes:
        complain(f"{path}: lost {_where(hole)}")
    if salvaged.end_unknown:
        complain(f"{path}: its end is missing, so the recording may have gone on")
    if not quiet:
        verdict = "recovered in part"
        if salvaged.is_whole:
            verdict = "recovered whole" + ("" if salvaged.checked else "; the SHA-256 is lost")
        if salvaged.is_lossy:
            verdict += "; the archive is LOSSY"
        say(f"{path} -> {target}: {verdict}")
    sys.exit(0 if salvaged.is_whole else EXIT_BAD_INPUT)


def _where(hole: Hole) -> str:
    place = f"bytes {hole.start:,} to {hole.end:,}" + (f" of {hole.file}" if hole.file else "")
    return f"{clock(hole.seconds[0])}-{clock(hole.seconds[1])} ({place})" if hole.seconds else place
