"""The `repair` command."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from eegzip.archive.job import Job
from eegzip.archive.repair import repair as repair_archive
from eegzip.cli.console import complain, say
from eegzip.cli.options import FORCE, OUTPUT, PATH, QUIET, settings_options
from eegzip.settings.config import load_settings


@click.command()
@click.argument("path", type=PATH)
@OUTPUT
@click.option(
    "--from",
    "other",
    type=PATH,
    metavar="FILE",
    help="Take the damaged parts from this second copy of the archive.",
)
@FORCE
@QUIET
@settings_options(["recovery", "threads"])
def repair(
    path: Path, target: Path, other: Path | None, force: bool, quiet: bool, **flags: Any
) -> None:
    """Rebuild a damaged archive exactly, or add recovery data to an archive.

    A repair needs either recovery data in the archive (see `compress --recovery`) or a second
    copy (--from). Without those, use `eegzip salvage`. The file at PATH is never changed.
    """
    job = Job(load_settings(**flags), force)
    repaired = repair_archive([path, other] if other else [path], target, job)
    if quiet:
        return
    for warning in repaired.warnings:
        complain(f"{path}: warning: {warning}")
    verdict = "repaired" if repaired.was_damaged else "it was not damaged"
    share = f"{repaired.percent:.1f}%" if repaired.percent else "no"
    say(f"{path} -> {target}: {verdict}; the output has {share} recovery data")
