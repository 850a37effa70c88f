"""Measures a mount of the archives in FOLDER: reading in order, many readers, and listing.

It needs Linux and the extra `mount`, and exits 1 if a target is missed.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from benchmarking.tables import heading, row
from benchmarking.tools import EEGZIP, run

import eegzip

LEAST_SPEED, READERS, LISTED = 0.6, 32, 10_000
MOST_BYTES = 600e6  # with two threads


@contextmanager
def mounted(source, view):
    with subprocess.Popen([EEGZIP, "mount", source, view], stdout=subprocess.PIPE) as process:
        try:
            if not process.stdout.readline():
                sys.exit("the mount failed")
            yield process
        finally:
            process.terminate()


def seconds(*command):
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def speed_in_order(archive, view):
    """`eegzip test` is timed without the start of Python, which a mount has behind it."""
    tested = run("{eegzip} test -q {archive}", archive=archive).seconds
    tested -= seconds(EEGZIP, "test", "-h")
    with mounted(archive, view):
        return tested / seconds("cat", *(path for path in view.rglob("*") if path.is_file()))


def peak_with_many_readers(archives, scratch):
    (scratch / "many").mkdir()
    for number in range(READERS):
        (scratch / f"many/{number}").mkdir()
        shutil.copy(archives[number % len(archives)], scratch / f"many/{number}")
    with mounted(scratch / "many", scratch / "view") as process:
        files = [path for path in (scratch / "view").rglob("*") if path.is_file()]
        with ThreadPoolExecutor(len(files)) as pool:
            slowest = max(pool.map(lambda path: seconds("cat", path), files))
        status = Path(f"/proc/{process.pid}/status").read_text()
    tested = seconds(EEGZIP, "test", "-qr", scratch / "many")
    return 1024 * int(status.partition("VmHWM:")[2].split()[0]), tested / slowest


def listing_seconds(scratch):
    (scratch / "listed").mkdir()
    content = eegzip.encode(np.arange(1000, dtype="i2"))
    for number in range(LISTED):
        (scratch / f"listed/{number}.EEGzip").write_bytes(content)
    with mounted(scratch / "listed", scratch / "view"):
        return [seconds("ls", flag, scratch / "view") for flag in ("-1", "-1", "-l")]


def main(archives, scratch):
    heading("reading in order", "speed over that of `eegzip test`")
    speeds = []
    for archive in archives:
        speeds.append(statistics.median(speed_in_order(archive, scratch / "view") for _ in "123"))
        row(archive.stem, f"{speeds[-1]:.2f}")
    peak, speed = peak_with_many_readers(archives, scratch)
    print(f"\n{READERS} readers at once: {peak / 1e6:.0f} MB at most, speed {speed:.2f}")
    first, again, long = listing_seconds(scratch)
    print(f"{LISTED:,} archives: `ls` {first:.2f} s, again {again:.2f} s, `ls -l` {long:.2f} s")
    return int(min(speeds) < LEAST_SPEED or peak > MOST_BYTES)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    found = sorted(parser.parse_args().folder.glob("*.EEGzip"))
    with tempfile.TemporaryDirectory() as name:
        sys.exit(main(found, Path(name)) if found else "the folder holds no archive")
