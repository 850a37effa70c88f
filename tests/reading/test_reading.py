"""`eegzip.open`, and the libraries that read through it."""

import copy
import io
import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from hashlib import sha256
from pathlib import Path

import edfio
import fsspec
import mne
import numpy as np
import pytest
import synth
from support import assert_reads_as_mne

import eegzip
from eegzip.methods.multichannel.decoder import Model

X = synth.eeg()


@pytest.fixture
def archive(recording):
    """Ten frames of two seconds."""
    return eegzip.compress_file(recording, block_samples=200).output


@pytest.fixture
def opened(round_trip):
    recordings = []

    def run(content):
        recordings.append(eegzip.open(round_trip(content)))
        return recordings[-1]

    yield run
    for rec in recordings:
        rec.close()


@pytest.fixture
def decoded(monkeypatch):
    """Grows by one for each group of samples that is decoded."""
    calls, real = [], Model.decode
    monkeypatch.setattr(Model, "decode", lambda *a: (calls.append(1), real(*a))[1])
    return calls


def test_signals_annotations_and_windows(archive):
    with eegzip.open(archive) as rec:
        first = rec.signals[0]
        assert (first.label, first.rate, first.unit, first.samples) == ("S0", 100, "uV", 2000)
        assert rec.annotations == [(0.5, 0, "Start"), (1.25, 2, "Eyes closed")]
        assert (rec.start, rec.duration) == (datetime(2021, 3, 2, 4, 5, 6), 20)
        assert np.array_equal(rec.read(physical=False), X)
        expected = (X[[3, 1], 30:1234] + 32768) / 65535 * 1000 - 500
        assert np.allclose(rec.read(["S3", 1], start=0.1 + 0.2, stop=12.335), expected)
        assert rec.read("s0", 19.5, 99).shape == (1, 50)
        assert rec.read(0, 20).shape == rec.read(0, 3, 3, physical=False).shape == (1, 0)
    with pytest.raises(ValueError, match="closed"):
        rec.read()


def test_only_the_frames_touched_are_decoded_and_each_at_most_twice(archive, decoded):
    with eegzip.open(archive) as rec:
        assert rec.annotations
        assert not decoded
        rec.read(start=5, stop=7)
        assert len(decoded) == 2
        for second in np.arange(0, 20, 0.25):
            rec.read([0], second, second + 0.25)
        assert len(decoded) <= 20


def test_damage_spoils_only_its_own_window(archive):
    data = bytearray(archive.read_bytes())
    data[len(data) // 2] ^= 1
    with eegzip.open(io.BytesIO(data)) as rec:
        assert np.array_equal(rec.read(start=16, physical=False), X[:, 1600:])
        with pytest.raises(eegzip.DamagedArchiveError, match=r"frame \d .* fails its checksum"):
            rec.read()


def test_file_objects_open_and_stay_open(archive):
    fsspec.filesystem("memory").pipe("a", archive.read_bytes())
    for opener in (archive.open("rb", 0), fsspec.open("memory://a"), fsspec.open(archive)):
        with opener as file:
            with eegzip.open(file) as rec:
                assert np.array_equal(rec.read(physical=False), X)
            assert not file.closed


def test_threads_share_a_recording(archive):
    with eegzip.open(archive) as rec, ThreadPoolExecutor(8) as pool:
        windows = pool.map(lambda s: rec.read(None, s, s + 1, physical=False), range(20))
        assert np.array_equal(np.hstack(list(windows)), X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["A"], "choose by number: 0, 1"),
        ([[0, "B"]], "100 Hz: 0 'A'; 50 Hz: 2 'B'"),
        (["C"], "the signals are 0 'A', 1 'A', 2 'B'"),
        ([3], "0 to 2"),
        ([-1], "0 to 2"),
        ([[]], "no channel"),
        ([0, -1], "from 0 to 20 s"),
        ([0, 21], "from 0 to 20 s"),
        ([0, 5, 4], "must not precede"),
        ([0, 0, float("nan")], "must not precede"),
    ],
)
def test_impossible_read_lists_the_choices(arguments, message, opened):
    rec = opened(synth.edf([X[0], X[1], X[2, :1000]], 20, label=["A", "A", "B"]))
    with pytest.raises(eegzip.SettingsError, match=message):
        rec.read(*arguments)


def test_gaps_are_never_closed_silently(opened):
    stamps = [synth.stamp(0.25 + second) for second in (*range(10), *np.arange(10) + 60.5)]
    stamps[12] = synth.stamp(62.75, (63.25, 0, "Late"))
    rec = opened(synth.edf(X, 20, notes={4: stamps}, reserved="EDF+D"))
    assert rec.segments == [(0, 10), (60.5, 70.5)]
    assert (rec.annotations, rec.start.microsecond) == ([(63, 0, "Late")], 250_000)
    assert np.array_equal(rec.read(None, 61.5, 62, physical=False), X[:, 1100:1150])
    across = rec.read(0, 9, 61)[0]
    assert np.array_equal(np.flatnonzero(np.isnan(across)), np.arange(100, 5150))
    assert rec.read(0).shape == (1, 7050)
    with pytest.raises(eegzip.SettingsError, match=r"segments are 0 to 10 s, 60\.5 to 70\.5 s"):
        rec.read(0, 9, 61, physical=False)
    with pytest.warns(eegzip.GapWarning):
        assert np.array_equal(rec.read(physical=False), X)


