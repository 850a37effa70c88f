"""The `info` command."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from eegzip.archive.info import describe_file
from eegzip.cli.console import say
from eegzip.cli.options import PATH
from eegzip.text import clock, printable


@click.command()
@click.argument("path", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def info(path: Path, as_json: bool) -> None:
    """Describe an archive or a recording without decoding it."""
    facts = describe_file(path)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    for line in _lines(facts):
        say(line)


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield facts["path"]
    yield f"  format    {facts['format']}"
    if facts["start"]:
        yield f"  start     {facts['start']}"
    seconds = facts["record_seconds"]
    yield f"  records   {facts['records']:,} of {seconds:g} s ({clock(facts['records'] * seconds)})"
    for file in facts["files"]:
        digest = f", SHA-256 {file['sha256']}" if "sha256" in file else ""
        yield f"  file      {file['name'] or '(from a pipe)'}, {file['bytes']:,} bytes{digest}"
    if archive := facts.get("archive"):
        bits = archive["bits_per_sample"]
        yield (
            f"  archive   {archive['bytes']:,} bytes, {archive['frames']:,} frames, "
            f"ratio {archive['ratio']:.2f}" + (f", {bits:.3f} bits per sample" if bits else "")
        )
        yield "  settings  " + " ".join(f"{k}={v}" for k, v in archive["parameters"].items())
    for warning in facts["warnings"]:
        yield f"  warning   {warning}"
    yield f"  signals   {len(facts['signals'])}"
    for number, signal in enumerate(facts["signals"]):
        yield (
            f"  {number:>6}  {printable(signal['label']):<18}{signal['rate']:>9g} Hz"
            f"{signal['samples']:>14,} samples  {signal['unit']}"
        )
