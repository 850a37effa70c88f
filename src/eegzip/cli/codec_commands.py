"""The `compress`, `decompress` and `test` commands."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from eegzip.batch.outcome import Action
from eegzip.cli.console import complain
from eegzip.cli.help_pages import GroupedCommand
from eegzip.cli.options import (
    FOLLOW_LINKS,
    FORCE,
    OUTPUT_FILE,
    PATH,
    QUIET,
    RECURSIVE,
    SOURCES,
    Function,
    settings_options,
)
from eegzip.cli.request import Request
from eegzip.settings.config import RULES, load_settings
from eegzip.settings.rules import Rule

_GROUPS = {
    "Files": ["output", "stdout", "force", "remove", "quiet", "raw", "rate", "verify", "config"],
    "Repair": ["recovery"],
    "Size and speed": ["level", "threads", "method", "block_samples"],
    "Folders": [
        "recursive",
        "output_dir",
        "mirror",
        "include",
        "follow_links",
        "report",
        "scheduler",
    ],
    "Mirrors": ["quick", "against"],
    "Live": ["live", "flush_seconds"],
    "Lossy": [
        *("max_error", "prd", "prd_baseline", "quantize_bits", "exact_channels", "allow_lossy_rm"),
        *(key for key, rule in RULES.items() if rule.methods == ("mmp",)),
    ],
    "The classic method": [key for key, rule in RULES.items() if "classic" in rule.methods],
    "Debugging": ["debug_dir", "debug_channels"],
}
_EVERYDAY = [
    *("output", "recursive", "output_dir", "mirror", "include", "level", "remove", "force"),
    *("recovery", "quick", "against", "threads", "report", "quiet"),
]
_INCLUDE = Rule(
    "With -r, also compress these kinds of files: text,npy,gzip.",
    str,
    ("text", "npy", "gzip"),
    is_list=True,
)


def _command(examples: dict[str, str]) -> Callable[[Callable[..., None]], click.Command]:
    return click.command(cls=GroupedCommand, groups=_GROUPS, everyday=_EVERYDAY, examples=examples)


def _job_options(function: Function) -> Function:
    report = "Write each file's result to this .csv or .json file."
    scheduler = "Run the job on the Dask cluster whose scheduler has this address."
    function = click.option("--scheduler", metavar="ADDRESS", help=scheduler)(function)
    function = click.option("--report", type=OUTPUT_FILE, metavar="FILE", help=report)(function)
    return SOURCES(RECURSIVE(FOLLOW_LINKS(QUIET(function))))


def _output_options(function: Function) -> Function:
    options = [
        click.option(
            "-o",
            "--output",
            type=click.Path(readable=False),  # as text, which keeps a final slash
            metavar="FILE",
            help="Write to this file, or into the folder DIR/.",
        ),
        click.option("-c", "--stdout", is_flag=True, help="Write to standard output."),
        click.option(
            "--output-dir",
            type=PATH,
            metavar="DIR",
            help="Write the outputs here, in the same folder structure.",
        ),
        click.option(
            "--mirror",
            is_flag=True,
            help="Also copy all other files. When compressing, add a manifest of checksums.",
        ),
        FORCE,
        click.option(
            "--rm", "remove", is_flag=True, help="Delete each input once its output is verified."
        ),
    ]
    for option in reversed(options):
        function = option(function)
    return function


@_command(
    {
        "rec.edf": "Write rec.EEGzip, and verify it.",
        "-r study --mirror --output-dir packed": "Archive a whole dataset, with all its files.",
        "-r study --rm": "Replace each recording with its verified archive.",
    }
)
@_output_options
@_job_options
@click.option(
    "--include",
    metavar="KINDS",
    multiple=True,
    callback=lambda context, option, values: _INCLUDE.check("--include", ",".join(values)),
    help=_INCLUDE.help,
)
@click.option(
    "--allow-lossy-rm",
    is_flag=True,
    help="Let --rm delete an original even though its archive is lossy.",
)
@settings_options(RULES)
def compress(**flags: Any) -> None:
    """Compress each recording to NAME.EEGzip.

    PATHS are recordings, folders (with -r), or `-` for standard input. The originals are kept
    unless you give --rm.
    """
    request = _request("compress", flags)
    for key in [] if request.quiet else request.settings.unused():
        complain(f"warning: the method {request.settings.method} does not use the setting {key}")
    request.run()


@_command(
    {
        "rec.EEGzip": "Write rec.edf, identical to the original.",
        "-r packed --output-dir study": "Restore every archive in packed into study.",
        "-c rec.EEGzip | sha256sum": "Send the original's bytes to another program.",
    }
)
@_output_options
@_job_options
@settings_options(["threads", "debug_dir", "debug_channels"])
def decompress(**flags: Any) -> None:
    """Restore the original files from their archives.

    A restored file is named after its archive, with the original's extension. PATHS are archives,
    folders (with -r), or `-` for standard input.
    """
    _request("decompress", flags).run()


@_command(
    {
        "-r packed": "Check every archive in the folder packed.",
        "-r packed --against study": "Also check that the mirror holds exactly this dataset.",
    }
)
@click.option(
    "--quick",
    is_flag=True,
    help="Check only that each file of a mirror exists and has the right size.",
)
@click.option(
    "--against",
    type=PATH,
    metavar="DIR",
    help="Also compare the mirror with the original dataset in this folder.",
)
@click.option("-f", "--force", is_flag=True, help="Let --report overwrite an existing file.")
@_job_options
@settings_options(["threads"])
def test(**flags: Any) -> None:
    """Check that archives are intact, without writing the restored files.

    A mirror, which is a folder made by `compress --mirror`, is also checked against its manifest
    for missing or changed files.
    """
    _request("test", flags).run()


def _request(action: Action, flags: dict[str, Any]) -> Request:
    settings = {key: flags.pop(key) for key in ["config", *RULES] if key in flags}
    return Request(action, settings=load_settings(**settings), **flags)
