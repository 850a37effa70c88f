"""What the .m files are told. These tests need no Octave."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import synth
import synth_formats

import eegzip
from eegzip.integrations import matlab, matlab_request

X = synth.eeg(3, 300)


def call(action, file="a.edf", **options):
    """Does what eegzip_call.m does."""
    folder = Path(tempfile.mkdtemp(dir=Path.cwd()))
    options |= {"action": action, "folder": str(Path.cwd()), "file": file}
    entries = [
        f"{name}:{'text' if isinstance(item, str) else 'number'}:{item}\0"
        for name, value in options.items()
        for item in (value if isinstance(value, list) else [value])
    ]
    (folder / "request").write_bytes("".join(entries).encode())
    matlab.answer(folder)
    reply = scipy.io.loadmat(folder / "reply.mat", simplify_cells=True)
    if "shape" in reply:
        reply["data"] = np.fromfile(folder / "data").reshape(reply["shape"].astype(int), order="F")
    return reply | {"warnings": str(reply["warnings"])}


def write_paused(onset, *notes):
    stamps = [synth.stamp(0, *notes), synth.stamp(1), synth.stamp(onset)]
    fields = {"label": ["slow", "2", "C3..", "C4", "C4"], "reserved": "EDF+D"}
    Path("a.edf").write_bytes(synth.edf([X[0, :3], *X, X[0]], 3, notes={5: stamps}, **fields))
    with eegzip.open("a.edf") as rec:
        return rec.read([1, 2, 3, 4])


@pytest.mark.parametrize("onset", [9, 9.003, 9.007])
def test_header_counts_the_samples_that_can_be_read(onset, here, monkeypatch):
    monkeypatch.setattr(matlab_request, "_VALUES_AT_ONCE", 500)
    values, header = write_paused(onset), call("fieldtrip_header")
    assert (header["nSamples"], header["nChans"]) == values.shape[::-1]
    assert "1 'slow'" in header["warnings"]
    for first, last in [(1, values.shape[1]), (200, 201), (values.shape[1],) * 2]:
        read = call("fieldtrip_data", samples=[first, last])["data"]
        assert np.array_equal(read, values[:, first - 1 : last], equal_nan=True)
    assert np.array_equal(call("eeglab")["data"], values[:, ~np.isnan(values[0])])


def test_text_is_a_label_and_numbers_count_from_one(here):
    values = write_paused(9)
    read = call("read", channels=["2", "c3", 4], stop=1)["data"]
    assert np.array_equal(read, values[:3, :100])
    header = call("read", data=0)
    assert ("data" in header, list(header["samples"])) == (False, [10, *[1000] * 4])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "1 Hz: 1 'slow'; 100 Hz: 2 '2'"),
        ({"channels": 0}, "they are 1 to 5"),
        ({"channels": 1.5}, "they are 1 to 5"),
        ({"channels": "3"}, "no channel is called '3'"),
        ({"channels": "C4"}, "4 'C4', 5 'C4'"),
        ({"channels": 2, "samples": [0, 5]}, "from 1 to 1000"),
        ({"channels": 2, "samples": [5, 1001]}, "from 1 to 1000"),
        ({"channels": 2, "samples": [5, 4]}, "from 1 to 1000"),
        ({"samples": [1, 2], "stop": 3}, "either"),
        ({"start": 3600, "stop": 3630}, "3600 s, lies outside"),
        ({"start": "soon"}, "one number"),
        ({"chanels": 1}, "no option 'chanels'"),
    ],
)
def test_wrong_option_is_explained_in_matlabs_terms(options, message, here):
    write_paused(9)
    error = call("read", **options)["error"]
    assert error["identifier"] == "eegzip:usage"
    assert message in error["message"]


def test_eeglab_events_follow_their_samples(here):
    write_paused(9, (0.25, 0.5, "begun"), (5, 0, "in the pause"), (9.5, 0, "after"))
    reply = call("eeglab", start=0.5)
    assert [(e["type"], e["latency"], e["duration"]) for e in reply["event"]] == [
        ("begun", 1, 25),
        ("boundary", 150.5, 700),
        ("in the pause", 151, 0),
        ("after", 201, 0),
    ]
    assert "1 event(s)" in reply["warnings"]
    assert "no samples" in call("eeglab", start=3, stop=4)["error"]["message"]


def test_pause_of_a_year_is_not_filled(here):
    stamps = [synth.stamp(0), synth.stamp(365 * 86400)]
    Path("a.edf").write_bytes(synth.edf(X, 2, notes={3: stamps}, reserved="EDF+D"))
    assert "GB of NaN" in call("read")["error"]["message"]
    assert call("eeglab")["data"].shape == X.shape


@pytest.mark.parametrize("embedded", [False, True])
def test_set_is_restored_exactly(embedded, here):
    files = synth_formats.eeglab(X, embedded)
    eegzip.compress_file(synth_formats.write(files, here), "other.EEGzip")
    restored = call("eeglab", "other.EEGzip")["restored"]
    assert restored["name"] == "rec.set"
    assert {path.name: path.read_bytes() for path in Path(restored["folder"]).iterdir()} == files
    assert "pop_select" in call("eeglab", "other.EEGzip", stop=1)["error"]["message"]


def test_lossy_and_damaged_archives_say_so(cli, recording):
    cli("compress", recording, "--max-error", 2)
    for action in ("read", "fieldtrip_header", "eeglab"):
        assert "LOSSY" in call(action, "rec.EEGzip")["warnings"]
    Path("bad.EEGzip").write_bytes(b"no archive")
    assert call("read", "bad.EEGzip")["error"]["identifier"] == "eegzip:input"


def test_commands(cli):
    assert Path(cli("matlab-path").stdout.strip(), "eegzip_read.m").is_file()
    assert "matlab-path" in cli("matlab-request", code=2).stderr
