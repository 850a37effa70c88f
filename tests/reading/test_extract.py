"""Pieces of a recording in other formats."""

from datetime import datetime
from pathlib import Path

import matplotlib.image
import numpy as np
import pyedflib
import pytest
import scipy.io
import synth
import synth_formats

import eegzip

X = synth.eeg()
PIECE = ["--channels", "S2,0", "--start", 1.5, "--stop", 4.25]
PHYSICAL = (X[[2, 0], 150:425] + 0.5) / 65.535


@pytest.fixture
def extract(cli, recording):
    cli("compress", "rec.edf")
    return lambda *flags, code=0: cli("extract", "rec.EEGzip", *flags, code=code)


@pytest.mark.parametrize("name", ["out.edf", "out.BDF"])
def test_edf_keeps_the_stored_values_the_time_and_the_annotations(name, extract):
    assert extract(*PIECE, "-o", name).output == ""
    with pyedflib.EdfReader(name) as reader:
        assert reader.getSignalLabels() == ["S2", "S0"]
        assert np.array_equal(reader.readSignal(0, digital=True), X[2, 150:425])
        assert np.allclose(reader.readSignal(1), PHYSICAL[1])
    with eegzip.open(name) as rec:
        assert rec.start == datetime(2021, 3, 2, 4, 5, 7, 500_000)
        assert (rec.annotations, rec.signals[0].rate) == ([(0, 1.75, "Eyes closed")], 100)


def test_edf_takes_mixed_rates_and_fills_the_last_record(cli):
    Path("a.edf").write_bytes(synth.edf([X[0], X[1, :20]], 20))
    assert "last value repeats" in cli("extract", "a.edf", "--stop", 2.5, "-o", "b.edf").stderr
    with eegzip.open("b.edf") as rec:
        assert [(s.rate, s.samples) for s in rec.signals] == [(100, 300), (1, 3)]
    assert "one rate" in cli("extract", "a.edf", "-o", "b.csv", code=2).stderr


@pytest.mark.parametrize("values", [X * 0.37, X * 10_000], ids=["floats", "wide"])
def test_edf_of_other_samples_is_rounded_with_a_warning(values, cli):
    eegzip.save("a.EEGzip", values, rate=256, labels=["µ1", "b", "c", "d"])
    assert "rounded to 16 bits" in cli("extract", "a.EEGzip", "-o", "b.edf").stderr
    with eegzip.open("b.edf") as rec:
        assert np.allclose(rec.read(), values, atol=np.ptp(values) / 65_000)


def test_csv_and_npy_hold_physical_values(extract):
    extract(*PIECE, "-o", "out.csv")
    extract(*PIECE, "-o", "out.npy")
    assert Path("out.csv").read_text().startswith("seconds,S2,S0\n1.5,")
    assert np.allclose(np.loadtxt("out.csv", delimiter=",", skiprows=1).T[1:], PHYSICAL)
    assert np.allclose(np.load("out.npy"), PHYSICAL)


def test_mat_holds_physical_values_and_what_they_mean(extract):
    assert extract(*PIECE, "-o", "out.mat").output == ""
    piece = scipy.io.loadmat("out.mat", simplify_cells=True)
    assert np.allclose(piece["data"], PHYSICAL)
    assert (list(piece["labels"]), list(piece["units"])) == (["S2", "S0"], ["uV", "uV"])
    assert (list(piece["rates"]), piece["start"], piece["duration"]) == ([100, 100], 1.5, 20)
    assert piece["events"] == {"onset": 1.25, "duration": 2, "text": "Eyes closed"}
    assert piece["clock_time"] == "2021-03-02T04:05:06"


@pytest.mark.parametrize("dtype", ["<i2", "<f4"])
def test_csv_has_no_noise_in_its_last_digits(dtype, cli, here):
    files = synth_formats.brainvision(np.array([[-199, 1, 0, 32767]]), dtype)
    files["rec.vhdr"] = files["rec.vhdr"].replace(b",0.5,", b",0.005,")
    cli("extract", synth_formats.write(files, here), "-o", "a.csv")
    cells = [line.split(",")[1] for line in Path("a.csv").read_text().splitlines()[1:]]
    assert cells == ["-0.995", "0.005", "0.0", "163.835"]


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_csv_gives_back_every_stored_float(dtype, cli):
    values = synth.with_oddities(synth.floats(1000).astype(dtype))
    cli("extract", eegzip.save("a", values).output, "-o", "a.csv")
    read = np.loadtxt("a.csv", delimiter=",", skiprows=1).T[1:].astype(dtype)
    assert np.array_equal(read, values, equal_nan=True)


