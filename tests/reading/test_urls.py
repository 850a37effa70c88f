"""Reading from a real HTTP server, which may misbehave, gives the right samples or an error."""

import json
import multiprocessing
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import synth
from servers import serving

import eegzip
from eegzip.storage import remote_file

X = synth.eeg(16, 100_000)
OLD = Path(__file__).parent.parent / "golden/v2-folds-streams-pieces.EEGzip"
inherited = None


def archive_of(values, folder, name="a"):
    (folder / "rec.edf").write_bytes(synth.edf(values, 1000))
    return eegzip.compress_file(folder / "rec.edf", folder / name, block_samples=25_000).output


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return archive_of(X, tmp_path_factory.mktemp("served"))


@pytest.fixture
def server(archive, monkeypatch):
    monkeypatch.setattr(remote_file, "_PAUSES", (0.001,) * 3)
    with serving(archive) as started:
        yield started


def is_right(start, rec=None):
    window = (rec or inherited).read_samples(None, start, start + 400, physical=False)
    return np.array_equal(window, X[:, start : start + 400])


def test_only_the_ranges_that_are_needed_are_fetched(server, archive):
    with eegzip.open(server.url) as rec:
        assert server.requests <= 4
        for start in (60_000, 70_000):
            requests = server.requests
            assert is_right(start, rec)
        assert server.requests == requests + 1  # the frame's model is known by then
    assert server.sent < archive.stat().st_size / 5


def test_recovery_data_is_not_fetched(archive, cli):
    pytest.importorskip("reed_solomon_leopard")
    cli("repair", archive, "--recovery", 50, "-o", "protected")
    with serving(Path("protected").resolve()) as server, eegzip.open(server.url) as rec:
        assert server.requests <= 4
        assert is_right(99_000, rec)
        assert server.sent < archive.stat().st_size / 5


def test_info_extract_and_mne_take_a_url(server, archive, cli):
    facts = json.loads(cli("info", server.url, "--json").stdout)
    assert facts["signals"] == json.loads(cli("info", archive, "--json").stdout)["signals"]
    cli("extract", server.url, "--start", 10, "--stop", 14, "-o", "piece.edf")
    with eegzip.open("piece.edf") as piece:
        assert np.array_equal(piece.read(physical=False), X[:, 1000:1400])
        found = eegzip.read_raw(server.url).get_data(start=1000, stop=1400)
        assert np.allclose(found * 1e6, piece.read())


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="cannot fork")
def test_worker_processes_connect_anew(server):
    global inherited
    inherited = eegzip.open(server.url)
    assert is_right(0)
    assert is_right(500, pickle.loads(pickle.dumps(inherited)))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert all(pool.map_async(is_right, [30_000, 60_000, 90_000]).get(60))


@pytest.mark.parametrize("fault", ["drop", 503, 429])
def test_passing_fault_is_tried_again(fault, server):
    server.before = lambda number: fault if number % 2 else None
    with eegzip.open(server.url) as rec:
        assert all(is_right(start, rec) for start in (0, 24_800, 99_600))


@pytest.mark.parametrize(("fault", "requests"), [("drop", 4), (503, 4), (403, 1)])
def test_lasting_fault_is_an_error_that_the_recording_survives(fault, requests, server):
    with eegzip.open(server.url) as rec:
        server.before, server.requests = lambda number: fault, 0
        with pytest.raises(OSError, match=r"cannot be fetched.*a\.EEGzip"):
            is_right(50_000, rec)
        assert server.requests == requests
        server.before = lambda number: None
        assert is_right(50_000, rec)


def test_server_without_ranges_is_refused(archive, cli):
    with serving(archive, has_ranges=False) as server:
        assert "does not serve byte ranges" in cli("info", server.url, code=1).stderr


def test_missing_file_and_unknown_scheme_are_named(server, cli):
    assert "no such file" in cli("info", server.url + "x", code=1).stderr
    assert "nowhere" in cli("info", "nowhere://a.EEGzip", code=1).stderr


@pytest.mark.parametrize("change", ["other values", "one value", "cut short"])
def test_file_that_changes_after_any_request_gives_no_wrong_samples(change, server, archive, here):
    changed = X[::-1] if change == "other values" else X + (np.arange(100_000) == 60_100)
    other = archive_of(changed, here)
    if change == "cut short":
        other.write_bytes(archive.read_bytes()[:200_000])
    assert is_right(60_000, eegzip.open(server.url))
    for last in range(2, server.requests):  # the first asks only for the size
        server.file, server.requests = archive, 0
        server.before = lambda number, last=last: number > last and setattr(server, "file", other)
        with pytest.raises((eegzip.EegzipError, OSError)):
            is_right(60_000, eegzip.open(server.url))


def test_change_is_named_for_an_archive_of_version_2(here):
    data = bytearray(OLD.read_bytes())
    with serving(shutil.copy(OLD, "a")) as server, eegzip.open(server.url) as rec:
        data[-30] ^= 1  # in the SHA-256 of the original
        Path("a").write_bytes(data)
        with pytest.raises(eegzip.EegzipError, match="changed since it was opened"):
            rec.read([0])
