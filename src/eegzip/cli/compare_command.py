"""The `compare` command."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path

import click

from eegzip.cli.console import say
from eegzip.cli.options import CHANNELS, FORCE, OUTPUT_FILE, PATH
from eegzip.container import loss_words
from eegzip.formats.description import Annotation
from eegzip.reading.choice import select
from eegzip.storage import kinds, outputs, replacing
from eegzip.study import plot as plots
from eegzip.study.compare import Comparison, Row, open_pair
from eegzip.text import csv_cell, printable


@click.command()
@click.argument("original", type=PATH)
@click.argument("archive", type=PATH)
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
@click.option(
    "--prd-baseline",
    type=click.Choice(["mean", "zero"]),
    help="Measure the PRD relative to each channel's mean, or to the ADC's zero.  "
    "[default: as in the archive]",
)
@CHANNELS
@click.option(
    "--per-segment",
    is_flag=True,
    help="Print CSV, with rows for each time segment and each annotation.",
)
@click.option(
    "--segment-seconds",
    type=click.FloatRange(0, 1e9, min_open=True),
    default=8.0,
    show_default=True,
    help="Set the length of the segments of --per-segment.",
)
@click.option(
    "--span",
    "spans",
    type=(click.FloatRange(0, 1e9), click.FloatRange(0, 1e9), str),
    multiple=True,
    metavar="START STOP TEXT",
    help="Treat this span, in seconds, as one more annotation. It may be repeated.",
)
@click.option(
    "--plot",
    type=OUTPUT_FILE,
    metavar="FILE",
    help="Plot the original, the decoded signal and their difference to this image file.",
)
@click.option("--start", type=float, default=0.0, help="Start the plot at this time, in seconds.")
@click.option(
    "--stop",
    type=float,
    help="End the plot at this time, in seconds.  [default: 10 s after --start]",
)
@FORCE
def compare(
    original: Path,
    archive: Path,
    as_json: bool,
    prd_baseline: str | None,
    channels: tuple[str, ...],
    per_segment: bool,
    segment_seconds: float,
    spans: tuple[tuple[float, float, str], ...],
    plot: Path | None,
    start: float,
    stop: float | None,
    force: bool,
) -> None:
    """Measure how much a lossy archive differs from its original.

    For each channel, it prints the compression ratio, the percentage root-mean-square difference
    (PRD), the root-mean-square error (RMSE) and the largest error.
    """
    with open_pair(original, archive) as pair:
        chosen = select([s.label for s in pair.archive.description.signals], channels or None)
        if plot:
            inputs = [original, *kinds.companions(original), archive]
            outputs.check(plot, replacing.for_named(force), inputs)
            picture = plots.draw_pair(pair, chosen, start, stop, plots.kind_of(plot))
            outputs.write_file(plot, picture, replacing.for_named(force), inputs)
        more = [Annotation(first, last - first, text) for first, last, text in spans]
        found = Comparison(pair, prd_baseline, segment_seconds if per_segment else None, more)
    rows = [
        r for r in (found.over_time() if per_segment else found.channels()) if r["signal"] in chosen
    ]
    if as_json:
        facts = {
            "lossy": found.loss is not None,
            "ratio": found.ratio,
            "prd_baseline": found.baseline,
        }
        click.echo(json.dumps(facts | {"segments" if per_segment else "channels": rows}, indent=2))
    elif per_segment:
        _print_csv(rows)
    else:
        say(f"{archive}: ratio {found.ratio:.2f}; {loss_words.summary(found.loss) or 'lossless'}")
        _print_table(rows, found.baseline)


def _print_table(rows: Iterable[Row], baseline: str) -> None:
    def cell(value: float | None, style: str) -> str:
        return "-" if value is None else format(value, style)

    say(f"{'signal':<25}{'ratio':>8}{f'PRD % ({baseline})':>15}{'RMSE':>12}{'largest error':>15}")
    for row in rows:
        say(
            f"{row['signal']:>5}  {printable(row['label']):<18}{cell(row['ratio'], '.2f'):>8}"
            f"{cell(row['prd'], '.3f'):>15}{row['rmse']:>12.4g}{row['max_error']:>15.4g}"
            f" {row['unit']}"
        )


def _print_csv(rows: list[Row]) -> None:
    def cell(value: object) -> object:
        if isinstance(value, str):
            return csv_cell(value)
        return f"{value:.9g}" if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [*rows[:1], *(map(cell, row.values()) for row in rows)]
    )
    for line in text.getvalue().splitlines():
        say(line)
