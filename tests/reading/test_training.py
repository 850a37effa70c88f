"""Windows by sample index, batches of them, and many open recordings."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import synth
from systems import IS_WINDOWS

import eegzip
from eegzip.reading.cache import DECODED

X = synth.eeg(4, 2000)


@pytest.fixture
def rec(recording):
    with eegzip.open(eegzip.compress_file(recording)) as opened:
        yield opened


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda rec: rec.read_samples(None, 1900, 2001), "1,900 to 2,001 .* has 2,000"),
        (lambda rec: rec.read_samples(None, -1, 5), "not all in the recording"),
        (lambda rec: rec.read_samples(None, 9, 5), "-4 samples long"),
        (lambda rec: rec.read_samples(None, 0.5, 5), "`read` takes seconds"),
        (lambda rec: rec.read_samples(dtype="int16"), "cannot hold"),
        (lambda rec: rec.read_samples(physical=False, dtype="int8"), "cannot hold"),
        (lambda rec: rec.read_windows([0, 1999], 2), "1,999 to 2,001"),
        (lambda rec: rec.read_windows([0], 2, threads=-1), "threads"),
        (lambda rec: eegzip.set_cache_size(-1), "number of bytes"),
    ],
)
def test_what_cannot_be_read_exactly_is_refused(call, complaint, rec):
    with pytest.raises(eegzip.SettingsError, match=complaint):
        call(rec)


def test_batches_may_be_empty_and_take_arrays_of_starts(rec):
    assert rec.read_windows([], 50).shape == (0, 4, 50)
    found = rec.read_windows(np.array([7, 0, 7], "u2"), 50, ["S2"], physical=False, dtype="f4")
    assert np.array_equal(found, [X[2:3, at : at + 50] for at in (7, 0, 7)])


def test_sample_indices_count_on_through_gaps(here):
    stamps = [synth.stamp(second + 5 * (second >= 10)) for second in range(20)]
    Path("a.edf").write_bytes(synth.edf(X, 20, notes={4: stamps}, reserved="EDF+D"))
    with eegzip.open(eegzip.compress_file("a.edf")) as rec:
        whole = rec.read_samples()
        assert np.array_equal(whole, rec.read(), equal_nan=True)
        assert np.array_equal(np.flatnonzero(np.isnan(whole[0])), range(1000, 1500))
        assert np.array_equal(rec.read_samples(0, 1500, 1600, physical=False), X[:1, 1000:1100])
        with pytest.raises(eegzip.SettingsError, match="gap"):
            rec.read_windows([990], 20, physical=False)


def test_all_recordings_stay_within_one_cache(here):
    values = synth.eeg(8, 40_000)
    archive, previous = eegzip.save("a", values), eegzip.set_cache_size(1_500_000)
    try:
        recordings = [eegzip.open(archive) for _ in range(12)]
        for rec in recordings:
            for start in (0, 100):
                assert np.array_equal(
                    rec.read_samples(0, start, start + 9)[0], values[0][start:][:9]
                )
            rec.original().read()
            assert 0 < DECODED.used <= 1_500_000
        assert eegzip.set_cache_size(0) == 1_500_000
        assert DECODED.used == 0
        assert np.array_equal(recordings[0].read_samples(), values)
    finally:
        eegzip.set_cache_size(previous)


@pytest.mark.skipif(IS_WINDOWS, reason="it has no such limit")
@pytest.mark.parametrize("name", ["rec.EEGzip", "rec.edf"])
def test_more_recordings_than_file_descriptors_stay_open(name, rec):
    program = f"""
import resource, eegzip
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
recordings = [eegzip.open({name!r}) for _ in range(200)]
print(sum(rec.read_samples(0, n, n + 1, physical=False).item() for n, rec in enumerate(recordings)))
"""
    assert int(subprocess.check_output([sys.executable, "-c", program])) == X[0, :200].sum()


@pytest.mark.parametrize("suffix", [".edf", ".EEGzip"])
def test_file_that_is_replaced_while_its_descriptor_is_lent_is_not_misread(suffix, rec):
    Path("other.edf").write_bytes(synth.edf_plus(X[::-1], 20))
    eegzip.compress_file("other.edf")
    with eegzip.open("rec" + suffix) as first:
        for _ in range(40):
            eegzip.open("other" + suffix).close()
        os.replace("other" + suffix, "rec" + suffix)
        with pytest.raises(eegzip.EegzipError, match="changed since it was opened"):
            first.read()


@pytest.mark.parametrize("simd", ["on", "128", "off"])
@pytest.mark.parametrize("dtype", ["i1", "u1", "<i2", ">i2", "u2", "i4", "u4", "f4", ">f4", "f8"])
def test_physical_values_are_numpys_to_the_last_bit(dtype, simd, rec, monkeypatch):
    monkeypatch.setenv("EEGZIP_SIMD", simd)
    noise = np.random.default_rng(0).bytes(4 * 301 * np.dtype(dtype).itemsize)
    stored, signal = np.frombuffer(noise, dtype).reshape(4, -1), rec.signals[0]
    for kind in ("f4", "f8"):
        out = np.zeros((4, 400), kind)
        rec._choose(None).calibrate(stored, out[:, 7:308])
        with np.errstate(all="ignore"):
            expected = (stored.astype(float) * signal.gain + signal.offset).astype(kind)
        assert np.array_equal(out, np.pad(expected, [(0, 0), (7, 92)]), equal_nan=True)
