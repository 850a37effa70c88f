"""The default method's decoder, on groups that no encoder of ours would write."""

import io
import struct

import coded_frames
import numpy as np
import pytest
import synth
from reference import blocks
from reference.basics import Reader

import eegzip
from eegzip.coding import numbers
from eegzip.coding.wire import counted, varints
from eegzip.container.segments import Segments
from eegzip.errors import DamagedArchiveError
from eegzip.layout.blocks import Shape
from eegzip.layout.model import INT32, Field, sample_type
from eegzip.methods.multichannel.levels import LEVELS
from eegzip.methods.trace import Trace
from eegzip.payload import grids
from eegzip.payload.decoding import decode_block
from eegzip.payload.exact import encode_block
from eegzip.payload.floats import Recipe
from eegzip.payload.formulas import Fit
from eegzip.payload.pieces import Payload
from eegzip.settings.config import Settings

PATHS = "on", "128", "off"


def decode(data, length, dtype="<i4", method=2, segments=()):
    shape = Shape(1, (Field(sample_type(dtype), length, 1),))
    payload = Payload(method, data, Segments.of(segments))
    return np.frombuffer(decode_block(payload, shape, Trace()), dtype)


def decode_plainly(payload, signals, length):
    """Interleaved 32-bit samples, by the decoder that was written from the format's pages."""
    rest = io.BytesIO(payload.segments.data)
    segments = [rest.read(size) for size in payload.segments.sizes]
    record = 4 * signals, [(INT32.code, [4 * signal]) for signal in range(signals)]
    size = 4 * signals * length
    return blocks.decode_block(Reader(payload.data), payload.method, segments, size, *record)


def listed(*values):
    return numbers.encode(np.array(values, np.int32))


def one_signal(stream, lanes=1):
    """A restarting set that predicts no change. With 0 lanes it has no coded errors."""
    filters, restarts = varints(2, 0) + listed(*[0] * 7), listed(0) + listed(*[0] * 32)
    plans = listed(1) + listed(0, 0) + varints(lanes) if lanes else listed(0)
    segment = varints(0) + counted(b"") + counted(stream)
    return listed(12) + varints(1) + filters + restarts + plans + counted(segment)


@pytest.mark.parametrize("seed", range(40))
def test_any_model_gives_the_same_bytes_on_every_path(seed, monkeypatch):
    payloads = []
    for path in PATHS:
        monkeypatch.setenv("EEGZIP_SIMD", path)
        samples, payload, shape = coded_frames.with_any_model(seed)
        assert decode_block(payload, shape, Trace()) == samples.T.tobytes()
        payloads.append(payload)
    assert payloads == payloads[:1] * len(PATHS)


@pytest.mark.parametrize("seed", range(12))
def test_plain_decoder_agrees_on_any_model(seed):
    samples, payload, _ = coded_frames.with_any_model(seed)
    assert decode_plainly(payload, *samples.shape) == samples.T.tobytes()


@pytest.mark.parametrize(
    ("lengths", "expected"),
    [
        ([], [5] * 2048),
        ([1500, 548], [5] * 1500 + [9] * 548),
        ([1023, 1, 1024], [5] * 1024 + [9] * 1024),
        ([1023, 1025], [5] * 2048),
    ],
    ids=["inline", "past its fold", "at the fold", "before the fold"],
)
def test_segment_uses_the_fold_of_its_first_sample(lengths, expected):
    """The two folds predict no change from the centres 5 and 9."""
    filters, restarts = varints(2, 0) + listed(5, 9, *[0] * 12), listed(0, 0) + listed(*[0] * 64)
    model = listed(12) + varints(2) + filters + restarts + listed(0, 0)
    segment = varints(0) + counted(b"") + counted(b"")
    method, data, segments = 2, model + counted(segment), [segment] * len(lengths)
    if lengths:
        cuts = varints(len(lengths)) + listed(*np.diff(lengths[:-1], prepend=0))
        method, data = 50, counted(cuts + model)
    assert decode(data, 2048, method=method, segments=segments).tolist() == expected
    plain = decode_plainly(Payload(method, data, Segments.of(segments)), 1, 2048)
    assert np.frombuffer(plain, "<i4").tolist() == expected


@pytest.mark.parametrize("level", LEVELS)
def test_segments_have_the_same_bytes_on_every_path(level, small_limits, monkeypatch):
    monkeypatch.setitem(LEVELS, level, LEVELS[level]._replace(cutting_share=1))
    for values in coded_frames.arrays():
        archives = set()
        for path in PATHS:
            monkeypatch.setenv("EEGZIP_SIMD", path)
            archives.add(eegzip.encode(values, level=level, threads=1))
            assert len(archives) == 1
            assert eegzip.decode(*archives).tobytes() == values.tobytes()


@pytest.mark.parametrize("lanes", [1, 16, 32])
def test_state_that_starts_too_low_is_refused(lanes):
    """The paths refill such a state at different moments."""
    with pytest.raises(DamagedArchiveError, match="begins wrongly"):
        decode(one_signal(struct.pack("<HH", 0, 9) * lanes + bytes(999), lanes), 64)


def test_set_without_errors_has_an_empty_stream():
    counter = np.arange(70_000, dtype="i4")
    assert np.array_equal(eegzip.decode(eegzip.encode(counter)), counter)
    assert not decode(one_signal(b"", lanes=0), 64).any()
    with pytest.raises(DamagedArchiveError, match="does not end"):
        decode(one_signal(b"xx", lanes=0), 64)


@pytest.mark.parametrize(
    "rest",
    [
        varints(5) + counted(varints(8, 0) + struct.pack("<d", np.inf)) + varints(0, 0),
        varints(5) + counted(varints(8, 2, 2 * 999)) + varints(0, 0),
        varints(5) + counted(varints(32 + 2, 0) + struct.pack("<d", 0)) + varints(0, 0),
        varints(2, 0) + struct.pack("<dd", np.inf, 0) + listed(0),
    ],
    ids=["infinite gain", "1e999", "0 by 0", "version 1"],
)
def test_formula_that_can_give_nan_is_refused(rest):
    """Processors differ in the sign that they give to 0 * inf."""
    with pytest.raises(DamagedArchiveError, match="formula's numbers"):
        decode(listed(0) + rest, 1, "<f4")


def test_segments_cannot_be_single_samples():
    """Each takes the time of 64 samples, so a small archive could keep a reader for minutes."""
    length = 64
    model = varints(length) + listed(1, *[0] * (length - 2)) + listed(1) + varints(1, 0) + listed(7)
    with pytest.raises(DamagedArchiveError, match="segments do not fit"):
        decode(counted(model), length, method=50, segments=[b""] * length)


def test_corrections_of_one_index_may_lie_far_apart():
    """For doubles, the difference between two of them need not fit 32 bits."""
    values = synth.eeg(1, 4000, scale=2)[0] * 0.1 + 1000
    values.view("i8")[:] += 2_000_000_000
    values.view("i8")[9] -= 4_000_000_000
    shape = Shape(1, (Field(sample_type("<f8"), len(values), 1),))
    recipes = {0: Recipe(Fit(grids.Formula(0.1, 1000), bits=64))}
    payload = encode_block(values.tobytes(), shape, Settings(), Trace(), recipes=recipes)
    assert payload.method
    assert decode_block(payload, shape, Trace()) == values.tobytes()
