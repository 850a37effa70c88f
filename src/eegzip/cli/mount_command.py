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
@click.option("--allow-lossy", is_flag=True, help="Show lossy archives too, like any other.")
@QUIET
@settings_options(["threads"])
def mount(source: Path, folder: Path, allow_lossy: bool, quiet: bool, **flags: Any) -> None:
    """Show an archive, or a tree of them, as the original files in FOLDER, read-only.

    It runs until Ctrl-C, or until FOLDER is unmounted. Only you can enter it.
    """
    from eegzip.integrations import fuse

    def ready() -> None:
        if not quiet:
            say(f"{source} is shown in {folder}; Ctrl-C ends that")

    fuse.mount(source, folder, load_settings(**flags).workers, allow_lossy, complain, ready)
