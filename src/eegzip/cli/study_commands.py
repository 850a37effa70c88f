"""The `train`, `study` and `plot` commands."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from eegzip.cli.console import complain, progress_bar, say
from eegzip.cli.options import CHANNELS, FORCE, OUTPUT, PATH, QUIET, settings_options
from eegzip.extras import install_command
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
    """Fit the classic method's predictor to the recordings in FOLDER.

    The output is a configuration file for `compress --config`, with the coefficients that
    --combination 3 and 5 need.
    """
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
    "-o",
    "--output",
    "target",
    type=PATH,
    metavar="DIR",
    required=True,
    help="Write into this folder.",
)
@CHANNELS
@FORCE
@QUIET
@settings_options(["threads"])
def study(
    folder: Path, target: Path, channels: tuple[str, ...], force: bool, quiet: bool, **flags: Any
) -> None:
    """Run the classic method's experiments on the recordings in FOLDER.

    The results are CSV tables and an HTML report. In the file given to --config, a list for order,
    step or contexts replaces the values that are tried for that setting.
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
        hint = f": it has no plots; for those, run: {install_command('plot', 'matplotlib')}"
        say(f"{target / page.PAGE}" + ("" if with_plots else hint))


@click.command()
@click.argument("folder", type=PATH, metavar="DEBUG_DIR")
@OUTPUT
@click.option(
    "--channel",
    help="Plot this channel, given as a label or as a number from 0.  [default: the first]",
)
@click.option(
    "--start", type=click.IntRange(0), default=0, help="Start at this sample, counted from 0."
)
@click.option(
    "--stop",
    type=click.IntRange(1),
    help=f"Stop before this sample.  [default: {_PLOTTED_SAMPLES:,} after --start]",
)
@FORCE
def plot(
    folder: Path, target: Path, channel: str | None, start: int, stop: int | None, force: bool
) -> None:
    """Plot one channel from a folder that --debug-dir wrote.

    The plot shows the signal, its prediction, the prediction error, the coding context and the
    Golomb parameter k.
    """
    outputs.check(target, replacing.for_named(force))
    stop = stop or start + _PLOTTED_SAMPLES
    outputs.write_file(
        target,
        plots.draw(folder, channel, start, stop, plots.kind_of(target)),
        replacing.for_named(force),
    )
