"""The `train`, `study` and `plot` commands."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from eegzip.cli.console import complain, progress_bar, say
from eegzip.cli.options import CHANNELS, FORCE, OUTPUT, PATH, QUIET, settings_options
from eegzip.settings.config import load_settings
from eegzip.storage import outputs, replacing
from eegzip.study import page
from eegzip.study import plot as plots
from eegzip.study.experiments import run_study
from eegzip.study.grid import load_grid
from eegzip.study.subjects import find_subjects
from eegzip.study.train import configuration, learn
from eegzip.threads.pool import ordered_map

_PLOTTED_SAMPLES = 1000


@click.command()
@click.argument("folder", type=PATH)
@OUTPUT
@CHANNELS
@FORCE
@QUIET
@settings_options(["threads", "order", "contexts", "step", "bias_cancellation"])
def train(
    folder: Path, target: Path, channels: tuple[str, ...], force: bool, quiet: bool, **flags: Any
) -> None:
    """Write a configuration for the classic method's combinations 3 and 5."""
    settings = load_settings(**flags)
    outputs.check(target, replacing.for_named(force))
    subjects = find_subjects(folder, channels, (lambda _: None) if quiet else complain)
    lessons = list(
        ordered_map(lambda subject: learn(subject, settings), subjects, settings.workers)
    )
    outputs.write_file(
        target, configuration(lessons, settings).encode(), replacing.for_named(force)
    )
    if not quiet:
        say(f"{target}: trained on {sum(lesson.signals for lesson in lessons):,} signals")


@click.command()
@click.argument("folder", type=PATH)
@click.option(
    "-o", "--output", "target", type=PATH, metavar="DIR", required=True, help="Write here."
)
@CHANNELS
@FORCE
@QUIET
@settings_options(["threads"])
def study(
    folder: Path, target: Path, channels: tuple[str, ...], force: bool, quiet: bool, **flags: Any
) -> None:
    """Repeat the classic method's experiments: CSV tables and an HTML report.

    In --config, a list for order, step or contexts replaces that sweep.
    """
    grid, with_plots = load_grid(**flags), find_spec("matplotlib") is not None
    subjects = find_subjects(folder, channels, (lambda _: None) if quiet else complain)
    target.mkdir(parents=True, exist_ok=True)
    outputs.check(target / page.PAGE, replacing.for_named(force))
    with progress_bar(len(subjects), quiet, "recordings") as progress:
        files = page.render(run_study(subjects, grid, progress), with_plots)
    for name, content in files.items():
        outputs.write_file(target / name, content, replacing.for_named(force))
    if not quiet:
        say(f"{target / page.PAGE}" + ("" if with_plots else ": no plots without the extra `plot`"))


@click.command()
@click.argument("folder", type=PATH, metavar="DEBUG_DIR")
@OUTPUT
@click.option("--channel", help="A label, or a number from 0.  [default: the first]")
@click.option("--start", type=click.IntRange(0), default=0, help="The first sample.")
@click.option("--stop", type=click.IntRange(1), help=f"[default: {_PLOTTED_SAMPLES:,} later]")
@FORCE
def plot(
    folder: Path, target: Path, channel: str | None, start: int, stop: int | None, force: bool
) -> None:
    """Draw a dumped channel's signal, prediction, error, context and k."""
    outputs.check(target, replacing.for_named(force))
    stop = stop or start + _PLOTTED_SAMPLES
    outputs.write_file(
        target,
        plots.draw(folder, channel, start, stop, plots.kind_of(target)),
        replacing.for_named(force),
    )
