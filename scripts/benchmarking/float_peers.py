"""Coders that take floats as they are, which FLAC cannot."""

import shutil
import time
from importlib.util import find_spec

import numpy as np

from benchmarking.tools import run


def zstd(path, channels, scratch):
    packed, restored = scratch / "a.zst", scratch / "a.floats"
    runs = [run("zstd -3 --single-thread -qc {source} >{packed}", source=path, packed=packed)]
    runs.append(run("zstd -qdc {packed} >{restored}", packed=packed, restored=restored))
    restored.unlink()
    return packed.stat().st_size, *(each.cpu_seconds for each in runs)


def pcodec(path, channels, scratch):
    """It gets each channel whole and in memory, so its times hold no start-up and no files."""
    from pcodec import ChunkConfig, standalone

    signals = np.ascontiguousarray(np.fromfile(path, "<f4").reshape(-1, channels).T)
    begun = time.process_time()
    codes = [standalone.simple_compress(signal, ChunkConfig()) for signal in signals]
    packed = time.process_time()
    for code in codes:
        standalone.simple_decompress(code)
    return sum(map(len, codes)), packed - begun, time.process_time() - packed


def installed():
    """By name. Each gives the packed bytes, and the CPU seconds in both directions."""
    peers = {"zstd -3": zstd} if shutil.which("zstd") else {}
    return peers | ({"pcodec": pcodec} if find_spec("pcodec") else {})
