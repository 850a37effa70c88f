"""The `man-page` command, which typesets the help of all commands."""

from __future__ import annotations

import inspect
from collections.abc import Iterator

import click

from eegzip import __version__
from eegzip.cli.help_pages import GroupedCommand, option_rows

_ESCAPES = str.maketrans(
    {"\\": r"\e", "-": r"\-", "'": r"\(aq", "`": r"\(ga", "^": r"\(ha", "~": r"\(ti", '"': r"\(dq"}
)


@click.command("man-page")
@click.pass_context
def man_page(ctx: click.Context) -> None:
    """Print the man page. To read it: eegzip man-page | man -l -"""
    click.echo("\n".join(_page(ctx.find_root())))


def _page(root: click.Context) -> Iterator[str]:
    assert isinstance(root.command, click.Group)
    yield f'.TH EEGZIP 1 "" "eegzip {__version__}" "User Commands"'
    yield ".nh\n.ad l"  # a hyphenated flag could not be copied
    yield ".SH NAME"
    yield r"eegzip \- " + _escaped(root.command.get_short_help_str(limit=200))
    yield ".SH SYNOPSIS"
    yield from _command("eegzip", root, after_usage=".SH DESCRIPTION")
    for name in root.command.list_commands(root):
        if command := root.command.get_command(root, name):
            yield f".SH EEGZIP {_escaped(name.upper())}"
            yield from _command(f"eegzip {name}", click.Context(command, root, name))


def _command(name: str, ctx: click.Context, after_usage: str = ".PP") -> Iterator[str]:
    command = ctx.command
    yield f".B {_escaped(name)}"
    yield _escaped(" ".join(command.collect_usage_pieces(ctx)))
    yield after_usage
    yield "\n.PP\n".join(map(_escaped, inspect.cleandoc(command.help or "").split("\n\n")))
    if isinstance(command, GroupedCommand):
        sections = command.sections(ctx) | {"Examples": command.examples}
    else:
        sections = {"Options": list(option_rows(command, ctx).values())}
    for title, entries in sections.items():
        if entries:
            yield f".SS {_escaped(title)}"
        for term, text in entries:
            yield f".TP\n.B {_escaped(term)}\n{_escaped(text)}"


def _escaped(text: str) -> str:
    """Return `text` as one line of roff. The prefix keeps a leading dot from being a request."""
    return r"\&" + " ".join(text.split()).translate(_ESCAPES)
