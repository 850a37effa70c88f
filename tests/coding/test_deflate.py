"""Our deflate writer against zlib."""

import zlib

import numpy as np
import pytest
import synth
import synth_formats

from eegzip.coding.deflate import Deflater

RANDOM = np.random.default_rng(0)
INPUTS = {
    "empty": b"",
    "one byte": b"a",
    "text": b" ".join(b"%d" % (n * n % 977) for n in range(60_000)),
    "zeros": bytes(300_000),
    "noise": RANDOM.bytes(100_000),
    "doubles": (synth.eeg(1, 40_000) * 0.37).tobytes(),
    "integers": synth.eeg(1, 90_000).astype("<i2").tobytes(),
    "few symbols": RANDOM.integers(0, 3, 70_000, "u1").tobytes(),
    "repeats across many windows": RANDOM.bytes(20_011) * 9,
    "far repeats": RANDOM.bytes(32_506) * 2 + RANDOM.bytes(32_507) * 2,
    "lopsided": np.where(
        RANDOM.random(200_000) < 0.7,
        RANDOM.integers(0, 200, 200_000),
        199 + RANDOM.geometric(0.45, 200_000),
    )
    .astype("u1")
    .tobytes(),
}


def deflate(data, piece, *options):
    deflater = Deflater(*options)
    parts = [deflater.feed(data[at : at + piece]) for at in range(0, len(data), piece)]
    return b"".join(parts) + deflater.finish()


@pytest.mark.parametrize("level", range(1, 10))
@pytest.mark.parametrize("name", INPUTS)
def test_stream_equals_zlibs(name, level):
    stream = deflate(INPUTS[name], 7001 * level, level)
    assert zlib.decompress(stream, -15) == INPUTS[name]
    if "ng" not in zlib.ZLIB_RUNTIME_VERSION:
        assert stream == zlib.compress(INPUTS[name], level)[2:-4]


@pytest.mark.skipif("ng" in zlib.ZLIB_RUNTIME_VERSION, reason="zlib-ng writes other streams")
@pytest.mark.parametrize("name", [name for name in INPUTS if name != "empty"])
def test_full_flushes_equal_zlibs(name):
    assert (
        deflate(INPUTS[name], 5000, 6, 8192) == synth_formats.as_matlab_deflates(INPUTS[name])[2:-4]
    )
