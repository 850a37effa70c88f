"""Measures speed core for core beside FLAC, on each long recording in FOLDER.

A recording NAME.* needs NAME.raw beside it: its samples as 16-bit or 24-bit integers, which FLAC
gets as one mono stream. make_workloads.py writes such a folder. Floats also go to zstd and pcodec,
if they are installed. It prints Markdown, and exits 1 if a target is missed.
"""

import argparse
import filecmp
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median

from benchmarking import float_peers
from benchmarking.tables import heading, row
from benchmarking.tools import TOOLS, run

import eegzip
from eegzip.batch.walk import find_recordings
from eegzip.storage.kinds import companions

FLAC = next(tool for tool in TOOLS if tool.name == "flac -8")
DIRECTIONS = ("compress", "restore")
WINDOWS, WINDOW_SECONDS = 1000, 4


class Workload:
    def __init__(self, path, scratch):
        self.path, self.scratch = path, scratch
        with eegzip.open(path) as rec:
            self.samples = sum(signal.samples for signal in rec.signals)
            self.channels = len(rec.signals)
        self.bits = 8 * round(path.with_suffix(".raw").stat().st_size / self.samples)

    def figures(self, size, seconds):
        """Bits per sample, and millions of samples per CPU second in each direction."""
        return [8 * size / self.samples, *(self.samples / 1e6 / each for each in seconds)]

    def float_peers(self):
        """Figures by name, if this is multiplexed float32 in a data file of its own."""
        data = self.path.with_suffix(".eeg")
        if not data.exists() or data.stat().st_size != 4 * self.samples:
            return {}
        found = {}
        for name, peer in float_peers.installed().items():
            size, *seconds = peer(data, self.channels, self.scratch)
            found[name] = self.figures(size, seconds)
        return found

    def flac(self):
        values = {"source": self.path.with_suffix(".raw"), "bits": self.bits, "channels": 1}
        values |= {"packed": self.scratch / "a.flac", "restored": self.scratch / "a.raw"}
        runs = [run(command, **values) for command in (FLAC.compress, FLAC.decompress)]
        self.flac_bytes = values["packed"].stat().st_size
        for name in ("packed", "restored"):
            values[name].unlink()
        return runs

    def ours(self, threads=1, kernels="on", copies=1):
        """The slowest of `copies` that run side by side, in each direction."""
        lead = f"env EEGZIP_SIMD={kernels} {{eegzip}}"
        commands = [
            f"{lead} compress -qT{threads} {{source}} -o {{folder}}/a",
            f"{lead} decompress -qT{threads} {{folder}}/a -o {{folder}}/{{name}}",
        ]
        folders = [tempfile.TemporaryDirectory(dir=self.scratch) for _ in range(copies)]
        values = {"source": self.path, "name": self.path.name}
        runs = []
        with ThreadPoolExecutor(copies) as pool:
            for command in commands:
                os.sync()
                started = [pool.submit(run, command, folder=f.name, **values) for f in folders]
                runs.append(max(future.result() for future in started))
        for folder in folders:
            with folder:
                self.archive_bytes = Path(folder.name, "a").stat().st_size
                for path in (self.path, *companions(self.path)):
                    if not filecmp.cmp(path, Path(folder.name, path.name), shallow=False):
                        raise SystemExit(f"{path} did not come back")
        return runs


def measure(workload, rounds, is_thorough):
    """Ratios by name, for each direction. They are taken within a round, as the host drifts."""
    found = {}
    for _ in range(rounds):
        flac, one = workload.flac(), workload.ours()
        ratios = {"FLAC": [a.cpu_seconds / b.cpu_seconds for a, b in zip(flac, one, strict=True)]}
        ratios["seconds"] = [each.cpu_seconds for each in one]
        ratios["FLAC seconds"] = [each.cpu_seconds for each in flac]
        if is_thorough:
            narrow, two = workload.ours(kernels="128"), workload.ours(threads=2)
            pair = workload.ours(copies=2)
            ratios["128"] = [narrow[d].cpu_seconds / one[d].cpu_seconds for d in (0, 1)]
            ratios["gain"] = [one[d].seconds / two[d].seconds for d in (0, 1)]
            ratios["threads"] = [pair[d].seconds / 2 / two[d].seconds for d in (0, 1)]
            ratios["MB"] = [(two[d].peak_bytes - one[d].peak_bytes) / 1e6 for d in (0, 1)]
        for name, both in ratios.items():
            found.setdefault(name, []).append(both)
    return {name: list(map(median, zip(*runs, strict=True))) for name, runs in found.items()}


