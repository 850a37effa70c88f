"""The two forms of help: `-h` on one screen, and `--help` with everything in named groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import click

_IS_SHORT = "eegzip.short_help"
_FLAG_COLUMN = 26


class GroupedCommand(click.Command):
    """A command whose help shows its options in groups, followed by examples.

    `groups` and `everyday` list options by parameter name. The first group gets any others.
    """

    def __init__(
        self,
        name: str,
        *,
        groups: Mapping[str, Sequence[str]],
        everyday: Sequence[str],
        examples: Mapping[str, str],
        **options: Any,
    ) -> None:
        super().__init__(name, add_help_option=False, **options)
        self._groups, self._everyday = groups, everyday
        self.examples = [(f"eegzip {name} {words}", text) for words, text in examples.items()]
        self.params += [
            _help_option("-h", "Show the common options."),
            _help_option("--help", "Show all options, in groups."),
        ]

    def sections(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Return the flags and the help text of each option, by the title of its group."""
        rows = option_rows(self, ctx)
        groups = {title: list(names) for title, names in self._groups.items()}
        listed = {name for names in groups.values() for name in names}
        next(iter(groups.values())).extend(name for name in rows if name and name not in listed)
        if ctx.meta.get(_IS_SHORT):
            groups = {"Options": [*self._everyday, "help"]}
        return {title: [rows[n] for n in names if n in rows] for title, names in groups.items()}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, rows in self.sections(ctx).items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=_FLAG_COLUMN)
        with formatter.section("Examples"):
            for command, purpose in self.examples:
                formatter.write(f"  {command}\n      {purpose}\n")


def option_rows(command: click.Command, ctx: click.Context) -> dict[str | None, tuple[str, str]]:
    """Return the flags and the help text of each option, by its parameter name."""
    options = (param for param in command.params if isinstance(param, click.Option))
    return {option.name: row for option in options if (row := option.get_help_record(ctx))}


def _help_option(flag: str, text: str) -> click.Option:
    def show(ctx: click.Context, option: click.Parameter, is_given: bool) -> None:
        if is_given and not ctx.resilient_parsing:
            ctx.meta[_IS_SHORT] = flag == "-h"
            click.echo(ctx.get_help(), color=ctx.color)
            ctx.exit()

    return click.Option(
        [flag], is_flag=True, is_eager=True, expose_value=False, callback=show, help=text
    )
