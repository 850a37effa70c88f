"""Measures speed and memory on a large EEGLAB set, saved as MATLAB 7.3 would. It is synthetic.

FOLDER needs room for three times the set's size. The script exits 1 if memory passes 400 MB.
"""

import argparse
import filecmp
import sys
import tempfile
import zlib
from pathlib import Path

import h5py
import numpy as np
from benchmarking.tables import heading, row
from benchmarking.tools import run
from make_workloads import scalp

CHANNELS, RATE = 128, 500
CHUNK = 128  # samples of each channel, which make MATLAB's 64 KB
MOST_BYTES = 400e6
READ = """import sys, h5py
data = h5py.File(sys.argv[1])["EEG/data"]
for start in range(0, len(data), 8192):
    data[start : start + 8192]
"""


def write_set(path, size):
    """Its samples repeat after 50 MB, which neither deflate nor eegzip can see."""
    signals = np.rint(scalp(CHANNELS, 768 * CHUNK, RATE, 30, 2)) * np.float32(0.1)
    chunks = [zlib.compress(piece.tobytes(), 3) for piece in np.split(signals.T, 768)]
    count = int(size * len(chunks) / sum(map(len, chunks)))
    with h5py.File(path, "w", userblock_size=512) as file:
        fields = {"nbchan": CHANNELS, "pnts": count * CHUNK, "trials": 1, "srate": RATE}
        for name, value in fields.items():
            file[f"EEG/{name}"] = [[float(value)]]
        shape, chunk = (count * CHUNK, CHANNELS), (CHUNK, CHANNELS)
        data = file.create_dataset("EEG/data", shape, "<f4", chunks=chunk, compression=3)
        for number in range(count):
            data.id.write_direct_chunk((number * CHUNK, 0), chunks[number % len(chunks)])
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")


def main(folder, size):
    paths = {name: folder / name for name in ("source", "packed", "restored", "read")}
    write_set(paths["source"], size)
    paths["read"].write_text(READ)
    runs = {
        "h5py reads the samples": run("{python} {read} {source}", **paths),
        "compress and verify": run("{eegzip} compress -q {source} -o {packed}", **paths),
        "restore": run("{eegzip} decompress -q {packed} -o {restored}", **paths),
    }
    if not filecmp.cmp(paths["source"], paths["restored"], shallow=False):
        sys.exit("the restored file differs")
    size, reading = paths["source"].stat().st_size, next(iter(runs.values()))
    print(f"{size:,} -> {paths['packed'].stat().st_size:,} bytes")
    heading("", "MB of the file per second", "CPU time over h5py's", "peak MB")
    for name, done in runs.items():
        cost = done.cpu_seconds / reading.cpu_seconds
        row(name, f"{size / done.seconds / 1e6:.0f}", f"{cost:.1f}", f"{done.peak_bytes / 1e6:.0f}")
    return int(max(done.peak_bytes for done in runs.values()) > MOST_BYTES)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--gigabytes", type=float, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        sys.exit(main(Path(scratch), options.gigabytes * 1e9))
