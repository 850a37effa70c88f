"""EDF and BDF as exporters really write them. Every input is generated here."""

import json

import numpy as np
import pyedflib
import pytest
import synth

import eegzip
from eegzip import formats
from eegzip.layout.places import find_places, read_window
from eegzip.storage.sources import open_source

SIGNALS = synth.eeg(3, 1000)
METHODS = ["multichannel", "classic"]

# Each leaves the reading as it is: three signals at 100 Hz for 10 s.
ODDITIES = {
    "record count of -1": {"record_count": -1},
    "record count too low": {"record_count": 4},
    "record count too high": {"record_count": 400},
    "record count blank": {"record_count": ""},
    "header size wrong": {"header_bytes": 256},
    "date as the version": {"version": "02.03.21"},
    "impossible date": {"date": "00.00.00", "time": "25:61:xx"},
    "decimal comma": {"physical_min": "-3,5", "physical_max": "3,5", "record_seconds": "1,0"},
    "NUL padding": {"pad": b"\0"},
    "Latin-1": {"unit": b"\xb5V", "patient": b"M\xfcller"},
    "empty digital range": {"digital_min": 0, "digital_max": 0},
    "empty physical range": {"physical_min": 1, "physical_max": 1},
    "inverted physical range": {"physical_min": 500, "physical_max": -500},
    "samples outside the range": {"digital_min": -2, "digital_max": 2},
    "limits that are no numbers": {"physical_min": "n/a", "digital_max": "nan"},
    "sample count as a float": {"samples": "100.0"},
    "right-aligned numbers": {"signal_count": "   3", "record_count": "      10"},
    "one label for all": {"label": "EEG"},
    "EDF+ without annotations": {"reserved": "EDF+C"},
    "annotations first and between": {"notes": {0: [b"+0\x14\x14"] * 10, 2: [b"junk"] * 10}},
    "24 bits": {"bdf": True},
    "24 bits with annotations": {"bdf": True, "notes": {3: [synth.stamp(s) for s in range(10)]}},
}


def read(path):
    """The description and every signal's stored values."""
    with open_source(path) as files:
        found = formats.describe(files)
        places = find_places(found.layout)
        return found, [
            read_window(files.read, [places[number]], 0, signal.samples)[0]
            for number, signal in found.by_layout_number.items()
        ]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("oddity", ODDITIES)
