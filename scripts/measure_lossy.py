"""Measures the lossy methods beside the points that their authors published.

    python scripts/measure_lossy.py CHB01_01_ONE_CHANNEL.edf MITDB_FOLDER CHART.png

It prints Markdown tables and draws the curves. Times are taken inside this process.
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarking.tables import heading, row
from matplotlib.figure import Figure

import eegzip

SUBBAND_PUBLISHED = {2: 4.24, 6: 7.33, 9: 9.62}
MMP_PUBLISHED = [
    ("100", (2.44, 3.22), 10.92),
    ("100", (3.98, 5.10), 24.26),
    ("103", (2.41, 4.22), 9.96),
    ("109", (2.27, 3.20), 9.73),
]
MMP_SWITCHES = {
    "plain_rule": True,
    "equalize_peaks": True,
    "fold": True,
    "displacement": False,
    "remove_baseline": False,
}


def measure(path, folder, rounds=1, **settings):
    """Bits per sample, and the seconds of the quickest round in each direction."""
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        result = eegzip.compress_file(path, folder / "a.EEGzip", force=True, **settings)
        middle = time.perf_counter()
        eegzip.decompress_file(result, folder / path.name, force=True)
        times.append((middle - start, time.perf_counter() - middle))
    return result.bits_per_sample, *map(min, zip(*times, strict=True))


def subband(path, folder, axes):
    with eegzip.open(path) as rec:
        seconds = rec.duration
    targets, coders = (1, 2, 4, 6, 9, 12), ("context", "golomb", "arithmetic")
    heading("PRD", *coders, "published", "compress x real time", "restore x real time")
    ratios = []
    for prd in targets:
        options = {"method": "subband", "prd": prd}
        runs = [
            measure(path, folder, 7 if c == "context" else 1, coder=c, **options) for c in coders
        ]
        ratios.append([16 / bits for bits, *_ in runs])
        speeds = (f"{round(seconds / taken, -2):,.0f}" for taken in runs[0][1:])
        row(
            str(prd),
            *(f"{r:.2f}" for r in ratios[-1]),
            str(SUBBAND_PUBLISHED.get(prd, "")),
            *speeds,
        )
    axes.plot(targets, ratios, "o-", label=coders)
    axes.plot(*zip(*SUBBAND_PUBLISHED.items(), strict=True), "k*", markersize=11, label="published")
    axes.set(title="subband, one EEG channel", xlabel="PRD in %", ylabel="ratio against 16 bits")


def mmp(records, folder, axes):
    def run(record, prd, **switches):
        options = {"method": "mmp", "prd": prd, "prd_baseline": "zero"}
        return measure(records / f"{record}.hea", folder, **options, **switches)

    heading(
        "record",
        "PRD",
        "published",
        "against 11 bits",
        "against 16 bits",
        "compress s",
        "restore s",
    )
    curve = {}
    for record, prd, published in [*MMP_PUBLISHED, ("100", (3.2, 4.2), ""), ("100", (5, 6.4), "")]:
        bits, *times = run(record, prd)
        figures = (f"{value:.2f}" for value in (11 / bits, 16 / bits))
        row(record, f"{prd[0]} / {prd[1]}", str(published), *figures, *(f"{t:.1f}" for t in times))
        curve |= {prd[0]: 11 / bits} if record == "100" else {}
    axes.plot(*zip(*sorted(curve.items()), strict=True), "o-", label="eegzip")
    points = [(prd[0], ratio) for record, prd, ratio in MMP_PUBLISHED if record == "100"]
    axes.plot(*zip(*points, strict=True), "k*", markersize=11, label="published")
    axes.set(
        title="mmp, MIT-BIH record 100",
        xlabel="PRD of channel 0 in %",
        ylabel="ratio against 11 bits",
    )
    heading("switch, on record 100 at 3.98 / 5.10", "against 11 bits")
    for key, value in MMP_SWITCHES.items():
        row(
            f"`{key} = {str(value).lower()}`",
            f"{11 / run('100', (3.98, 5.10), **{key: value})[0]:.2f}",
        )


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    figure = Figure((10, 4), layout="constrained")
    with tempfile.TemporaryDirectory() as scratch:
        for study, path, panel in zip(
            (subband, mmp), sys.argv[1:3], figure.subplots(1, 2), strict=True
        ):
            study(Path(path), Path(scratch), panel)
            panel.legend()
            panel.grid(alpha=0.25)
    figure.savefig(sys.argv[3], dpi=100)
