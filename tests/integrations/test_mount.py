"""A real mount, and real programs that read through it."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import archives
import datasets
import mne_bids
import numpy as np
import pyedflib
import pytest
import synth
from datasets import snapshot

PACK = ["compress", "-r", "data", "--mirror", "--output-dir", "packed"]


@pytest.fixture
def mount(spawn, here):
    if not shutil.which("fusermount3") or not os.access("/dev/fuse", os.W_OK):
        pytest.skip("FUSE is absent: it needs fuse3 and /dev/fuse")

    def start(source="packed"):
        process = spawn("mount", source, "view")
        if b"is shown in" not in process.stdout.readline():
            said = process.stderr.read().decode()
            assert "FUSE cannot mount" in said
            pytest.skip(f"FUSE is absent: {said}")
        return process

    yield start
    subprocess.run(["fusermount3", "-uzq", here / "view"], check=False)


def test_view_is_the_dataset_as_it_was(mount, cli, dataset):
    cli(*PACK)
    mount()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(snapshot, ["view"] * 4)) == [snapshot("data")] * 4
    sums = subprocess.check_output(["sha256sum", *sorted(snapshot("data/wfdb"))], cwd="data/wfdb")
    subprocess.run(["sha256sum", "-c"], input=sums, cwd="view/wfdb", check=True)
    for path in ("view/a.edf", "view/README", "view/new"):
        with pytest.raises(OSError, match="Read-only"):
            Path(path).write_bytes(b"")


def test_other_programs_read_it_as_the_originals(mount, cli, here):
    datasets.annex(datasets.write_bids(here / "data"))
    cli(*PACK, "--follow-links")
    mount()
    for subject in (1, 2):
        paths = (datasets.bids_path(here / root, subject) for root in ("view", "data"))
        ours, theirs = (mne_bids.read_raw_bids(path, verbose="error") for path in paths)
        assert np.array_equal(ours.get_data(), theirs.get_data())
        assert ours.annotations == theirs.annotations
    paths = (f"{root}/sub-02/eeg/sub-02_task-rest_eeg.edf" for root in ("view", "data"))
    ours, theirs = (pyedflib.highlevel.read_edf(path) for path in paths)
    assert np.array_equal(ours[0], theirs[0])
    assert ours[1:] == theirs[1:]


def test_luna_reads_it_as_the_original(mount, cli, recording):
    pytest.importorskip("lunapi")
    cli("compress", recording)
    mount("rec.EEGzip")
    program = (
        "import sys, lunapi; one = lunapi.proj().inst('one'); one.attach_edf(sys.argv[1]); "
        "print('values', one.data(['S0', 'S3'])[1].tolist())"
    )
    ours, theirs = (
        subprocess.check_output([sys.executable, "-c", program, path]).partition(b"values")[2]
        for path in ("view/rec.edf", "rec.edf")
    )
    assert ours == theirs
    assert ours.count(b"[") > 2000


@pytest.mark.parametrize("end", ["SIGINT", "SIGTERM", "unmount"])
def test_it_ends_cleanly(end, mount, cli, recording):
    cli("compress", recording)
    process = mount("rec.EEGzip")
    assert Path("view/rec.edf").read_bytes() == recording.read_bytes()
    if end == "unmount":
        subprocess.run(["fusermount3", "-u", "view"], check=True)
    else:
        process.send_signal(getattr(signal, end))
    assert (process.wait(60), process.stderr.read()) == (0, b"")
    assert not os.path.lexists("view")


def test_killed_mount_says_how_to_clear_it(mount, cli, recording):
    cli("compress", recording)
    process = mount("rec.EEGzip")
    process.kill()
    process.wait()
    assert f"fusermount3 -u {Path.cwd()}/view" in cli("mount", "rec.EEGzip", "view", code=1).stderr


def test_nobody_else_can_enter(mount, cli, recording, here):
    cli("compress", recording)
    mount("rec.EEGzip")
    (line,) = (m for m in Path("/proc/mounts").read_text().splitlines() if f"{here}/view" in m)
    assert ("allow_other" in line, f"user_id={os.getuid()}" in line) == (False, True)


def test_damaged_frame_is_an_error_for_its_range(mount, cli, here):
    Path("a.edf").write_bytes(content := synth.edf(synth.eeg(4, 60_000), 60))
    cli("compress", "a.edf", "--block-samples", 10_000)
    data = bytearray(Path("a.EEGzip").read_bytes())
    data[archives.spans(data, b"F")[2][99]] ^= 1
    Path("a.EEGzip").write_bytes(data)
    process, failed = mount("a.EEGzip"), []
    with open("view/a.edf", "rb", buffering=0) as file:
        for start in range(0, len(content), 4096):
            try:
                assert os.pread(file.fileno(), 4096, start) == content[start : start + 4096]
            except OSError as error:
                failed.append((start // 4096, error.errno))
    first, last = (1280 + 160_000) // 4096, (1280 + 240_000) // 4096
    assert failed == [(page, errno.EIO) for page in range(first, last + 1)]
    process.terminate()
    assert process.stderr.read().count(b"frame 3 (from 00:00:20)") == 1


@pytest.mark.parametrize(("folder", "cause"), [("data/void", "inside"), ("full", "not empty")])
def test_mount_hides_nothing(folder, cause, mount, cli, dataset):
    shutil.copytree("data/mat", "full")
    assert cause in cli("mount", "data", folder, code=1 + (cause == "inside")).stderr


def test_without_fuse_it_says_what_to_install(cli, recording, monkeypatch):
    monkeypatch.delitem(sys.modules, "mfusepy", raising=False)
    monkeypatch.setenv("FUSE_LIBRARY_NAME", "absent")
    wanted = "WSL" if sys.platform == "win32" else "apt install fuse3"
    assert wanted in cli("mount", ".", "view", code=1).stderr
