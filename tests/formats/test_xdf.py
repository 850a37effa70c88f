"""XDF files, with pyxdf as the witness."""

import gzip
import io
import logging
import lzma
from pathlib import Path

import archives
import numpy as np
import pytest
import pyxdf
import synth
from synth_xdf import BOUNDARY, FORMATS, Stream, chunk, session, xdf

import eegzip
from eegzip.archive.job import Job
from eegzip.archive.salvage import salvage
from eegzip.formats.xdf import chunks, signals
from eegzip.rewriting import shelf


@pytest.fixture
def small_pages(monkeypatch):
    for module in (chunks, signals):
        monkeypatch.setattr(module, "PAGE_BYTES", 1500)
    monkeypatch.setattr(shelf, "MEMORY_BYTES", 2000)


def by_pyxdf(content):
    logging.getLogger("pyxdf.pyxdf").disabled = True
    options = {"synchronize_clocks": False, "dejitter_timestamps": False}
    return pyxdf.load_xdf(io.BytesIO(content), **options)[0]


def check_agrees(source, content):
    streams = by_pyxdf(content)
    with eegzip.open(source) as rec:
        found = {name: stamps.tolist() for name, stamps in rec.read_time_stamps().items()}
        rows = [rec.read(n, physical=False)[0].tolist() for n in range(len(rec.signals))]
    assert found == {s["info"]["name"][0]: s["time_stamps"].tolist() for s in streams}
    numeric = [s["time_series"] for s in streams if isinstance(s["time_series"], np.ndarray)]
    assert sorted(rows) == sorted(row for each in numeric for row in each.T.tolist() if row)


def regular(values, name="Amp", rate=100, start=10.0, **more):
    return Stream(name, rate, values, start + np.arange(values.shape[1]) / rate, **more)


def test_streams_agree_with_pyxdf_in_the_archive_and_in_the_file(round_trip, small_pages, tmp_path):
    content = xdf(session(), rounds=5)
    result = round_trip(content, "a.xdf")
    assert (result.warnings, result.samples) == ((), 3000 + 400 + 40 + 7)
    check_agrees(result.output, content)
    check_agrees(tmp_path / "a.xdf", content)


@pytest.mark.parametrize("dtype", FORMATS)
def test_each_type_of_value(dtype, round_trip):
    content = xdf([regular(synth.eeg(2, 300, scale=2).astype(dtype), stamped_every=7)])
    check_agrees(round_trip(content, "a.xdf").output, content)


def test_signals_have_the_streams_facts_and_markers_lie_on_the_recorders_clock(round_trip):
    with eegzip.open(round_trip(xdf(session()[::-1]), "a.xdf").output) as rec:
        assert [(s.label, s.rate, s.unit) for s in rec.signals] == [
            *((label, 250, "µV") for label in ("Fp1", "Cz", "O2")),
            *((label, 50, "µV") for label in "XY"),
            ("Ticks/0", 10, ""),
            ("Force/0", 0, ""),
        ]
        found = [(round(onset, 6), text) for onset, _, text in rec.annotations]
    assert found == [(0.5, "go"), (1, "Grüße"), (2.25, "stop")]


def test_marker_stays_at_its_sample_after_a_pause(round_trip):
    eeg = regular(synth.eeg(1, 400).astype("f4"))
    eeg.stamps[150:] += 60
    codes = Stream("Codes", 0, np.array([[7]], "i4"), eeg.stamps[[300]], "Markers")
    result = round_trip(xdf([eeg, codes], rounds=2), "a.xdf")
    assert "pauses" in result.warnings[0]
    with eegzip.open(result.output) as rec:
        assert rec.annotations == [(pytest.approx(3), 0, "7")]


def test_streams_of_one_rate_that_start_and_end_apart(round_trip, cli):
    values = synth.eeg(2, 300).astype("i2")
    first = regular(values, "A", labels=("Cz", "Pz"))
    second = regular(values[:, :280], "B", start=10.5, labels=("Cz", "Oz"))
    presses = Stream("C", 0, values[:1, :3], np.arange(3.0), "Force")
    result = round_trip(xdf([first, second, presses]), "a.xdf")
    assert "+0.500 s: B" in result.warnings[0]
    raw = eegzip.read_raw(result.output, verbose="error")
    assert raw.ch_names == ["A/Cz", "A/Pz", "B/Cz", "B/Oz"]
    expected = np.vstack([values, np.where(np.arange(300) < 280, values, np.nan)])
    np.testing.assert_allclose(raw.get_data(), expected * 1e-6)
    cli("extract", result.output, "--channels", "0,2", "-o", "a.edf")
    with eegzip.open("a.edf") as rec:
        assert np.array_equal(rec.read()[:, :280], values[[0, 0], :280])


