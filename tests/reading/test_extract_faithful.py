"""An extract says what the recording says, or else warns."""

import io
import warnings
from datetime import date, datetime, time
from pathlib import Path

import edfio
import numpy as np
import pyedflib
import pytest
import synth

import eegzip
from eegzip.formats.description import Annotation
from eegzip.reading import extract

X = synth.eeg()


def paused(signals, onsets, *notes):
    stamps = [synth.stamp(onsets[0], *notes), *map(synth.stamp, onsets[1:])]
    content = synth.edf(signals, len(onsets), notes={len(signals): stamps}, reserved="EDF+D")
    Path("a.edf").write_bytes(content)


def dated(year, clock="09.41.07"):
    fields = {"date": f"31.12.{year % 100:02}", "recording": f"Startdate 31-DEC-{year} X X X"}
    Path("a.edf").write_bytes(synth.edf(X, 20, time=clock, **fields))


def assert_undated(name, clock):
    assert Path(name).read_bytes()[88:176] == b"Startdate X X X X".ljust(80) + b"01.01.85"
    pyedflib.EdfReader(name).close()  # which refuses any header that breaks the specification
    piece = edfio.read_edf(name)
    assert piece.starttime == clock
    with pytest.raises(edfio.AnonymizedDateError):
        _ = piece.startdate


@pytest.mark.parametrize("year", [1001, 1920, 1970, 1984, 2085, 2150, 9999])
def test_date_that_edf_cannot_hold_is_marked_unknown(year, cli):
    dated(year)
    assert f"{year}-12-31" in cli("extract", "a.edf", "--start", 2.5, "-o", "b.edf").stderr
    assert_undated("b.edf", time(9, 41, 9, 500_000))


@pytest.mark.parametrize("year", [1985, 2084])
def test_first_and_last_year_of_edf_are_kept(year, cli):
    dated(year)
    assert cli("extract", "a.edf", "-o", "b.edf").stderr == ""
    assert edfio.read_edf("b.edf").startdate == date(year, 12, 31)


def test_piece_that_starts_after_the_last_year_is_marked_unknown(cli):
    dated(2084, "23.59.59")
    assert "2085-01-01" in cli("extract", "a.edf", "--start", 3, "-o", "b.edf").stderr
    assert_undated("b.edf", time(0, 0, 2))


def test_no_date_stays_no_date(cli):
    eegzip.save("a.EEGzip", X.astype("i2"), rate=100)
    assert "no start time" in cli("extract", "a.EEGzip", "--start", 2, "-o", "b.edf").stderr
    assert_undated("b.edf", time(0, 0, 2))
    cli("extract", "b.edf", "--start", 1, "-o", "c.edf")
    assert_undated("c.edf", time(0, 0, 3))


def test_start_past_the_end_is_named_with_the_length(cli, recording):
    said = cli("extract", recording, "--start", 3600, "--stop", 3630, "-o", "a.csv", code=2).stderr
    assert "the start, 3600 s, lies outside the recording, which runs from 0 to 20 s" in said
    assert "ends at 20 s" in cli("extract", recording, "--stop", 3630, "-o", "a.csv").stderr
    assert cli("extract", recording, "--stop", 20, "-o", "b.csv").stderr == ""


def test_header_gives_the_time_of_the_first_sample(cli, recording):
    cli("extract", recording, "--start", 0.301, "--stop", 2.31, "-o", "b.edf")
    with eegzip.open("b.edf") as rec:
        assert rec.read(physical=False)[0, 0] == X[0, 31]
        assert rec.start == datetime(2021, 3, 2, 4, 5, 6, 310_000)
        assert rec.annotations == [(0.19, 0, "Start"), (0.94, 2, "Eyes closed")]


def test_signals_of_mixed_rates_start_together(cli):
    Path("a.edf").write_bytes(synth.edf([X[0], X[1, :40], X[2]], 20))
    assert "starts at 1.5 s" in cli("extract", "a.edf", "--start", 1.7, "-o", "b.edf").stderr
    with eegzip.open("b.edf") as rec:
        assert rec.start == datetime(2021, 3, 2, 4, 5, 7, 500_000)
        for number, row in enumerate([X[0, 150:], X[1, 3:40], X[2, 150:]]):
            assert np.array_equal(rec.read(number, physical=False)[0], row)


