"""Measures what it costs that a FieldTrip file has 1,000 trials, and not one. It is synthetic.

Each file has 20 MB of samples. The times are CPU time to compress and verify, on one thread.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from benchmarking.tables import heading, row
from benchmarking.tools import run
from make_workloads import scalp

import eegzip

sys.path.insert(0, str(Path(__file__).parent.parent / "tests/helpers"))

import synth_epochs
import synth_formats

CHANNELS, TRIALS, LENGTH = 10, 1000, 250
STORAGES = {"MAT 5": {}, "MAT 7.3": {"chunks": True, "compression": 3}}


def main(folder):
    values, packed = scalp(CHANNELS, TRIALS * LENGTH, 250, 30, 2).astype(float), folder / "packed"
    heading("", "one trial, s", f"{TRIALS:,} trials, s", "ratio")
    for name, storage in STORAGES.items():
        seconds = []
        for count in (1, TRIALS):
            files = synth_epochs.fieldtrip(np.split(values, count, axis=1), **storage)
            source = synth_formats.write(files, folder)
            done = run("{eegzip} compress -qfT1 {source} -o {packed}", source=source, packed=packed)
            seconds.append(done.cpu_seconds)
            with eegzip.open(packed) as recording:
                if not np.array_equal(recording.read(), values):
                    sys.exit("the archive gives other values")
        row(name, *(f"{figure:.1f}" for figure in (*seconds, seconds[1] / seconds[0])))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