def test_gap_shows_in_csv_and_stops_edf(cli):
    stamps = [synth.stamp(0), synth.stamp(9)]
    Path("a.edf").write_bytes(
        synth.edf(X[:1, :4], 2, notes={1: stamps}, reserved="EDF+D", label="=A")
    )
    cli("extract", "a.edf", "-o", "b.csv")
    lines = Path("b.csv").read_text().splitlines()
    assert (lines[0], [line.split(",")[0] for line in lines[1:]]) == (
        "seconds,'=A",
        ["0.0", "0.5", "9.0", "9.5"],
    )
    assert "gap" in cli("extract", "a.edf", "-o", "b.edf", code=2).stderr


@pytest.mark.parametrize("suffix", [".edf", ".csv", ".npy", ".mat", ".png"])
def test_window_without_a_sample_is_refused(suffix, extract):
    said = extract("--start", 1.001, "--stop", 1.002, "-o", f"a{suffix}", code=2).stderr
    assert "no samples" in said


def test_gap_of_a_year_takes_no_memory(cli):
    stamps = [synth.stamp(0), synth.stamp(365 * 86400)]
    Path("a.edf").write_bytes(synth.edf(X, 2, notes={4: stamps}, reserved="EDF+D"))
    cli("extract", "a.edf", "-o", "b.png")
    cli("extract", "a.edf", "-o", "b.csv")
    rows = np.loadtxt("b.csv", delimiter=",", skiprows=1)
    assert (rows.shape, rows[1000, 0]) == ((2000, 5), 365 * 86400)
    for name in ("b.npy", "b.edf"):
        assert "gap" in cli("extract", "a.edf", "-o", name, code=2).stderr
    assert "2 GB" in cli("extract", "a.edf", "-o", "b.mat", code=2).stderr
    assert "gap" in cli("extract", "a.edf", "--start", 5, "--stop", 6, "-o", "c.png", code=2).stderr


def test_lack_of_memory_advises_no_flag_that_extract_lacks(extract, monkeypatch):
    monkeypatch.setattr(np, "save", lambda *_: np.empty(1 << 50))
    assert extract("-o", "a.npy", code=1).stderr == "eegzip: out of memory\n"


def test_labels_that_edf_cannot_hold_get_a_warning(cli):
    labels = ["a label of more than sixteen", "электрод", "Tém", "Cz"]
    eegzip.save("a.EEGzip", X.astype("i2"), rate=100, labels=labels)
    said = cli("extract", "a.EEGzip", "-o", "b.edf").stderr
    assert [repr(label) in said for label in labels] == [True, True, True, False]
    with eegzip.open("b.edf") as rec:
        assert [s.label for s in rec.signals] == ["a label of more", "signal 1", "Tem", "Cz"]


def test_extract_and_read_raw_say_lossy(cli, recording):
    cli("compress", "rec.edf", "--max-error", 2)
    assert "LOSSY" in cli("extract", "rec.EEGzip", "-o", "a.npy").stderr
    with pytest.warns(UserWarning, match="LOSSY"):
        assert "LOSSY" in eegzip.read_raw("rec.EEGzip").info["description"]


def test_png_shows_traces(extract):
    extract("-o", "out.png")
    assert matplotlib.image.imread("out.png")[50:-50, 300:-50, 0].std() > 0.05


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("-o out.txt", 2),
        ("-o rec.edf", 1),
        ("-o a.csv --start 30", 2),
        ("-o a.edf --start 20", 2),
        ("-o a.csv --channels Cz", 2),
    ],
)
def test_impossible_piece_writes_nothing(flags, code, extract, here):
    assert len(extract(*flags.split(), code=code).stderr.splitlines()) == 1
    assert len(list(here.iterdir())) == 2
