"""Arrays, floats among them, and the codecs for Zarr."""

from pathlib import Path

import numcodecs
import numpy as np
import pytest
import synth
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from reference.container import decode_archive
from scipy.signal import lfilter

import eegzip

X = synth.eeg(4, 8000, scale=100)
TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", ">i2", ">u4", ">f8"]


def size_after_round_trip(values, **options):
    data = eegzip.encode(values, **options)
    back = eegzip.decode(data)
    assert (back.dtype, back.shape, back.tobytes()) == (
        values.dtype,
        values.shape,
        values.tobytes(),
    )
    return len(data)


@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_is_exact_and_shrinks(dtype):
    values = (X // 80 + 60).astype(dtype)
    limits = (np.finfo if values.dtype.kind == "f" else np.iinfo)(values.dtype)
    values[0, 10:12] = limits.min, limits.max
    assert size_after_round_trip(values) < 0.6 * values.size


@settings(max_examples=150)
@given(
    arrays.arrays(
        st.sampled_from(TYPES), arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=40)
    )
)
def test_any_array_round_trips(values):
    assert size_after_round_trip(values)


@pytest.mark.parametrize(
    "values", [X.T, X[::-1, ::3], X.reshape(2, 2, -1)], ids=["tall", "strided", "3-D"]
)
def test_any_arrangement_is_predicted(values):
    assert size_after_round_trip(values) < 1.5 * values.size


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    "scale",
    [
        lambda x: x * x.dtype.type(0.0488281),
        lambda x: x / x.dtype.type(204.8) * x.dtype.type(1e-6),
        lambda x: x * x.dtype.type(0.1) - x.dtype.type(31.7),
        lambda x: x.astype("f4") * np.float32(0.3),
    ],
    ids=["gain", "two gains", "offset", "was float32"],
)
def test_integers_times_a_gain_cost_little_more_than_the_integers(scale, dtype):
    values = scale(X.astype(dtype)).astype(dtype)
    assert size_after_round_trip(synth.with_oddities(values)) < 1.25 * size_after_round_trip(X)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_other_floats_are_predicted(dtype):
    smooth = lfilter([1], np.poly([0.9] * 3), np.random.default_rng(0).standard_normal(X.shape))
    values = synth.with_oddities(smooth.astype(dtype))
    assert 8 * size_after_round_trip(values) / values.size < 8 * values.itemsize - 11


def test_plain_decoder_agrees_on_every_coding_of_floats():
    for dtype in ("f4", "f8"):
        values = synth.with_oddities(synth.floats(1000).astype(dtype))
        values[1, 300:] = np.nextafter(values[1, 300:], 0)
        assert decode_archive(eegzip.encode(values))["array.npy"].endswith(values.tobytes("F"))


@pytest.mark.parametrize("values", [X > 0, X.astype("f2"), [["a"]]])
def test_other_types_are_refused_by_name(values):
    with pytest.raises(eegzip.SettingsError, match="int8 to int32"):
        eegzip.encode(values)


@pytest.mark.parametrize(("dtype", "extreme"), [("i8", -(2**31)), (">i8", 2**32 - 1), ("u8", 7)])
def test_64_bit_integers_that_fit_32_bits_come_back_as_they_were(dtype, extreme, here):
    values = abs(X).astype(dtype)
    values[1, 5] = extreme
    assert size_after_round_trip(values) < 1.6 * values.size
    eegzip.save("a.EEGzip", values, rate=250)
    assert eegzip.load("a.EEGzip").dtype == dtype
    with eegzip.open("a.EEGzip") as rec:
        assert np.array_equal(rec.read(stop=1), values[:, :250])


@pytest.mark.parametrize("values", [[2**32], [-(2**31) - 1], [-1, 2**31]])
def test_integers_beyond_32_bits_are_refused(values):
    with pytest.raises(eegzip.SettingsError, match="fit 32 bits"):
        eegzip.encode(np.array(values, "i8"))


def test_saved_array_loads_opens_and_restores_as_npy(cli):
    eegzip.save("a.EEGzip", X, rate=250, labels=["C3", "Cz", "C4", "µ"])
    assert np.array_equal(eegzip.load("a.EEGzip"), X)
    with eegzip.open("a.EEGzip") as rec:
        assert np.array_equal(rec.read("µ", 1, 2), X[3:, 250:500])
    cli("decompress", "a.EEGzip")
    assert np.array_equal(np.load("a.npy"), X)
    with pytest.raises(FileExistsError):
        eegzip.save("a.EEGzip", X)
    for options in ({"rate": -1}, {"labels": ["one"]}):
        with pytest.raises(eegzip.SettingsError):
            eegzip.save("b.EEGzip", X, **options)


def test_what_is_no_array_or_is_damaged_is_refused(recording):
    with pytest.raises(eegzip.SettingsError, match=r"eegzip\.open"):
        eegzip.load(eegzip.compress_file(recording))
    with pytest.raises(eegzip.DamagedArchiveError):
        eegzip.decode(eegzip.encode(X)[:-1])


@pytest.mark.parametrize("order", "CF")
def test_numcodecs_finds_the_codec(order):
    codec, values = numcodecs.get_codec({"id": "eegzip", "level": "fast"}), X.copy(order)
    assert codec.get_config() == {"id": "eegzip", "level": "fast"}
    assert np.array_equal(codec.decode(codec.encode(values), out=np.empty_like(values)), X)


@pytest.mark.parametrize(
    "options",
    [
        {"serializer": {"name": "eegzip"}, "compressors": None},
        {"serializer": {"name": "eegzip"}, "compressors": None, "shards": (4, 6000)},
        {"compressors": {"id": "eegzip"}, "zarr_format": 2},
        {"compressors": {"id": "eegzip"}, "zarr_format": 2, "order": "F"},
    ],
)
def test_zarr_finds_the_codec(options, here):
    zarr = pytest.importorskip("zarr", minversion="3")
    zarr.create_array("z", shape=X.shape, dtype=X.dtype, chunks=(4, 3000), **options)[:] = X
    assert np.array_equal(zarr.open_array("z")[1:, 2990:], X[1:, 2990:])
    assert sum(p.stat().st_size for p in Path("z").rglob("*") if p.is_file()) < 1.5 * X.size