def test_oddity_changes_neither_the_reading_nor_the_bytes(oddity, method, round_trip, tmp_path):
    result = round_trip(synth.edf(SIGNALS, 10, **ODDITIES[oddity]), method=method)
    found, samples = read(tmp_path / "trip.edf")
    assert (result.samples, found.records) == (3000, 10)
    assert [signal.rate for signal in found.signals] == [100] * 3
    assert np.array_equal(samples, SIGNALS)
    assert len(result.warnings) == oddity.startswith(
        ("record count", "impossible", "empty", "limits")
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("missing", [1, 2, 199, 200, 201, 599])
def test_cut_off_record_is_kept_with_a_warning(missing, method, round_trip):
    result = round_trip(synth.edf(SIGNALS, 10)[:-missing], method=method)
    assert [
        f"holds 9 and a cut-off one of {600 - missing} bytes" in w for w in result.warnings
    ] == [True]


def test_trailing_bytes_are_kept(round_trip):
    (warning,) = round_trip(synth.edf(SIGNALS, 10) + b"exported by\r\n").warnings
    assert "13 extra byte(s)" in warning


@pytest.mark.parametrize(
    "content",
    [
        synth.edf([], 0),
        synth.edf([], 0) + b"rest",
        synth.edf(SIGNALS, 10)[:1024],
        synth.edf([], 3, notes={0: [synth.stamp(0, (1, 30, "Sleep stage W"))] * 3}),
        synth.edf([], 1, notes={0: [synth.stamp(0)]}, record_seconds=0),
    ],
    ids=["no signals", "no signals, but bytes", "no records", "annotations only", "no duration"],
)
def test_recording_without_samples(content, round_trip):
    assert round_trip(content).bits_per_sample is None


@pytest.mark.parametrize("method", METHODS)
def test_mixed_rates_and_a_signal_without_samples(method, round_trip, tmp_path):
    signals = [SIGNALS[0], SIGNALS[1, :10], [], SIGNALS[2, :250], SIGNALS[1]]
    round_trip(synth.edf(signals, 10, record_seconds=0.5), method=method)
    found, samples = read(tmp_path / "trip.edf")
    assert [signal.rate for signal in found.signals] == [200, 2, 0, 50, 200]
    assert [list(row) for row in samples] == [list(row) for row in signals if len(row)]


@pytest.mark.parametrize("name", ["night.rec", "NIGHT.EDF", "night.bdf", "night", "a.b.c.txt"])
def test_content_decides_the_format_and_the_extension_comes_back(name, cli, here):
    (here / name).write_bytes(content := synth.edf(SIGNALS, 10))
    cli("compress", name, "--rm")
    (archive,) = here.iterdir()
    assert json.loads(cli("info", archive, "--json").stdout)["format"] == "EDF"
    cli("decompress", archive)
    assert (here / name).read_bytes() == content


def test_header_and_annotations_are_stored_compactly(round_trip):
    flat = np.zeros((64, 3600), int)
    plain = round_trip(synth.edf(flat, 3600)).archive_bytes
    assert plain < 0.05 * 256 * 65
    assert round_trip(synth.edf_plus(flat, 3600)).archive_bytes < plain + 3600 // 4


@pytest.mark.parametrize("kind", [pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS])
def test_reading_equals_pyedflib(kind, tmp_path):
    path = tmp_path / "written.edf"
    headers = [
        {"label": f"E{rate}", "dimension": "uV", "sample_frequency": rate}
        | {"physical_min": -120, "physical_max": 80, "digital_min": -2048, "digital_max": 2047}
        for rate in (100, 25, 100)
    ]
    with pyedflib.EdfWriter(str(path), 3, kind) as writer:
        writer.setSignalHeaders(headers)
        writer.writeSamples([SIGNALS[0], SIGNALS[1, :250], SIGNALS[2]], digital=True)
    assert_equals_pyedflib(path)


def assert_equals_pyedflib(path):
    found, samples = read(path)
    with pyedflib.EdfReader(str(path), pyedflib.DO_NOT_READ_ANNOTATIONS) as reader:
        assert [signal.label for signal in found.signals] == reader.getSignalLabels()
        assert found.records == reader.datarecords_in_file
        for number, (signal, row) in enumerate(zip(found.signals, samples, strict=True)):
            assert signal.rate == pytest.approx(reader.getSampleFrequency(number))
            assert np.array_equal(row, reader.readSignal(number, digital=True))
            assert np.allclose(row * signal.gain + signal.offset, reader.readSignal(number))


@pytest.mark.parametrize(
    "name", ["eegmmidb/S002R01.edf", "consumer/openbci_cosleep.bdf", "sleep/SC4001_short_psg.edf"]
)
def test_reading_of_real_files_equals_pyedflib(name, shared):
    assert_equals_pyedflib(shared / "corpus" / name)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"\n<!DOCTYPE html><title>404</title>", "web page"),
        (b"\x1f\x8b\x08" + bytes(400), "gzip"),
        (bytes(5000), "no format"),
        (synth.edf(SIGNALS, 10)[:100], "cut short: 100 of 256"),
        (synth.edf(SIGNALS, 10)[:700], "cut short: 700 of 1024"),
        (synth.edf(SIGNALS, 10, samples="many"), "'many' samples per record"),
        (synth.edf(SIGNALS, 10, signal_count="?"), "signal count"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_file_that_is_no_recording_gets_one_line(content, cause, cli, here):
    (here / "x.edf").write_bytes(content)
    for command in ("compress", "info"):
        (line,) = cli(command, "x.edf", code=3).stderr.splitlines()
        assert line.startswith("eegzip: x.edf: ")
        assert cause in line
    assert [path.name for path in here.iterdir()] == ["x.edf"]


def test_archive_is_not_compressed_again(recording):
    with pytest.raises(eegzip.NotARecordingError, match="archive already"):
        eegzip.compress_file(eegzip.compress_file(recording), "again.EEGzip")