def test_file_that_a_crash_cut_off_keeps_its_whole_chunks(round_trip):
    whole = xdf(session(1)[:2], rounds=4)
    last_chunk = whole.rindex(BOUNDARY, 0, whole.rindex(BOUNDARY)) + len(BOUNDARY)
    for into in (1, 3, 9, 12, 200):
        result = round_trip(whole[: last_chunk + into], "a.xdf")
        assert f"bytes {last_chunk:,} to {last_chunk + into:,}" in result.warnings[0]
        check_agrees(result.output, whole[:last_chunk])


def test_reading_goes_on_after_the_next_boundary(round_trip):
    content = bytearray(xdf(session(1)[:2], rounds=4))
    content[content.index(BOUNDARY) + len(BOUNDARY)] = 3
    result = round_trip(bytes(content), "a.xdf")
    assert "damaged" in result.warnings[0]
    check_agrees(result.output, bytes(content))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (b"XDF:", "no stream with numeric samples"),
        (xdf(session()[4:]), "no stream with numeric samples"),
        (b"XDF:" + chunk(3, bytes(4) + b"\1\1\0\0"), "without a usable header"),
        (xdf(session(1)).replace(b"int16", b"int17"), "without a usable header"),
    ],
    ids=["empty", "markers alone", "no header", "unknown type"],
)
def test_what_cannot_be_read_is_kept_with_a_warning(content, warning, round_trip):
    assert warning in round_trip(content, "a.xdf").warnings[0]


def test_stamps_that_are_no_numbers_come_back(round_trip):
    eeg = regular(synth.eeg(1, 60).astype("f4"), stamped_every=2)
    eeg.stamps[[0, 10, 20, 30]] = np.nan, np.inf, -np.inf, 1e308
    with eegzip.open(round_trip(xdf([eeg]), "a.xdf").output) as rec:
        assert np.array_equal(rec.read_time_stamps()["Amp"][::2], eeg.stamps[::2], equal_nan=True)


def test_loss_spares_the_time_stamps(here):
    Path("a.xdf").write_bytes(xdf(streams := session(20)[1:3]))
    restored = eegzip.decompress_file(eegzip.compress_file("a.xdf", max_error=4), "b.xdf").output
    motion, ticks = by_pyxdf(restored.read_bytes())
    assert np.abs(motion["time_series"].T - streams[0].values).max() == 4
    assert np.array_equal(motion["time_stamps"], streams[0].stamps)
    assert np.array_equal(ticks["time_series"].T, streams[1].values)


@pytest.mark.parametrize("frame", [0, 3])
def test_salvage_tells_the_share_that_it_lost(frame, here, small_pages):
    Path("a.xdf").write_bytes(content := xdf(session(8)[:1], rounds=40))
    parts = archives.split(eegzip.compress_file("a.xdf", block_samples=300).output.read_bytes())
    del parts[[n for n, (tag, *_) in enumerate(parts) if tag == b"F"][frame]]
    Path("b.EEGzip").write_bytes(archives.join(parts))
    losses = salvage(Path("b.EEGzip"), Path("b.xdf"), Job()).losses
    old, new = (by_pyxdf(data)[0]["time_series"] for data in (content, Path("b.xdf").read_bytes()))
    kept = (old == new).all(axis=1).mean() if len(new) else 0
    assert losses.lost_share == pytest.approx(1 - kept, abs=0.01)


def test_inside_gzip(round_trip):
    content = xdf(session(1))
    check_agrees(round_trip(gzip.compress(content), "a.xdfz").output, content)


def test_folder_job_takes_it(cli):
    Path("data").mkdir()
    Path("data/a.xdf").write_bytes(xdf(session(1)))
    cli("compress", "-r", "data")
    assert Path("data/a.EEGzip").exists()


def test_real_files(shared, round_trip):
    paths = sorted((shared / "corpus/xdf").glob("*.xdf"))
    assert paths
    for content in (path.read_bytes() for path in paths):
        result = round_trip(content, "a.xdf")
        assert result.output.stat().st_size < 0.75 * len(lzma.compress(content))
        check_agrees(result.output, content)
