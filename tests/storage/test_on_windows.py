"""What differs on Windows. What has a meaning elsewhere too runs everywhere."""

import ctypes
import errno
import os
import stat
from pathlib import Path

import archives
import pytest
import synth
import synth_formats as make
from support import contents
from systems import IS_WINDOWS, IS_WINE, only_on

import eegzip
from eegzip.cli import wildcards
from eegzip.container.index import read_contents
from eegzip.errors import explain
from eegzip.layout.model import Layout, Member
from eegzip.storage import windows

X = synth.eeg(2, 500)
EDF = synth.edf(X, 5)
on_windows = only_on("win32")


@on_windows
@pytest.mark.parametrize("command", ["compress rec.edf", "decompress rec.EEGzip"])
def test_file_that_a_viewer_has_open_stays_until_a_rerun(command, cli, recording):
    action, name = command.split()
    if action == "decompress":
        cli("compress", recording, "--rm")
    with open(name, "rb"):
        assert "the output is complete, but" in cli(action, name, "--rm", code=1).stderr
    assert sorted(os.listdir()) == ["rec.EEGzip", "rec.edf"]
    assert "1 skipped" in cli(action, "-r", ".", "--rm").stdout
    assert not Path(name).exists()


@on_windows
def test_recorder_that_would_let_its_file_be_deleted_keeps_it(cli, recording):
    kernel, write, share_all, existing = ctypes.WinDLL("kernel32"), 0x40000000, 7, 3
    handle = kernel.CreateFileW("rec.edf", write, share_all, None, existing, 0, None)
    try:
        assert "open for writing" in cli("compress", "rec.edf", "--rm", code=1).stderr
    finally:
        kernel.CloseHandle(handle)
    assert os.listdir() == ["rec.edf"]


@on_windows
def test_output_that_a_viewer_has_open_stays_whole(cli, recording):
    before = Path(eegzip.compress_file(recording)).read_bytes()
    with open("rec.EEGzip", "rb"):
        assert "rec.EEGzip" in cli("compress", "rec.edf", "-f", "--level", "fast", code=1).stderr
    assert contents(".") == {"rec.edf": recording.read_bytes(), "rec.EEGzip": before}


def test_read_only_files_are_replaced_and_removed_and_leave_nothing(cli, here):
    make.write({"a.edf": EDF}, here).chmod(0o444)
    cli("compress", "a.edf")
    cli("compress", "a.edf", "-f", "--rm")
    assert os.listdir() == ["a.EEGzip"]
    cli("decompress", "a.EEGzip", "--rm")
    assert contents(".") == {"a.edf": EDF}
    assert not os.stat("a.edf").st_mode & stat.S_IWRITE


def test_archives_whose_names_differ_only_in_case_both_survive(cli, here):
    files = {"a.edf": EDF, "A.edf": synth.edf(X + 1, 5)}
    Path("packed").mkdir()
    for number, (name, archive) in enumerate(zip(files, ("a", "A.edf"), strict=True)):
        source = make.write({name: files[name]}, here / str(number))
        eegzip.compress_file(source, f"packed/{archive}.EEGzip")
    ignores_case = Path("PACKED").exists()
    cli("decompress", "-r", "packed", "-f", "--rm", "-T1", code=int(ignores_case))
    assert len(contents("packed", "*.EEGzip" if ignores_case else "*.edf")) == 2


@on_windows
def test_output_is_not_its_input_in_other_letters(cli, recording):
    assert (
        "would overwrite the input" in cli("compress", "rec.edf", "-fo", "REC.EDF", code=2).stderr
    )


@on_windows
@pytest.mark.parametrize(
    "name", ["CON", "aux.dat", "nul .x", "COM¹", "lpt0", "a:b", "a\\b", "a.", "A.HEA"]
)
def test_name_that_windows_cannot_have_is_refused_with_the_cause(name, cli):
    members = Member("a.hea", 1, b"x"), Member(name, 1, b"x")
    Path("a.EEGzip").write_bytes(archives.forge(Layout("WFDB", members)))
    said = cli("decompress", "a.EEGzip", code=3).stderr
    assert ("same name" if name == "A.HEA" else "not a valid file name on Windows") in said
    assert os.listdir() == ["a.EEGzip"]


