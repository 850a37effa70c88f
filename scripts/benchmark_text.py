"""Measures text tables and XDF files beside xz -9, on one core: benchmark_text.py FILE..."""

import lzma
import sys
import tempfile
import time
from pathlib import Path

import numpy  # noqa: F401 - before its threads are limited
from threadpoolctl import threadpool_limits

import eegzip


def least_seconds(work, *arguments, rounds=3, **options):
    """In CPU time, with the result of the last round."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        result = work(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times), result


def measure(path, folder):
    content, options = path.read_bytes(), {"force": True, "threads": 1}
    xz_seconds, by_xz = least_seconds(lzma.compress, content, rounds=1, preset=9)
    packing, packed = least_seconds(eegzip.compress_file, path, folder / "a", **options)
    restoring, restored = least_seconds(eegzip.decompress_file, packed, folder / "b", **options)
    if restored.output.read_bytes() != content:
        sys.exit(f"{path} did not come back")
    share = packed.output.stat().st_size / len(by_xz)
    speeds = (f"{len(content) / seconds / 1e6:.0f}" for seconds in (packing, restoring))
    return path.name, f"{share:.2f}", f"{xz_seconds / packing:.1f}", *speeds


def main():
    threadpool_limits(1)
    print("| file | share of xz's size | times xz's speed | compress, MB/s | restore, MB/s |")
    print("|---|---|---|---|---|")
    for path in map(Path, sys.argv[1:]):
        with tempfile.TemporaryDirectory() as folder:
            print("|", " | ".join(measure(path, Path(folder))), "|")


if __name__ == "__main__":
    main()
