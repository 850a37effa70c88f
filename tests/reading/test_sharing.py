"""One open recording in many threads and processes, as a data loader uses it."""

import copy
import io
import multiprocessing
import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import synth
import synth_formats

import eegzip
from eegzip.reading.cache import DECODED
from eegzip.settings.config import Settings
from eegzip.threads import cores
from eegzip.threads.fork_lock import ForkSafeLock

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")

X = synth.eeg(4, 40_000)
inherited = None


@pytest.fixture(params=["rec.edf", "rec.EEGzip"])
def path(request, here, monkeypatch):
    monkeypatch.setattr(DECODED, "capacity", 0)
    Path("rec.edf").write_bytes(synth.edf(X, 400, physical_min=-32768, physical_max=32767))
    eegzip.compress_file("rec.edf", block_samples=200, method="classic")
    return request.param


def wrong_windows(seed, source=None):
    source, wrong = source or inherited, 0
    for second in np.random.default_rng(seed).integers(0, 398, 150).tolist():
        if isinstance(source, eegzip.Recording):
            window = source.read(start=second, stop=second + 2)
        else:
            window = source.get_data(start=100 * second, stop=100 * second + 200) * 1e6
        wrong += not np.allclose(window, X[:, 100 * second :][:, :200])
    return wrong


@pytest.mark.parametrize("opener", [eegzip.open, eegzip.read_raw])
@pytest.mark.parametrize("workers", ["threads", "fork", "spawn"])
def test_workers_that_share_a_recording_get_the_right_windows(opener, workers, path):
    global inherited
    if workers != "threads" and workers not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {workers}")
    inherited = opener(path)
    if workers == "threads":
        with ThreadPoolExecutor(4) as pool:
            wrong = list(pool.map(wrong_windows, range(4)))
    else:
        passed = inherited if workers == "spawn" else None
        with multiprocessing.get_context(workers).Pool(2) as pool:
            wrong = pool.starmap(wrong_windows, [(seed, passed) for seed in range(4)])
    assert wrong == [0] * 4
    inherited.close()


def test_recording_pickles_as_its_path(path, monkeypatch):
    with eegzip.open(path) as rec:
        pickles = [pickle.dumps(item) for item in (rec, eegzip.read_raw(path), rec.original())]
        copy.deepcopy(rec).close()
        assert wrong_windows(0, rec) == 0
    assert max(map(len, pickles)) < 8000
    original = Path("rec.edf").read_bytes()
    monkeypatch.chdir("..")
    assert pickle.loads(pickles[2]).read() == original


def test_file_objects_pickle_too(recording):
    archive = Path(eegzip.compress_file(recording))
    with archive.open("rb") as file:
        for source in (file, io.BytesIO(archive.read_bytes())):
            again = pickle.loads(pickle.dumps(eegzip.open(source)))
            assert np.array_equal(again.read(physical=False), synth.eeg())


def test_pickle_of_a_replaced_archive_is_refused(here):
    saved = pickle.dumps(eegzip.open(eegzip.save("a", X)))
    eegzip.save("a", X + 1, force=True)
    with pytest.raises(eegzip.EegzipError, match="another recording"):
        pickle.loads(saved)


def test_file_that_shrinks_gives_no_zeros(recording):
    with eegzip.open(recording) as rec:
        os.truncate(recording, 3000)
        with pytest.raises(eegzip.EegzipError, match="shrank"):
            rec.read()


def test_data_file_is_found_after_a_change_of_folder(here, monkeypatch):
    synth_formats.write(synth_formats.brainvision(X), here)
    with eegzip.open("rec.vhdr") as rec:
        monkeypatch.chdir("..")
        assert np.array_equal(rec.read(physical=False), X)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_lock_that_is_held_during_a_fork_is_free_in_the_child():
    lock = ForkSafeLock()
    with lock:
        child = multiprocessing.get_context("fork").Process(target=lock.__enter__, daemon=True)
        child.start()
        child.join(60)
    assert child.exitcode == 0


@pytest.mark.parametrize(
    ("own", "files", "usable"),
    [
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("3:cpu,cpuacct:/gone", {"cpu,cpuacct/cpu.cfs_quota_us": "200000"}, 2),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 8),
    ],
)
def test_threads_stay_within_the_cores_and_the_quota(own, files, usable, here, monkeypatch):
    for name, text in {"own": own, "cpu,cpuacct/cpu.cfs_period_us": "100000", **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    monkeypatch.setattr(cores, "_OWN_GROUPS", here / "own")
    monkeypatch.setattr(cores, "_GROUPS", here)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(8), raising=False)
    assert [Settings(threads=count).workers for count in (0, 64, 1)] == [usable, usable, 1]