def test_paths_of_over_260_letters(cli, here, monkeypatch):
    if IS_WINE:  # which cannot tell the real name of so long a path
        monkeypatch.setattr(os.path, "realpath", lambda path, **_: os.path.abspath(path))
    top = Path(("\\\\?\\" if IS_WINDOWS else "") + str(here))
    deep = Path("data", *["a long name for a folder"] * 12)
    make.write(files := make.brainvision(X), top / deep)
    cli("compress", "-r", top / "data", "--mirror", "--output-dir", top / "packed", "--rm")
    cli("decompress", "-r", top / "packed", "--output-dir", top / "data", "--rm")
    assert contents(top / deep) == files


@on_windows
def test_long_path_that_fails_gets_a_hint():
    assert "LongPathsEnabled" in explain(OSError(errno.ENOENT, "No such file", "folder\\" * 40))


def test_only_wildcards_are_expanded(here, monkeypatch):
    monkeypatch.setenv("NAME", "a1")
    make.write(dict.fromkeys(["a1.edf", "a[1].edf", "b.bdf"], b""), here)
    plain = ["a[1].edf", "$NAME.edf", "~a.edf", "*.gdf", "-r"]
    assert wildcards.expand(plain) == plain
    assert wildcards.expand(["*.edf", "?.bdf", "a[1]*"]) == [
        "a1.edf",
        "a[1].edf",
        "b.bdf",
        "a[1].edf",
    ]


@on_windows
def test_command_expands_the_wildcards_that_its_shell_left(spawn, here):
    make.write(dict.fromkeys(["a1.edf", "a[1].edf", "b.bdf", "c.bdf"], EDF), here)
    assert b"3 compressed" in spawn("compress", "*.bdf", "a[1].edf").communicate()[0]
    assert contents(".", "*.EEGzip").keys() == {"a[1].EEGzip", "b.EEGzip", "c.EEGzip"}


@pytest.mark.parametrize("encoding", ["cp437", "cp1252", "ascii"])
def test_labels_on_a_console_that_is_not_utf_8(encoding, spawn, here):
    Path("脳波.edf").write_bytes(synth.edf(X, 5, label=["Ω", "脳"]))
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    info = spawn("info", "脳波.edf", "脳.edf", env=environment)
    said, complaints = info.communicate()
    assert (info.returncode, said.count(b"\\u8133"), complaints.count(b"\\u8133")) == (1, 3, 1)
    assert spawn("compress", "--help", env=environment).communicate()[1] == b""


def test_line_ends_and_ctrl_z_pass_through_pipes(spawn):
    content = EDF[:768] + b"\r\n\n\x1a" * 500
    archive = spawn("compress", "-", "-q").communicate(content)[0]
    assert spawn("decompress", "-", "-q").communicate(archive)[0] == content


def test_null_device_takes_an_output(cli, spawn, recording):
    cli("compress", "rec.edf", "-o", os.devnull)
    with open(os.devnull, "wb") as nothing:
        assert spawn("compress", "-c", "rec.edf", stdout=nothing).wait() == 0
    assert os.listdir() == ["rec.edf"]


@on_windows
def test_files_from_windows_are_not_writable_by_all_on_other_systems(here):
    with open(eegzip.compress_file(make.write(make.wfdb(X), here)), "rb") as file:
        assert {member.mode for member in read_contents(file).attributes} == {0o644}


def test_junction_counts_as_a_link(cli, here, monkeypatch):
    make.write({"a.edf": EDF}, here / "data/far")
    if IS_WINDOWS:
        os.rename("data/far", "outside")
        try:
            __import__("_winapi").CreateJunction(str(here / "outside"), "data/far")
        except OSError:
            pytest.skip("junctions cannot be made here")
        if not windows.is_junction(Path("data/far")):
            pytest.skip("junctions cannot be made here")
    else:
        monkeypatch.setattr(windows, "is_junction", lambda path: path.name == "far")
    assert "1 symbolic links" in cli("compress", "-r", "data", "--rm").stdout
    assert "not removed" in cli("compress", "-r", "data", "--rm", "--follow-links").stderr
    assert Path("data/far/a.edf").exists()