@pytest.mark.parametrize("onset", [9, 9.003, 9.007, 9.6])
def test_flags_suggested_at_a_gap_give_the_whole_segment(onset, cli):
    paused([X[0, :300], X[1, :3]], [0, onset, onset + 1], (onset + 0.5, 0, "go"))
    flags = f"--start {onset} --stop {onset + 2}"
    said = cli("extract", "a.edf", "-o", "b.edf", code=2).stderr
    assert f"--start 0 --stop 1 or {flags}" in said
    assert cli("extract", "a.edf", *flags.split(), "-o", "b.edf").stderr == ""
    with eegzip.open("b.edf") as rec:
        assert (rec.start - datetime(2021, 3, 2, 4, 5, 6)).total_seconds() == onset
        assert np.array_equal(rec.read(0, physical=False)[0], X[0, 100:300])
        assert np.array_equal(rec.read(1, physical=False)[0], X[1, 1:3])
        assert rec.annotations == [(0.5, 0, "go")]


@pytest.mark.parametrize(
    ("note", "warning", "written"),
    [
        ((1, -0.1, "odd"), "lose a duration", [(1, 0, "odd")]),
        ((1, np.nan, "odd"), "lose a duration", [(1, 0, "odd")]),
        ((1, np.inf, "odd"), "lose a duration", [(1, 0, "odd")]),
        ((-1, 0, "early"), "before the first sample", []),
        ((1, 0, ""), "without a text", []),
        ((1, 0, "a\x14b\0c"), "one line", [(1, 0, "a b c")]),
        ((1, 0, "a" + "é" * 30), "40 bytes", [(1, 0, "a" + "é" * 19)]),
    ],
)
def test_annotation_that_edf_cannot_hold_is_named(
    note, warning, written, cli, recording, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(eegzip.Recording, "annotations", [Annotation(*note), Annotation(2, 1, "ok")])
        said = cli("extract", recording, "-o", "b.edf").stderr
    assert warning in said
    assert f"at {note[0]} s" in said
    with eegzip.open("b.edf") as rec:
        assert rec.annotations == [*written, (2, 1, "ok")]


def test_annotations_beyond_the_room_are_counted(cli):
    paused(X[:1, :100], [0], *((n / 200, 0, f"n{n}") for n in range(110)))
    assert "46 annotation(s) are left out" in cli("extract", "a.edf", "-o", "b.edf").stderr
    with eegzip.open("b.edf") as rec:
        assert len(rec.annotations) == 64
    assert "100 of 110" in cli("extract", "a.edf", "-o", "b.png").stderr


def test_missing_samples_are_told_of(cli):
    eegzip.save("a.EEGzip", np.where(X > 50, np.nan, X), rate=100)
    assert "missing samples" in cli("extract", "a.EEGzip", "-o", "b.edf").stderr


def test_tesla_is_not_rounded_to_zero(cli):
    Path("a.edf").write_bytes(synth.edf(X, 20, unit="T", physical_min=-1e-11, physical_max=1e-11))
    assert "'fT'" in cli("extract", "a.edf", "-o", "b.edf").stderr
    with eegzip.open("a.edf") as rec, eegzip.open("b.edf") as piece:
        assert piece.signals[0].unit == "fT"
        assert np.allclose(piece.read(), rec.read() * 1e15)


@pytest.mark.parametrize("reaches_limits", [False, True])
def test_calibration_in_volts_is_kept_or_told_of(reaches_limits, cli):
    values = np.sign(X) * 32767 if reaches_limits else X
    limits = {"physical_min": "-1.23e-4", "physical_max": "1.234e-4"}
    Path("a.edf").write_bytes(synth.edf(values, 20, unit="V", **limits))
    assert ("calibration" in cli("extract", "a.edf", "-o", "b.edf").stderr) == reaches_limits
    with eegzip.open("a.edf") as rec, eegzip.open("b.edf") as piece:
        error = np.abs(piece.read() - rec.read()).max() / rec.signals[0].gain
    assert (error > 0.5) == reaches_limits


def test_warnings_about_the_source_are_passed_on(cli, recording):
    recording.write_bytes(recording.read_bytes()[:-10])
    assert "cut-off" in cli("extract", recording, "-o", "a.npy").stderr


def test_warning_while_reading_is_printed_as_the_commands_own(cli, recording, monkeypatch):
    def annotations(self):
        warnings.warn("an event is left out", stacklevel=1)
        return []

    monkeypatch.setattr(eegzip.Recording, "annotations", property(annotations))
    said = cli("extract", recording, "-o", "a.mat").stderr
    assert said == "eegzip: a.mat: warning: an event is left out\n"


def test_source_is_handed_on_as_it_was_typed(cli, recording, monkeypatch):
    cli("compress", recording)
    stored, address = extract.Stored, "https://example.org//a.EEGzip?b=c"
    sources = {address: io.BytesIO(Path("rec.EEGzip").read_bytes())}
    monkeypatch.setattr(extract, "Stored", lambda source: stored(sources[source]))
    Path("a.npy").touch()
    cli("extract", address, "-f", "-o", "a.npy")
    assert np.load("a.npy").shape == X.shape
