"""The options that several commands share, and those made from the table of settings."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from eegzip.errors import SettingsError
from eegzip.settings.config import DEFAULTS, RULES
from eegzip.storage.names import is_spelled_as_folder

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

Function = TypeVar("Function", bound=Callable[..., Any])

# Paths are checked where they are used, so that a missing file has exit code 1 and not 2.
PATH = click.Path(path_type=Path, readable=False)


class _OutputFile(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if is_spelled_as_folder(value):
            raise SettingsError(f"{value} is a folder, but this command needs the name of a file")
        return super().convert(value, param, ctx)


OUTPUT_FILE = _OutputFile(path_type=Path, readable=False)

SOURCES = click.argument("paths", type=PATH, nargs=-1, required=True)
RECURSIVE = click.option(
    "-r", "--recursive", is_flag=True, help="Process folders and their subfolders."
)
FOLLOW_LINKS = click.option(
    "--follow-links", is_flag=True, help="Follow symbolic links, such as DataLad's."
)
FORCE = click.option("-f", "--force", is_flag=True, help="Overwrite existing outputs.")
OUTPUT = click.option(
    "-o",
    "--output",
    "target",
    type=OUTPUT_FILE,
    metavar="FILE",
    required=True,
    help="Write to this file.",
)
CHANNELS = click.option(
    "--channels",
    metavar="A,B,..",
    default="",
    callback=lambda context, option, value: RULES["debug_channels"].check("channels", value),
    help="Use only these channels, given as labels or as numbers from 0.  [default: all]",
)
QUIET = click.option("-q", "--quiet", is_flag=True, help="Print only errors.")

_SHORT_FLAGS = {"threads": ["-T"]}


def settings_options(keys: Iterable[str]) -> Callable[[Function], Function]:
    """Add `--config` and a flag for each of `keys`. A flag that is not given passes None."""

    def decorate(function: Function) -> Function:
        for key in reversed(list(keys)):
            function = _option(key)(function)
        config_help = "Read settings from this TOML file. Options on the command line override it."
        return click.option("--config", type=PATH, metavar="FILE", help=config_help)(function)

    return decorate


def _option(key: str) -> Callable[[Function], Function]:
    rule, default, flag = RULES[key], DEFAULTS[key], key.replace("_", "-")
    text = rule.help
    if rule.methods and DEFAULTS["method"] not in rule.methods:
        text += f"  [method: {', '.join(rule.methods)}]"
    if rule.kind is bool:
        text += f"  [default: {'on' if default else 'off'}]"
        return click.option(f"--{flag}/--no-{flag}", default=None, help=text)
    if default not in (None, ()):
        text += f"  [default: {default}]"
    metavar = "A,B,.." if rule.is_list else "|".join(rule.choices) or None
    return click.option(
        *_SHORT_FLAGS.get(key, []),
        f"--{flag}",
        type=str if rule.is_list else rule.kind,
        metavar=metavar,
        help=text,
        shell_complete=lambda context, option, begun: _completions(key, begun),
    )


def _completions(key: str, begun: str) -> list[CompletionItem]:
    from click.shell_completion import CompletionItem

    if key == "debug_dir":
        return [CompletionItem(begun, type="dir")]
    return [CompletionItem(choice) for choice in RULES[key].choices if choice.startswith(begun)]
