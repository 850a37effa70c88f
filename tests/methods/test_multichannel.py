"""What the default method must find, and that every path through it gives the same bytes."""

import lzma

import numpy as np
import pytest
import synth
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from reference.container import decode_archive
from reference.notes import taking_notes

import eegzip
from eegzip.coding.wire import Cursor
from eegzip.methods.table import METHODS
from eegzip.methods.trace import Trace
from eegzip.settings.config import Settings

LEVELS = ["fast", "default", "best"]


def code(samples, bits=16, **options):
    """The coded bytes, after checking that they decode."""
    chosen = Settings(**options)
    method, samples = METHODS[chosen.method], np.array(samples, np.int32)
    cursor = Cursor(data := method.encode(samples.copy(), bits, chosen, Trace()))
    assert np.array_equal(method.decode(cursor, *samples.shape, bits, Trace()), samples)
    cursor.finish()
    return data


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    "samples",
    [
        synth.awkward(),
        synth.awkward(20_000),
        synth.eeg(6, 30_000, scale=300_000),
        np.insert(synth.eeg(21, 1500), [700] * 100, 3, axis=1),
        synth.noise(5, 30_000, 32),
        synth.eeg(3, 100_001, scale=3000),
        np.cumsum(synth.eeg(9, 9000) + 9, axis=1),
        np.tile([-(2**31), 2**31 - 1], (3, 500)),
    ],
    ids=["awkward", "lanes", "wide", "waves", "noise", "folds", "leaving 16 bits", "extremes"],
)
def test_portable_kernels_write_the_same_bytes(samples, level, monkeypatch):
    monkeypatch.delenv("EEGZIP_SIMD", raising=False)
    vectorized = code(samples, 32, level=level)
    for path in ("128", "off"):
        monkeypatch.setenv("EEGZIP_SIMD", path)
        assert code(samples, 32, level=level) == vectorized


@pytest.mark.parametrize("method", ["multichannel", "classic"])
def test_archive_does_not_depend_on_the_thread_count(method, round_trip):
    content = synth.edf_plus(synth.eeg(5, 20_000), 40)
    archives = {
        round_trip(content, method=method, threads=n, block_samples=1500).output.read_bytes()
        for n in (1, 2, 7)
    }
    (archive,) = archives
    assert decode_archive(archive) == {"trip.edf": content}


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("length", [1, 2, 23, 24, 25, 63, 65, 2049])
def test_any_length_and_the_plain_decoder_agrees(length, level, round_trip):
    content = synth.edf(synth.eeg(3, 2 * length), 2)
    result = round_trip(content, level=level, block_samples=1)
    assert decode_archive(result.output.read_bytes()) == {"trip.edf": content}


@pytest.mark.parametrize("level", LEVELS)
def test_a_thousand_signals_share_their_sources(level):
    samples = synth.eeg(1000, 300)
    assert len(code(samples, level=level)) < 0.9 * len(code(samples, method="classic"))


def test_sum_of_other_signals_costs_almost_nothing():
    a, b = synth.eeg(1, 20_000, seed=1)[0], synth.eeg(1, 20_000, seed=2)[0]
    assert len(code([a, b, a - b, b])) < 1.03 * len(code([a, b]))


def test_future_samples_of_a_reference_are_used():
    (a,) = synth.noise(1, 20_001, 10)
    assert len(code([a[:-1], a[1:]])) < 0.53 * len(code([a[:-1], a[:0:-1]]))


@pytest.mark.parametrize("gain", [8, 19.37])
def test_exporters_gain_costs_almost_nothing(gain):
    samples = synth.eeg(1, 30_000)
    assert len(code(np.rint(samples * gain))) < 1.05 * len(code(samples))


def test_held_and_flat_samples_cost_almost_nothing():
    samples = synth.eeg(1, 5000)
    alone = len(code(samples))
    assert len(code(np.repeat(samples, 4, axis=1))) < 1.1 * alone
    assert len(code(np.insert(samples, [2500] * 15_000, 77, axis=1))) < 1.05 * alone
    assert len(code(np.full((8, 30_000), 5))) < 80


def test_coarse_and_periodic_signals_are_smaller_than_by_xz():
    for signal in synth.patterned(60_000):
        assert len(code([signal])) < 0.9 * len(lzma.compress(signal.astype("i2").tobytes()))


@pytest.mark.parametrize("name", ["wfdb_other/3975656_0006.hea", "readers/test_generator_2.edf"])
def test_real_coarse_and_periodic_signals_are_smaller_than_by_xz(name, shared, tmp_path):
    path = shared / "corpus" / name
    xz = len(lzma.compress(path.with_name(path.name.replace("hea", "dat")).read_bytes(), preset=9))
    best, default = (
        eegzip.compress_file(path, tmp_path / level, level=level).archive_bytes
        for level in ("best", "default")
    )
    assert best <= default < xz


@pytest.mark.usefixtures("small_limits")
@pytest.mark.parametrize(
    ("signals", "codings"),
    [
        (
            [*synth.awkward(3101)[:7], *synth.patterned(3101), np.arange(70)],
            {
                "restarting set",
                "restarting set with folds, with segments",
                "flat stretches in a segment",
                *(f"signal mode {mode}, with segments" for mode in (1, 11, 12, 14, 16)),
            },
        ),
        (
            [np.repeat(synth.eeg(1, 3101, 4), 4), *synth.eeg(1, 12_404, 0.3)],
            {"runs of coding 3, with segments"},
        ),
    ],
    ids=["folds and patterns", "predicted runs"],
)
def test_plain_decoder_agrees_on_segments(signals, codings, round_trip):
    content = synth.edf_plus(signals, 7)
    with taking_notes() as reached:
        assert decode_archive(round_trip(content).output.read_bytes()) == {"trip.edf": content}
    assert codings - reached == set()


@st.composite
def blocks(draw):
    bits = draw(st.sampled_from([8, 12, 16, 24, 32]))
    shape = draw(st.integers(1, 5)), draw(st.integers(1, 400))
    half = 1 << bits - 1
    spikes = draw(arrays(np.int64, shape, elements=st.integers(-half, half - 1)))
    smooth = synth.eeg(*shape, draw(st.sampled_from([0, 1, 50, 1e6])), draw(st.integers(0, 9)))
    return np.clip(spikes + smooth, -half, half - 1), bits


@settings(max_examples=250)
@given(
    blocks(),
    st.sampled_from(
        [{"level": level} for level in LEVELS]
        + [{"method": "classic", "combination": number} for number in (1, 2, 4)]
        + [{"method": "classic", "coder": "huffman"}]
    ),
)
def test_any_block_round_trips(block, options):
    assert code(*block, **options)


@given(blocks())
def test_best_is_never_larger_than_default(block):
    assert len(code(*block, level="best")) <= len(code(*block))
