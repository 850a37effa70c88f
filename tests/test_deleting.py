"""With --rm, whatever happens, one whole copy of the recording exists."""

import ctypes
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import synth

import eegzip
from eegzip.archive import compress, output

CONTENT = synth.edf(synth.eeg(8, 200_000), 100)
SLOW = ["--level", "best", "--block-samples", 2000, "-T1"]


@pytest.fixture
def source(here):
    (here / "data").mkdir()
    (here / "data/rec.edf").write_bytes(CONTENT)
    return Path("data/rec.edf")


def assert_only_the_source_is_there(source):
    assert list(source.parent.iterdir()) == [source]
    assert source.read_bytes() == CONTENT


def wait_until_writing(process, folder):
    """Until the process has an output open, which on Linux has no name."""
    while process.poll() is None:
        try:
            links = [os.readlink(path) for path in Path(f"/proc/{process.pid}/fd").iterdir()]
        except OSError:
            links = []
        names = [link for link in links if link.startswith(str(folder.resolve()))]
        if len(names) > 1 or len(list(folder.iterdir())) > 1:
            return
        time.sleep(0.002)


# Kills itself at its n-th operation on a file after the source was opened.
KILLER = """
import os, sys
from eegzip.cli import codec, run
left, begun = int(sys.argv.pop(1)), False
def count(event, arguments):
    global left, begun
    if event.startswith(("open", "os.")) and ".py" not in str(arguments[:1]):
        begun = begun or "rec." in str(arguments[:1])
        left -= begun
        if left == -1:
            os.kill(os.getpid(), 9)
sys.addaudithook(count)
run()
"""


@pytest.mark.parametrize("command", ["compress rec.edf", "decompress rec.EEGzip"])
def test_sigkill_before_each_file_operation_leaves_a_whole_copy(command, recording, here):
    content = recording.read_bytes()
    whole = {"rec.edf": content, "rec.EEGzip": Path(eegzip.compress_file(recording)).read_bytes()}
    action, name = command.split()
    states = set()
    for step in range(200):
        for path in here.iterdir():
            path.unlink()
        Path(name).write_bytes(whole[name])
        done = subprocess.run([sys.executable, "-c", KILLER, str(step), action, name, "--rm", "-q"])
        left = {p.name: p.read_bytes() for p in here.iterdir() if not output.is_partial(p.name)}
        assert left
        assert left.items() <= whole.items()
        states.add(tuple(sorted(left)))
        if done.returncode != -signal.SIGKILL:
            break
    assert done.returncode == 0
    assert len(states) == 3


@pytest.mark.parametrize("recursive", [False, True])
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_signal_while_writing_leaves_the_source(number, recursive, spawn, source):
    def heed_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # background jobs ignore it

    paths = ["-r", "data"] if recursive else [source]
    process = spawn("compress", *paths, "--rm", *SLOW, preexec_fn=heed_ctrl_c)
    wait_until_writing(process, source.parent)
    process.send_signal(number)
    said = process.communicate()[1]
    if number == signal.SIGINT:
        assert (process.returncode, said) == (130, b"eegzip: interrupted\n")
    assert [path for path in source.parent.iterdir() if not output.is_partial(path.name)] == [
        source
    ]
    assert source.read_bytes() == CONTENT


def test_file_size_limit_leaves_the_source(spawn, source):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    process = spawn("compress", source, "--rm", preexec_fn=limit)
    assert process.communicate()[1] == b"eegzip: data/rec.EEGzip: File too large\n"
    assert process.returncode == 1
    assert_only_the_source_is_there(source)


def test_full_device_is_reported(cli, spawn, source):
    if not Path("/dev/full").exists():
        pytest.skip("this system has no /dev/full")
    assert "/dev/full: No space left" in cli("compress", source, "-o", "/dev/full", code=1).stderr
    with open("/dev/full", "wb") as full:
        process = spawn("compress", source, "-c", stdout=full)
    assert process.communicate()[1] == b"eegzip: stdout: No space left on device\n"
    assert process.returncode == 1
    assert_only_the_source_is_there(source)


def test_full_disk_leaves_the_source(source):
    Path("small").mkdir()
    mount = ["unshare", "-rm", "sh", "-ec", 'mount -t tmpfs -o size=64k none small; "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"]).returncode:
        pytest.skip("this system lets the tests mount no small disk")
    script = '"$0" -m eegzip compress data/rec.edf --rm -o small/a; echo $?; ls -A small'
    done = subprocess.run([*mount, "sh", "-c", script, sys.executable], capture_output=True)
    assert (done.stdout, done.stderr) == (b"1\n", b"eegzip: small/a: No space left on device\n")
    assert_only_the_source_is_there(source)


@pytest.mark.parametrize("elsewhere", [False, True])
def test_read_only_folder_leaves_the_source(elsewhere, spawn, source):
    def obey_permissions():
        if os.geteuid() == 0:
            drop_capability, override_permissions = 24, 1
            ctypes.CDLL(None).prctl(drop_capability, override_permissions, 0, 0, 0)

    source.parent.chmod(0o555)
    flags = ["-o", "rec.EEGzip"] if elsewhere else []
    process = spawn("compress", source, "--rm", *flags, preexec_fn=obey_permissions)
    said = process.communicate()[1]
    source.parent.chmod(0o755)
    assert b"Permission denied" in said
    assert (process.returncode, b"the archive is complete" in said) == (1, elsewhere)
    assert_only_the_source_is_there(source)


@pytest.mark.parametrize("hidden", [False, True])
def test_source_that_changes_meanwhile_is_kept(hidden, cli, source, monkeypatch):
    def change_then_verify(*arguments):
        before = source.stat()
        with source.open("r+b") as file:
            file.seek(5000)
            file.write(b"new")
        os.utime(source, ns=(0, before.st_mtime_ns + (not hidden)))
        return real(*arguments)

    real = compress.verify
    monkeypatch.setattr(compress, "verify", change_then_verify)
    assert "rec.edf changed while" in cli("compress", source, "--rm", code=1).stderr
    assert source.read_bytes()[5000:5003] == b"new"


def test_rm_syncs_then_verifies_from_the_disk_then_syncs_the_folder(cli, source, monkeypatch):
    events = []

    def watch(owner, name, describe):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a: (events.append(describe(*a)), real(*a))[1])

    folder = source.parent.stat()
    watch(os, "fsync", lambda fd: "folder" if os.path.samestat(os.fstat(fd), folder) else "sync")
    watch(output, "_drop_cache", lambda file: "forget")
    watch(compress, "verify", lambda *_: "verify")
    watch(Path, "unlink", lambda path: path.name)
    cli("compress", source, "--rm", "--no-verify")
    order = [events.index(event) for event in ("sync", "forget", "verify", "folder", "rec.edf")]
    assert order == sorted(order)


def test_archive_that_reads_back_wrong_keeps_the_source(cli, source, monkeypatch):
    monkeypatch.setattr(
        output.NewFile, "drop_cache", lambda new: os.pwrite(new.file.fileno(), b"xx", 999)
    )
    assert "verification failed" in cli("compress", source, "--rm", code=1).stderr
    assert_only_the_source_is_there(source)
