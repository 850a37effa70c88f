"""The `matlab-path` command, and the one that the MATLAB functions call."""

from __future__ import annotations

import os
from pathlib import Path

import click

from eegzip.errors import SettingsError


@click.command("matlab-path")
def matlab_path() -> None:
    """Print the folder of the MATLAB and Octave functions, for `addpath`."""
    click.echo(Path(__file__).resolve().parent.with_name("matlab"))


@click.command("matlab-request")
def matlab_request() -> None:
    """Answer a request from the MATLAB functions, which run this command themselves."""
    from eegzip.integrations.matlab import answer

    if not os.environ.get("EEGZIP_REQUEST"):
        raise SettingsError("only the MATLAB functions run this; see `eegzip matlab-path`")
    answer(Path(os.environ["EEGZIP_REQUEST"]))
