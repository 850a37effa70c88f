"""Measures speed core for core beside FLAC, on each long recording in FOLDER.

A recording NAME.* needs NAME.raw beside it: its samples as 16-bit or 24-bit integers, which FLAC
gets as one mono stream. make_workloads.py writes such a folder. Floats also go to zstd and pcodec,
if they are installed. Windows are read beside MNE, and over HTTP from the loopback address.
It prints Markdown, and exits 1 if a target is missed.
"""

import argparse
import filecmp
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

from benchmarking import float_peers, reading
from benchmarking.tables import heading, row
from benchmarking.tools import EEGZIP, TOOLS, run

import eegzip
from eegzip.batch.walk import find_recordings
from eegzip.storage.kinds import companions

FLAC = next(tool for tool in TOOLS if tool.name == "flac -8")
DIRECTIONS = ("compress", "restore")
PARTS = ["flac", "threads", "windows"]


class Check(NamedTuple):
    name: str
    measured: float
    least: float | None = None
    most: float | None = None

    @property
    def holds(self):
        return self.measured >= self.least if self.least else self.measured <= self.most


class Workload:
    def __init__(self, path, scratch):
        self.path, self.scratch = path, scratch
        with eegzip.open(path) as rec:
            self.samples = sum(signal.samples for signal in rec.signals)
            self.channels, self.format = len(rec.signals), rec.format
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
        ratios["peak"] = [each.peak_bytes / 1e6 for each in one]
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


def codec_checks(workloads, options):
    titles = {"FLAC": "FLAC / ours", "peak": "peak MB"}
    if "threads" in options.parts:
        titles |= {"128": "128-bit / widest", "gain": "gain from 2 threads"}
        titles |= {"threads": "2 threads / 2 processes", "MB": "MB a thread"}
    heading("compress, restore", *titles.values())
    results, kinds = [], {}
    for workload in workloads:
        results.append(result := measure(workload, options.rounds, "threads" in titles))
        row(workload.path.stem, *(", ".join(f"{v:.2f}" for v in result[name]) for name in titles))
        kinds[workload.path.stem] = {
            "eegzip": workload.figures(workload.archive_bytes, result["seconds"]),
            "flac -8": workload.figures(workload.flac_bytes, result["FLAC seconds"]),
            **workload.float_peers(),
        }
    report_kinds(kinds, options.chart)
    for d, direction in enumerate(DIRECTIONS):
        column = {name: [result[name][d] for result in results] for name in titles}
        yield Check(f"{direction}: FLAC / ours, mean", geometric_mean(column["FLAC"]), 1.4)
        yield Check(f"{direction}: FLAC / ours, least", min(column["FLAC"]), 1.0)
        yield Check(f"{direction}: peak MB, most", max(column["peak"]), most=78)
        if "threads" in titles:
            yield Check(f"{direction}: 128-bit, mean", geometric_mean(column["128"]), most=1.7)
            yield Check(f"{direction}: 2 threads, mean", geometric_mean(column["threads"]), 0.9)
            yield Check(f"{direction}: MB a thread, most", max(column["MB"]), most=50)


def window_checks(workloads, scratch):
    heading("a window of 4 s", "MNE, µs", "eegzip, µs")
    for workload in (each for each in workloads if each.format != "WFDB"):  # MNE has no reader
        path, name = workload.path, workload.path.stem
        archive = eegzip.compress_file(path, scratch / "windows", force=True).output
        theirs, ours = reading.window_seconds(path, archive)
        row(name, f"{theirs * 1e6:.0f}", f"{ours * 1e6:.0f}")
        least = 0.6 if workload.format.startswith(("EDF", "BDF")) else 0.15
        yield Check(f"{name}: windows, MNE / ours", theirs / ours, least)
        if name == "motor_quiet":
            opening, requests, kilobytes = reading.over_http(path, archive)
            yield Check(f"{name}: HTTP requests to open", opening, most=4)
            yield Check(f"{name}: HTTP requests for a window", requests, most=2.5)
            yield Check(f"{name}: kB fetched for a window", kilobytes, most=100)
            peak = reading.many_archives(path, archive, scratch)
            yield Check(f"{name}: peak MB with 1,000 open archives", peak, most=500)


def start_check(path, scratch, rounds=15):
    archive, restored = eegzip.compress_file(path, scratch / "short").output, scratch / "restored"
    ratios = []
    for _ in range(rounds):
        ours = run("{eegzip} decompress -q {archive} -o {to}", archive=archive, to=restored)
        ratios.append(ours.seconds / run("{python} -c {code}", code="import numpy").seconds)
        if not filecmp.cmp(path, restored, shallow=False):
            raise SystemExit(f"{path} did not come back")
        restored.unlink()
    return Check(f"restoring {path.name} / importing NumPy", median(ratios), most=1.2)


def size_checks(groups, earlier, scratch):
    """`groups` has lists of recordings by name. Each counts with its geometric mean."""

    def size(program, path, level):
        (archive := scratch / "size").unlink(missing_ok=True)
        command = "{program} compress -q --level {level} {path} -o {archive}"
        run(command, program=program, level=level, path=path, archive=archive)
        return archive.stat().st_size

    for level, most in (("default", 1.015), ("best", 1.002)):
        for name, paths in groups.items():
            ratios = [size(EEGZIP, path, level) / size(earlier, path, level) for path in paths]
            yield Check(f"{name}: size at {level} / earlier", geometric_mean(ratios), most=most)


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
    workloads, checks = [Workload(path, scratch) for path in paths], []
    if "flac" in options.parts:
        checks += codec_checks(workloads, options)
    if "windows" in options.parts:
        checks += window_checks(workloads, scratch)
    if options.short:
        checks.append(start_check(options.short, scratch))
    if options.earlier:
        groups = {path.stem: [path] for path in paths}
        groups |= {"the other recordings": options.others} if options.others else {}
        checks += size_checks(groups, options.earlier, scratch)
    heading("figure", "measured", "target", "verdict")
    for check in checks:
        target = f"at least {check.least}" if check.least else f"at most {check.most}"
        row(check.name, f"{check.measured:.5g}", target, "holds" if check.holds else "MISSED")
    return 0 if all(check.holds for check in checks) else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="*", metavar="GLOB", help="of the recordings' names")
    parser.add_argument("--rounds", type=int, default=3, help="of timing; the median counts")
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS, help="to measure")
    parser.add_argument("--short", type=Path, metavar="EDF", help="time the start on this file")
    parser.add_argument("--earlier", metavar="COMMAND", help="compare sizes with this eegzip's")
    parser.add_argument("--others", nargs="+", type=Path, metavar="FILE", help="and these files'")
    parser.add_argument("--chart", type=Path, metavar="PNG", help="needs the extra `plot`")
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(parser.parse_args(), Path(folder)))