def test_records_that_overlap_in_time_are_an_error(opened):
    rec = opened(synth.edf(X, 2, notes={4: [synth.stamp(0), synth.stamp(0.5)]}, reserved="EDF+D"))
    with pytest.raises(eegzip.InputError, match="two records overlap"):
        rec.read()


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"+0\x14\x14\0+1\x14Gr\xfc\xdfe\x14\0", [(1, 0, "Grüße")]),
        ("+0\x14\x14\0+1\x14睡眠\x14\0".encode(), [(1, 0, "睡眠")]),
        (b"+0\x14\x14+0.25\x14A\x14+2\x151.5\x14B\x14\0", [(0.25, 0, "A"), (2, 1.5, "B")]),
        (b"+0\x14\x14A\x14\0-1\x14B\x14+5\x14\0", [(-1, 0, "B"), (-1, 0, "+5"), (0, 0, "A")]),
    ],
    ids=["Latin-1", "UTF-8", "no separator", "several texts"],
)
def test_annotations_as_exporters_write_them(data, expected, opened):
    assert opened(synth.edf(X, 1, notes={4: [data]})).annotations == expected


def test_broken_annotations_are_read_as_far_as_they_go_with_a_warning(opened):
    rec = opened(synth.edf(X, 1, notes={4: [b"junk\0+3\x14no end"]}))
    with pytest.warns(UserWarning, match="without a (time stamp|usable time)"):
        assert rec.annotations == [(3, 0, "no end")]


def test_every_odd_file_reads_as_expected(shared, opened):
    for name, expected in json.loads((shared / "odd/expected.json").read_text()).items():
        rec = opened((shared / "odd" / name).read_bytes())
        assert [s.label for s in rec.signals] == expected["labels"]
        if rec.signals:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", eegzip.GapWarning)
                stored = rec.read([0], physical=False).astype("<i4")
            assert sha256(stored).hexdigest() == expected["first_channel_sha256"], name
        if onsets := expected.get("record_onsets"):
            found = np.concatenate([np.arange(start, stop) for start, stop in rec.segments])
            assert np.allclose(found + rec.start.microsecond / 1e6, onsets)
        if limits := expected.get("first_channel_physical_range"):
            s = rec.signals[0]
            assert np.allclose(np.array([s.digital_min, s.digital_max]) * s.gain + s.offset, limits)
        if "annotations" in expected:
            assert [list(a) for a in rec.annotations] == expected["annotations"], name
        rec.close()


def test_original_is_a_seekable_file(archive, recording):
    content = recording.read_bytes()
    with eegzip.open(archive) as rec, rec.original() as file:
        assert (file.seek(-3000, io.SEEK_END), file.read(2000)) == (
            len(content) - 3000,
            content[-3000:-1000],
        )
        assert (file.read(), file.read(), file.seek(0), file.read()) == (
            content[-1000:],
            b"",
            0,
            content,
        )
        with pytest.raises(io.UnsupportedOperation, match=r"^fileno$"):
            file.fileno()


def test_mne_and_edfio_read_the_original(archive, recording):
    with eegzip.open(archive) as rec:
        raw = mne.io.read_raw_edf(rec.original(), preload=True, verbose="error")
        assert np.allclose(raw.copy().get_data(units="uV"), rec.read())
        assert np.array_equal(edfio.read_edf(rec.original()).signals[2].digital, X[2])


@pytest.mark.parametrize("fields", [{}, {"bdf": True, "label": ["A", "A", "B", "Status"]}])
def test_read_raw_equals_mnes_reading(fields, round_trip, tmp_path):
    name = "rec.bdf" if fields else "rec.edf"
    assert_reads_as_mne(tmp_path / name, round_trip(synth.edf_plus(X, 20, **fields), name))


@pytest.mark.parametrize(
    "name",
    [
        "eegmmidb/S002R01.edf",
        "clinical/nk_MB0400FU.edf",
        "sleep/SC4001_short_psg.edf",
        "bdf/mne_biosemi_2048Hz.bdf",
        "readers/subsecond_starttime.edf",
    ],
)
def test_read_raw_equals_mnes_reading_of_real_files(name, shared, tmp_path):
    path = shared / "corpus" / name
    assert_reads_as_mne(path, eegzip.compress_file(path, tmp_path / "a"))


@pytest.mark.parametrize("fields", [{}, {"header_bytes": 256}], ids=["plain", "refused by MNE"])
def test_raw_is_lazy_and_can_be_copied_and_pickled(fields, round_trip, decoded):
    archive = round_trip(synth.edf_plus(X, 20, **fields), block_samples=200)
    decoded.clear()
    with mne.use_log_level("error"):
        raw = eegzip.read_raw(archive)
        assert (len(raw.annotations), len(decoded)) == (2, 0)
        window = copy.deepcopy(raw).crop(4, 5).pick(["S2"]).load_data().get_data()
        assert len(decoded) == 1
        assert np.array_equal(pickle.loads(pickle.dumps(raw)).get_data([2], 400, 501), window)
        assert np.allclose(window * 1e6, (X[2, 400:501] + 0.5) / 65.535)
        assert eegzip.read_raw(Path(archive), preload=True).preload
