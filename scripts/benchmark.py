"""Measures size, speed and memory beside whichever of flac, wavpack, xz, zstd and zip are there.

Sizes are taken on the EDF and BDF files below FOLDER, speed and memory on one long recording.
Every tool gets one thread, and each of our round trips is checked. It prints Markdown, and exits 1
if a target is missed. benchmark_speed.py has the targets for speed on many kinds of recording.
"""

import argparse
import filecmp
import os
import platform
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median

from benchmarking.inputs import Input, join
from benchmarking.tables import heading, row
from benchmarking.tools import Run, installed, run

import eegzip
from eegzip.batch.walk import find_recordings

LONG_BYTES = 100e6
MOST_MEMORY = 400e6
# What is timed, what it is held against, and the largest ratio of their times.
TARGETS = [
    ("eegzip best compress", "flac -8 compress", 12),
    ("eegzip info", "import numpy", 1.5),
    ("open and read 30 s", "restore in Python", 1 / 20),
]


def round_trip(tool, item, source, folder, channels=1):
    """The packed size, and the runs in both directions."""
    packed, restored = folder / f"packed{tool.suffix}", folder / "restored.raw"
    values = {"source": source, "packed": packed, "restored": restored}
    runs = [run(tool.compress, bits=item.bits, channels=channels, **values)]
    runs.append(run(tool.decompress, **values))
    filecmp.clear_cache()
    if tool.is_ours and not filecmp.cmp(source, restored, shallow=False):
        raise SystemExit(f"{tool.name} did not restore {source}")
    size = packed.stat().st_size
    packed.unlink()
    restored.unlink()
    return size, runs


def measure_sizes(item, tools, folder):
    """Bits per sample. Audio coders get the better of two layouts."""
    layouts = {channels: folder / f"{channels}.raw" for channels in (1, 2)}
    for channels, path in layouts.items():
        item.write_audio(path, channels)
    sizes = []
    for tool in tools:
        if tool.is_audio:
            tried = [round_trip(tool, item, path, folder, n)[0] for n, path in layouts.items()]
            sizes.append(min(tried) + item.other_bytes())
        else:
            sizes.append(round_trip(tool, item, item.path, folder)[0])
    return [8 * size / item.samples for size in sizes]


def measure_speeds(parts, tools, rounds, folder):
    """The runs of each job, and the bytes that each tool was timed on."""
    short = join(parts, 1, folder / "short.edf")
    long = join(parts, max(1, round(LONG_BYTES / short.member.size)), folder / "long.edf")
    for item in (short, long):
        item.write_audio(item.path.with_suffix(".raw"), 1)
    default = next(tool for tool in tools if tool.name == "eegzip default")
    runs, sizes = {}, {}
    # Each round runs every tool, so that a busy minute does not fall on one of them alone.
    for number in range(rounds):
        for tool in [t for t in tools if not (t.is_slow and number)]:
            item = short if tool.is_slow else long
            source = item.path.with_suffix(".raw") if tool.is_audio else item.path
            os.sync()
            compressed, restored = round_trip(tool, item, source, folder)[1]
            runs.setdefault(f"{tool.name} compress", []).append(compressed)
            runs.setdefault(f"{tool.name} restore", []).append(restored)
            sizes[tool.name] = item.member.size
    run(default.compress, source=parts[0].path, packed=folder / "small.EEGzip")
    for _ in range(15):
        runs.setdefault("eegzip info", []).append(
            run("{eegzip} info {f}", f=folder / "small.EEGzip")
        )
        runs.setdefault("import numpy", []).append(run("{python} -c {code}", code="import numpy"))
    return runs | measure_windows(long, folder), sizes


def measure_windows(long, folder):
    """Inside this process. The windows are spread over the recording, and each opens it anew."""

    def timed(function, *arguments):
        start = time.perf_counter()
        function(*arguments)
        return Run(time.perf_counter() - start, 0)

    def read(share):
        with eegzip.open(archive) as rec:
            alike = [n for n, s in enumerate(rec.signals) if s.rate == rec.signals[0].rate]
            rec.read(alike, share * rec.duration, share * rec.duration + 30)

    archive = eegzip.compress_file(long.path)
    return {
        "restore in Python": [timed(eegzip.decompress_file, archive, folder / "restored.edf")],
        "open and read 30 s": [timed(read, number / 21) for number in range(21)],
    }


def report_speeds(runs, sizes):
    """Returns whether all targets hold."""
    seconds = {job: median(r.seconds for r in found) for job, found in runs.items()}
    peaks = {}
    heading("tool", "input MB", "compress s", "restore s", "peak MB")
    for name, size in sizes.items():
        jobs = f"{name} compress", f"{name} restore"
        peaks[name] = max(r.peak_bytes for job in jobs for r in runs[job])
        row(
            name,
            f"{size / 1e6:.0f}",
            *(f"{seconds[j]:.2f}" for j in jobs),
            f"{peaks[name] / 1e6:.0f}",
        )
    peak = max(value for name, value in peaks.items() if name.startswith("eegzip"))
    checks = [
        (f"{ours} / {theirs}", seconds[ours] / seconds[theirs], most)
        for ours, theirs, most in TARGETS
        if theirs in seconds
    ]
    checks.append(("peak memory / 400 MB", peak / MOST_MEMORY, 1))
    heading("ratio", "measured", "at most", "target")
    for name, ratio, most in checks:
        row(name, f"{ratio:.3f}", f"{most:.3g}", "holds" if ratio <= most else "MISSED")
    return all(ratio <= most for _, ratio, most in checks)


def usable(paths):
    for path in paths:
        try:
            if (item := Input(path)).is_usable:
                yield item
        except (eegzip.InputError, OSError) as error:
            print(f"left out {path}: {error}", file=sys.stderr)


def main(options, folder):
    paths = find_recordings(options.folder)
    if options.only:
        names = {line.split("\t")[0] for line in options.only.read_text().splitlines()}
        paths = [path for path in paths if path.relative_to(options.folder).as_posix() in names]
    inputs, tools = list(usable(paths)), installed()
    parts = list(usable(sorted(options.folder.glob(options.long)))) if options.long else inputs
    if not inputs or not parts:
        raise SystemExit(f"found no EDF or BDF file with samples below {options.folder}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    if not options.speed_only:
        heading("bits per sample", *(tool.name for tool in tools))
        table = []
        for item in inputs:
            table.append(measure_sizes(item, tools, folder))
            row(item.path.relative_to(options.folder).as_posix(), *table[-1])
        row("**geometric mean**", *map(geometric_mean, zip(*table, strict=True)))
    if options.size_only:
        return 0
    parts = parts if options.long else [max(parts, key=lambda item: item.samples)]
    tools = [tool for tool in tools if not (options.speed_only and tool.is_slow)]
    holds = report_speeds(*measure_speeds(parts, tools, options.rounds, folder))
    return 0 if holds else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--only",
        type=Path,
        metavar="LIST",
        help="a file with a path below FOLDER at the start of each line",
    )
    parser.add_argument(
        "--long",
        metavar="GLOB",
        help="the files to join and repeat to 100 MB (default: the largest)",
    )
    parser.add_argument("--rounds", type=int, default=3, help="of timing; the median counts")
    parser.add_argument("--size-only", action="store_true")
    parser.add_argument("--speed-only", action="store_true")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(parser.parse_args(), Path(scratch)))