def window_rate(path, scratch):
    """Random windows a second from the archive, over MNE's from the plain file."""
    import mne
    import numpy as np

    raw = mne.io.read_raw(path, verbose="error")
    rate = round(raw.info["sfreq"])
    archive = eegzip.compress_file(path, scratch / "windows", block_samples=4096, force=True)
    seconds = [0, 0]
    with eegzip.open(archive) as rec:
        starts = np.random.default_rng(0).integers(0, rec.duration - WINDOW_SECONDS, WINDOWS)
        readers = (
            lambda at: raw.get_data(start=at * rate, stop=(at + WINDOW_SECONDS) * rate),
            lambda at: rec.read(start=at, stop=at + WINDOW_SECONDS),
        )
        for some in np.split(starts, 10):
            for side, read in enumerate(readers):
                begun = time.process_time()
                for start in some.tolist():
                    read(start)
                seconds[side] += time.process_time() - begun
    return seconds[0] / seconds[1]


def report_kinds(kinds, chart):
    heading("recording", "tool", "bits per sample", "compress M/s", "restore M/s")
    for kind, tools in kinds.items():
        for tool, (bits, *speeds) in tools.items():
            row(kind, tool, f"{bits:.2f}", *(f"{speed:.0f}" for speed in speeds))
    if chart:
        from benchmarking.chart import draw

        draw(chart, kinds)


def main(options, scratch):
    paths = [p for p in find_recordings(options.folder) if p.with_suffix(".raw").exists()]
    paths = [p for p in paths if p.suffix != ".raw" and p.match(options.only)]
    if not paths:
        raise SystemExit(f"found no recording with a NAME.raw below {options.folder}")
    titles = {"FLAC": "FLAC / ours", "128": "128-bit / widest", "gain": "gain from 2 threads"}
    titles |= {"threads": "2 threads / 2 processes", "MB": "MB a thread"}
    results, kinds = [], {}
    for path in paths:
        workload = Workload(path, scratch)
        results.append(result := measure(workload, options.rounds, not options.flac_only))
        names = [name for name in titles if name in result]
        if len(results) == 1:
            heading("compress, restore", *map(titles.get, names))
        row(path.stem, *(", ".join(f"{value:.2f}" for value in result[name]) for name in names))
        kinds[path.stem] = {
            "eegzip": workload.figures(workload.archive_bytes, result["seconds"]),
            "flac -8": workload.figures(workload.flac_bytes, result["FLAC seconds"]),
            **workload.float_peers(),
        }
    report_kinds(kinds, options.chart)

    checks = []  # what, measured, least, most
    for d, direction in enumerate(DIRECTIONS):
        column = {name: [result[name][d] for result in results] for name in names}
        checks.append(
            (f"{direction}: FLAC / ours, mean", geometric_mean(column["FLAC"]), 1.25, None)
        )
        checks.append((f"{direction}: FLAC / ours, least", min(column["FLAC"]), 0.8, None))
        if not options.flac_only:
            checks.append((f"{direction}: 128-bit, mean", geometric_mean(column["128"]), None, 1.7))
            checks.append(
                (f"{direction}: 2 threads, mean", geometric_mean(column["threads"]), 0.9, None)
            )
            checks.append((f"{direction}: MB a thread, most", max(column["MB"]), None, 50))
    if options.windows:
        checks.append(("random windows / MNE", window_rate(options.windows, scratch), 0.2, None))
    heading("figure", "measured", "target", "verdict")
    holds = [value >= least if least else value <= most for _, value, least, most in checks]
    for (name, value, least, most), is_met in zip(checks, holds, strict=True):
        target = f"at least {least}" if least else f"at most {most}"
        row(name, f"{value:.2f}", target, "holds" if is_met else "MISSED")
    return 0 if all(holds) else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*", metavar="GLOB", help="of the recordings' names")
    parser.add_argument("--rounds", type=int, default=3, help="of timing; the median counts")
    parser.add_argument("--flac-only", action="store_true", help="no threads and other kernels")
    parser.add_argument("--windows", type=Path, metavar="EDF", help="time random windows of this")
    parser.add_argument("--chart", type=Path, metavar="PNG", help="needs the extra `plot`")
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(parser.parse_args(), Path(folder)))
