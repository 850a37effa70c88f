"""With --rm, whatever happens, one whole copy of the recording exists."""

import ctypes
import errno
import os
import shutil
import signal
import stat
import subprocess
import sys
import time
from contextlib import ExitStack, nullcontext
from pathlib import Path

import archives
import pytest
import synth
from systems import IS_WINDOWS, NEWLINE, SEES_WRITERS, TERMINATE, not_on_windows, only_on

import eegzip
from eegzip.archive import compress, rerun, restore
from eegzip.storage import durable, in_use, locks, new_file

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
from eegzip.cli import codec_commands, run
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
@pytest.mark.long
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
        left = {p.name: p.read_bytes() for p in here.iterdir() if not new_file.is_partial(p.name)}
        assert left
        assert left.items() <= whole.items()
        states.add(tuple(sorted(left)))
        if done.returncode != (9 if IS_WINDOWS else -signal.SIGKILL):
            break
    assert done.returncode == 0
    assert len(states) == 3


@pytest.mark.parametrize("recursive", [False, True])
@pytest.mark.parametrize("number", [None, signal.SIGINT, TERMINATE])
def test_signal_while_writing_leaves_the_source(number, recursive, spawn, source):
    paths = ["-r", "data"] if recursive else [source]
    process = spawn("compress", *paths, "--rm", *SLOW, signals=True)
    wait_until_writing(process, source.parent)
    process.send_signal(number) if number else process.kill()
    said = process.communicate()[1]
    if number == signal.SIGINT:
        assert (process.returncode, said) == (130, b"eegzip: interrupted" + NEWLINE)
    assert [path for path in source.parent.iterdir() if not new_file.is_partial(path.name)] == [
        source
    ]
    assert source.read_bytes() == CONTENT


@not_on_windows("limit on the size of a file")
def test_file_size_limit_leaves_the_source(spawn, source):
    process = spawn("compress", source, "--rm", limits={"FSIZE": 100_000})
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
@not_on_windows("read-only folders")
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
    assert (process.returncode, b"the output is complete" in said) == (1, elsewhere)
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


@pytest.fixture
def events(monkeypatch):
    """What is done to which file, in order."""
    seen = []

    def name(descriptor):
        status = os.fstat(descriptor)
        known = [p for p in Path().rglob("*") if os.path.samestat(p.stat(), status)]
        known = [path for path in known if not new_file.is_partial(path.name)]
        return known[0].name if known else "new" if stat.S_ISREG(status.st_mode) else "above"

    def watch(owner, function, describe):
        real = getattr(owner, function)

        def watched(*arguments, **options):
            seen.append(describe(*arguments))
            return real(*arguments, **options)

        monkeypatch.setattr(owner, function, watched)

    watch(os, "fsync", lambda descriptor: f"sync {name(descriptor)}")
    if hasattr(os, "posix_fadvise"):
        watch(os, "posix_fadvise", lambda descriptor, *how: f"forget {name(descriptor)} {how}")
    watch(os, "replace", lambda _, path: f"replace {path.name}")
    watch(compress, "verify", lambda *_: "decode")
    watch(rerun, "verify", lambda *_: "decode")
    watch(restore, "sha256_of", lambda file: f"read {name(file.fileno())}")
    watch(Path, "unlink", lambda path: f"delete {path.name}")
    return seen


def assert_in_order(events, *expected):
    """Only Linux can drop its cache, and Windows syncs no folder."""
    lacking = () if hasattr(os, "posix_fadvise") else ("forget",)
    lacking += ("sync data", "sync above") * IS_WINDOWS
    rest, expected = iter(events), [event for event in expected if not event.startswith(lacking)]
    assert all(event in rest for event in expected), events


FORGET = f"forget {{}} (0, 0, {getattr(os, 'POSIX_FADV_DONTNEED', 0)})"


def test_rm_syncs_then_verifies_from_the_disk_then_syncs_the_folder(cli, source, events):
    cli("compress", source, "--rm", "--no-verify")
    steps = "sync new", FORGET.format("new"), "decode", "sync data", "sync above"
    assert_in_order(events, *steps, "delete rec.edf")


def test_rerun_with_rm_does_so_too(cli, source, events):
    cli("compress", source)
    events.clear()
    assert "1 skipped" in cli("compress", "-r", "data", "--rm").stdout
    steps = "sync rec.EEGzip", FORGET.format("rec.EEGzip"), "decode", "sync data"
    assert_in_order(events, *steps, "delete rec.edf")


@pytest.mark.parametrize("is_there", [False, True])
def test_decompress_with_rm_does_so_too(is_there, cli, source, events):
    cli("compress", source, *([] if is_there else ["--rm"]))
    events.clear()
    cli("decompress", "data/rec.EEGzip", "--rm")
    steps = "sync rec.edf", FORGET.format("rec.edf"), "read rec.edf", "sync data"
    assert_in_order(events, *steps, "delete rec.EEGzip")


def test_file_is_on_the_disk_before_it_replaces_another(cli, source, events):
    cli("compress", source)
    events.clear()
    cli("decompress", "data/rec.EEGzip", "-f")
    assert_in_order(events, "sync new", "replace rec.edf")


