"""The `mount` command."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from eegzip.cli.console import complain, say
from eegzip.cli.options import PATH, QUIET, settings_options
from eegzip.settings.config import load_settings


@click.command()
@click.argument("source", type=PATH)
@click.argument("folder", type=PATH)
@click.option(
    "--allow-lossy",
    is_flag=True,
    help="Also show lossy archives, whose samples differ from the originals.",
)
@QUIET
@settings_options(["threads"])
def mount(source: Path, folder: Path, allow_lossy: bool, quiet: bool, **flags: Any) -> None:
    """Show archives as their original files, in a read-only folder.

    SOURCE is an archive or a folder of archives. FOLDER must be empty or new, and only you can
    open it. The command runs until you press Ctrl-C or unmount FOLDER.
    """
    from eegzip.integrations import fuse

    def ready() -> None:
        if not quiet:
            say(f"{source} is shown in {folder}; press Ctrl-C to unmount it")

    fuse.mount(source, folder, load_settings(**flags).workers, allow_lossy, complain, ready)
