"""The `info` command."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import click

from eegzip.batch.walk import Scope
from eegzip.cli.console import complain, say
from eegzip.cli.options import FOLLOW_LINKS, RECURSIVE
from eegzip.container import loss_words
from eegzip.errors import exit_code, explain
from eegzip.reading.info import describe_paths, describe_urls
from eegzip.storage.remote_file import is_url
from eegzip.text import clock, printable


@click.command()
@click.argument("paths", type=click.Path(readable=False), nargs=-1, required=True)
@RECURSIVE
@FOLLOW_LINKS
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print JSON: an object for one file, or a list for several paths or -r.",
)
def info(paths: tuple[str, ...], recursive: bool, follow_links: bool, as_json: bool) -> None:
    """Show the format, duration and channels of archives or recordings.

    No samples are decoded. PATHS are files, folders (with -r), or the URLs of archives.
    """
    described, code = [], 0
    scope = Scope([Path(path) for path in paths if not is_url(path)], recursive, follow_links)
    for facts in chain(describe_paths(scope), describe_urls(filter(is_url, paths))):
        if not isinstance(facts, dict):
            complain(explain(facts))
            code = max(code, exit_code(facts))
        elif as_json:
            described.append(facts)
        else:
            for line in _lines(facts):
                say(line)
    many = len(paths) > 1 or recursive
    if as_json and (many or described):
        click.echo(json.dumps(described if many else described[0], indent=2))
    sys.exit(code)


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield facts["path"]
    yield f"  format    {facts['format']}"
    if facts["start"]:
        yield f"  start     {facts['start']}"
    seconds = facts["record_seconds"]
    yield f"  records   {facts['records']:,} of {seconds:g} s ({clock(facts['records'] * seconds)})"
    for file in facts["files"]:
        digest = f", SHA-256 {file['sha256']}" if file.get("sha256") else ""
        yield f"  file      {file['name'] or '(from a pipe)'}, {file['bytes']:,} bytes{digest}"
    if archive := facts.get("archive"):
        bits = archive["bits_per_sample"]
        yield (
            f"  archive   {archive['bytes']:,} bytes, {archive['frames']:,} frames, "
            f"ratio {archive['ratio']:.2f}" + (f", {bits:.3f} bits per sample" if bits else "")
        )
        if archive["recovery_percent"]:
            yield f"  recovery  {archive['recovery_percent']:.1f}%, for `eegzip repair`"
        if facts["lossy"]:
            yield f"  loss      {loss_words.summary(archive['loss'])}"
        yield "  settings  " + " ".join(f"{k}={v}" for k, v in archive["parameters"].items())
    for warning in facts["warnings"]:
        yield f"  warning   {warning}"
    yield f"  signals   {len(facts['signals'])}"
    for number, signal in enumerate(facts["signals"]):
        yield (
            f"  {number:>6}  {printable(signal['label']):<18}{signal['rate']:>9g} Hz"
            f"{signal['samples']:>14,} samples  {signal['unit']}"
        )
