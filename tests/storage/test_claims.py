"""Commands that run at the same time."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import synth
from players import Player
from support import contents
from systems import IS_WINDOWS

import eegzip
from eegzip.storage import locks
from eegzip.storage.path_lock import PathLock


class WaitedError(Exception):
    pass


def claim(reads=(), changes=()):
    def give_up(folder):
        raise WaitedError

    return PathLock(list(map(Path, reads)), list(map(Path, changes)), give_up)


@pytest.fixture(params=["this system's", "whole folder"])
def any_locks(request, here, monkeypatch):
    if request.param == "whole folder":
        if IS_WINDOWS:
            pytest.skip("Windows has no flock")
        monkeypatch.setattr(locks, "lock", locks.by_whole_folder)


@pytest.mark.usefixtures("any_locks")
@pytest.mark.parametrize("through_links", [False, True])
def test_claim_excludes_others_under_every_spelling(through_links, link):
    rivals = [{"changes": ["sub/../A"]}, {"reads": [Path("a").absolute()]}, {"changes": ["b", "r"]}]
    rivals += [{"changes": [f"\\\\?\\{Path('a').absolute()}"]}] * IS_WINDOWS
    Path("sub").mkdir()
    if through_links:
        link("here", ".")
        link("link", "a")
        rivals = [{"changes": ["here/A"]}, {"reads": ["link"]}]
    held = claim(reads=["r"], changes=["a"])
    for rival in rivals:
        with pytest.raises(WaitedError):
            claim(**rival)
    # On Windows, readers take turns too.
    claim(reads=[] if IS_WINDOWS else ["r"], changes=["b"]).release()
    held.release()
    claim(changes=["a", "r"]).release()


@pytest.mark.usefixtures("any_locks")
def test_threads_hold_a_claim_one_at_a_time():
    def count():
        for _ in range(20):
            held = PathLock([], [Path("count")], lambda folder: None)
            Path("count").write_text(Path("count").read_text() + "x")
            held.release()

    Path("count").touch()
    threads = [threading.Thread(target=count) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert len(Path("count").read_text()) == 80


def test_claim_dies_with_its_process_and_leaves_no_file(here):
    program = (
        "from pathlib import Path; from eegzip.storage.path_lock import PathLock;"
        "held = PathLock([], [Path('a')], print); print(flush=True); input()"
    )
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(WaitedError):
            claim(changes=["a"])
        holder.kill()
    claim(changes=["a"]).release()
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("compress -f --rm a.edf", "compress -f --rm a.bdf"),
        ("compress -f --rm a.edf", "decompress --rm -f a.EEGzip"),
        ("decompress --rm -f a.EEGzip", "compress -f --rm a.edf"),
        ("decompress --rm a.EEGzip", "compress -r . --rm"),
    ],
)
def test_second_command_may_come_at_any_step_of_the_first(first, second, here):
    files = {"a.edf": synth.edf(synth.eeg(1, 50), 1), "a.bdf": synth.edf(synth.eeg(2, 50), 1)}
    for step in range(999):
        for path in here.iterdir():
            path.unlink()
        for name, content in files.items():
            Path(name).write_bytes(content)
        if "decompress" in first + second:
            eegzip.compress_file("a.edf")
        paused = Player(first.split(), pause_at=step)
        codes = paused.finish_after(second.split())
        for archive in list(here.glob("*.EEGzip")):
            eegzip.decompress_file(archive, force=True)
        assert contents(here, "*df") == files
        assert "a.bdf" not in second or codes == (0, 0)
        if not paused.was_paused:
            break
    # Windows takes fewer steps: it has no fcntl, and syncs no folder.
    assert (5 if IS_WINDOWS else 10) < step < 998