def spoil_on_the_disk(monkeypatch):
    """As a drive that has stored something else: only the content tells."""

    def spoil(file):
        before = os.fstat(file.fileno())
        path = next((p for p in Path().rglob("*") if os.path.samestat(p.stat(), before)), None)
        path = path or f"/proc/self/fd/{file.fileno()}"
        with open(path, "r+b") as again:
            again.seek(9999)
            again.write(b"xx")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    monkeypatch.setattr(durable, "drop_cache", spoil)


def test_archive_that_reads_back_wrong_keeps_the_source(cli, source, monkeypatch):
    spoil_on_the_disk(monkeypatch)
    assert "verification failed" in cli("compress", source, "--rm", code=1).stderr
    assert_only_the_source_is_there(source)


def test_file_that_reads_back_wrong_keeps_the_archive(cli, source, monkeypatch):
    cli("compress", source, "--rm")
    spoil_on_the_disk(monkeypatch)
    assert "failed verification" in cli("decompress", "data/rec.EEGzip", "--rm", code=1).stderr
    cli("test", "data/rec.EEGzip")


def test_rerun_keeps_the_source_of_an_archive_that_decodes_wrong(cli, source):
    """Its checksums hold and its trailer is right, as after a fault in an encoder."""
    cli("compress", source, "--method", "classic")
    parts = archives.split(Path("data/rec.EEGzip").read_bytes())
    tag, body, *_ = parts[2]
    parts[2] = tag, body[:500] + bytes([body[500] ^ 1]) + body[501:]
    Path("data/rec.EEGzip").write_bytes(archives.join(parts))
    assert "is not an intact archive" in cli("compress", "-r", "data", "--rm", code=1).stderr
    assert source.read_bytes() == CONTENT


def just_before_deleting(monkeypatch, action):
    real = durable.sync_names
    monkeypatch.setattr(durable, "sync_names", lambda *given: (real(*given), action()))


@pytest.mark.parametrize("change", [Path.unlink, lambda path: path.write_text("other")])
@pytest.mark.parametrize("command", ["compress", "decompress"])
def test_source_is_kept_if_another_program_takes_the_copy(
    command, change, cli, source, monkeypatch
):
    doomed, copy = source, source.with_suffix(".EEGzip")
    if command == "decompress":
        cli("compress", source, "--rm")
        doomed, copy = copy, doomed
    just_before_deleting(monkeypatch, lambda: change(copy))
    assert "since it was verified" in cli(command, doomed, "--rm", code=1).stderr
    assert doomed.exists()


def test_archive_that_another_program_replaces_is_kept(cli, source, monkeypatch):
    cli("compress", source, "--rm")
    just_before_deleting(monkeypatch, lambda: Path("data/rec.EEGzip").write_text("newer"))
    assert "changed while" in cli("decompress", "data/rec.EEGzip", "--rm", code=1).stderr
    assert Path("data/rec.EEGzip").read_text() == "newer"


@pytest.mark.parametrize("was_there", [False, True])
def test_file_that_another_program_writes_meanwhile_is_kept(was_there, cli, source, monkeypatch):
    if was_there:
        cli("compress", source)
    real, target = compress.verify, Path("data/rec.EEGzip")
    monkeypatch.setattr(compress, "verify", lambda *a: (target.write_text("mine"), real(*a))[1])
    assert "wrote it meanwhile" in cli("compress", source, "-f", code=1).stderr
    assert target.read_text() == "mine"


@pytest.mark.parametrize("has_leases", [True, pytest.param(False, marks=only_on("linux"))])
@SEES_WRITERS
def test_file_that_a_recorder_has_open_is_kept(has_leases, cli, source, monkeypatch):
    if not has_leases:
        monkeypatch.setattr(in_use, "_ask_for_lease", lambda path: None)
    with source.open("ab"):
        assert "open for writing" in cli("compress", source, "--rm", code=1).stderr
        assert_only_the_source_is_there(source)
    with nullcontext() if IS_WINDOWS else source.open("rb"):
        cli("compress", source, "--rm")
    assert not source.exists()


@SEES_WRITERS
def test_recorder_that_opens_the_file_at_the_last_moment_keeps_it(cli, source, monkeypatch):
    with ExitStack() as stack:
        just_before_deleting(monkeypatch, lambda: stack.enter_context(source.open("ab")))
        assert "open for writing" in cli("compress", source, "--rm", code=1).stderr
    assert source.read_bytes() == CONTENT


@only_on("linux")
@pytest.mark.parametrize("kind", ["nfs4", "fuse.sshfs", "lustre", "9p", "yet_to_be_invented", ""])
def test_on_a_shared_file_system_a_file_must_have_been_quiet(kind, cli, recording, monkeypatch):
    source = recording
    monkeypatch.setattr(in_use, "_file_system", lambda path: kind)
    for clock_lead in (0, 3600):
        os.utime(source, (time.time() + clock_lead,) * 2)
        assert "less than a minute ago" in cli("compress", source, "--rm", code=1).stderr
    os.utime(source, (0, 0))
    cli("compress", source, "--rm")


@only_on("linux")
def test_file_system_is_that_of_the_mount():
    assert in_use._file_system(Path("/proc/version")) == "proc"


def test_source_is_kept_where_there_are_no_locks(cli, source, monkeypatch):
    def refuse(folder, names):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "lock", refuse)
    assert "cannot be locked" in cli("compress", source, "--rm", code=1).stderr
    cli("compress", source)
    assert source.read_bytes() == CONTENT
