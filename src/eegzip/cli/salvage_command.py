"""The `salvage` command."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from eegzip.archive.holes import Losses, LostBytes, LostTime
from eegzip.archive.job import Job
from eegzip.archive.salvage import HAS_RECOVERY_DATA, Salvaged
from eegzip.archive.salvage import salvage as salvage_archive
from eegzip.cli.console import complain, progress_bar, say
from eegzip.cli.options import FORCE, OUTPUT, PATH, QUIET, settings_options
from eegzip.errors import EXIT_BAD_INPUT
from eegzip.settings.config import load_settings
from eegzip.text import clock


@click.command()
@click.argument("path", type=PATH)
@OUTPUT
@FORCE
@QUIET
@settings_options(["threads"])
def salvage(path: Path, target: Path, force: bool, quiet: bool, **flags: Any) -> None:
    """Restore the intact parts of an archive that cannot be repaired.

    Lost parts are filled with zeros, and are listed. The exit code is 3 if anything was lost.
    """
    settings = load_settings(**flags)
    with progress_bar(path.stat().st_size, quiet) as progress:
        salvaged = salvage_archive(path, target, Job(settings, force, progress=progress))
    for line in _complaints(salvaged, target):
        complain(f"{path}: {line}")
    if not quiet:
        lossy = "; the archive is LOSSY" if salvaged.is_lossy else ""
        say(f"{path} -> {target}: {_verdict(salvaged)}{lossy}")
    sys.exit(0 if salvaged.is_whole else EXIT_BAD_INPUT)


def _complaints(salvaged: Salvaged, target: Path) -> Iterator[str]:
    if losses := salvaged.losses:
        yield from (_time(lost, losses.signals) for lost in losses.times)
        yield from (_bytes(lost, has_signals=bool(losses.signals)) for lost in losses.other)
        if losses.signals and losses.lost_share == 1:
            yield "no sample could be recovered; the output has only zeros in their place"
        if salvaged.is_unreadable:
            yield (
                f"{target} cannot be opened: the part that describes its samples is lost, and no "
                "second copy of it is left"
            )
    if salvaged.end_unknown:
        yield "its end is missing, so the recording may have been longer"
    if salvaged.has_recovery_data and not salvaged.is_whole:
        yield HAS_RECOVERY_DATA


def _time(lost: LostTime, signals: int) -> str:
    stretch = f"samples {lost.start:,.0f} to {lost.end:,.0f}"
    if lost.is_in_seconds:
        stretch = f"{clock(lost.start)}-{clock(lost.end)} ({_seconds(lost.end - lost.start)})"
    which = (
        "every signal" if lost.signals == signals else f"{lost.signals:,} of {signals:,} signals"
    )
    return f"lost {stretch} in {which}"


def _bytes(lost: LostBytes, has_signals: bool) -> str:
    which = f"{lost.size:,} bytes"
    if lost.start is not None:
        which = f"bytes {lost.start:,} to {lost.start + lost.size:,}"
    what = "; these are not samples, but may be its header, labels or events" * has_signals
    return f"lost {which}" + f" of {lost.file}" * bool(lost.file) + what


def _verdict(salvaged: Salvaged) -> str:
    if salvaged.losses:
        verdict = _share(salvaged.losses)
        return verdict + "; the output cannot be opened" * salvaged.is_unreadable
    if salvaged.end_unknown:
        return "recovered all that the archive has"
    return "recovered whole" + ("" if salvaged.checked else "; the SHA-256 is lost")


def _share(losses: Losses) -> str:
    what = "samples" if losses.signals else "bytes"
    if losses.lost_share in (0, 1):
        return f"recovered {'none' if losses.lost_share else 'all'} of the {what}"
    tenths = math.floor(round(1000 * (1 - losses.lost_share), 6))
    share = f"{min(tenths, 999) / 10:g}%" if tenths else "less than 0.1%"
    seconds = sum(lost.end - lost.start for lost in losses.times if lost.is_in_seconds)
    return f"recovered {share} of the {what}" + f", with holes in {_seconds(seconds)}" * (
        seconds > 0
    )


def _seconds(seconds: float) -> str:
    return f"{seconds:,.3f}".rstrip("0").rstrip(".") + " s"
