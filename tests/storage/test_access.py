"""No output is readable by anyone who could not read its source."""

import errno
import itertools
import os
import shutil
import stat
import subprocess
from pathlib import Path

import pytest
import synth
import synth_formats as make
import synth_tiled
from datasets import MANIFEST
from systems import only_on

pytestmark = only_on("linux")

PACK = ["compress", "-r", "data", "--mirror", "--output-dir", "packed"]
UNPACK = ["decompress", "-r", "packed", "--mirror", "--output-dir", "restored"]
SAMPLES = synth.eeg(2, 100)
EDF = synth.edf(SAMPLES, 1)
# One lets a user in, one shuts a user out, and one shuts a group out.
LISTS = ["u:4001:r,g::-,o::-", "u:4001:-,g::r,o::r", "g:4002:-,g::r,o::r"]


def run(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if "not supported" in done.stderr:
        pytest.skip("this file system has no extended attributes")
    assert done.returncode == 0, done.stderr
    return done.stdout


def readers(path):
    """Which strangers may read it, by POSIX's rule: (user, is in its group, is in group 4002)."""
    lines = run("getfacl", "-acnE", path).split()
    rights = {line.rpartition(":")[0]: line[-3] == "r" for line in lines}
    mask = rights.get("mask:", True)

    def may_read(user, *is_member):
        if f"user:{user}" in rights:
            return rights[f"user:{user}"] and mask
        groups = itertools.compress(("group:", "group:4002"), is_member)
        matching = [rights[group] for group in groups if group in rights]
        return any(matching) and mask if matching else rights["other:"]

    return {who for who in itertools.product((4001, 4003), (0, 1), (0, 1)) if may_read(*who)}


def refuse(*arguments, **options):
    raise OSError(errno.EOPNOTSUPP, "Operation not supported")


@pytest.mark.parametrize("has_acls", [True, False])
@pytest.mark.parametrize("entries", LISTS)
@pytest.mark.parametrize("write", [lambda _: {"rec.edf": EDF}, make.wfdb, synth_tiled.mff])
def test_no_output_has_a_new_reader(write, entries, has_acls, cli, here, monkeypatch):
    main = make.write(write(SAMPLES), here / "data")
    private = max((p for p in Path("data").rglob("*") if p.is_file()), key=os.path.getsize)
    run("setfacl", "-m", entries, private)
    Path("out").mkdir()
    run("setfacl", "-dm", "u:4003:rx", "out")
    if not has_acls:
        monkeypatch.setattr(os, "setxattr", refuse)
    said = cli("compress", main, "-o", "out/rec.EEGzip").stderr
    cli("decompress", "out/rec.EEGzip")
    cli("extract", main, "-o", "out/a.npy")
    cli("extract", "out/rec.EEGzip", "-o", "out/b.npy")
    cli("repair", "out/rec.EEGzip", "-o", "out/c.EEGzip")
    Path("out/s").mkdir()
    cli("salvage", "out/rec.EEGzip", "-o", Path("out/s", main.name))
    restored, salvaged = (Path(top, *private.parts[1:]) for top in ("out", "out/s"))
    for output in (restored, salvaged, "out/c.EEGzip", "out/rec.EEGzip", "out/a.npy", "out/b.npy"):
        assert readers(output) <= readers(private), output
    is_kept = has_acls and main.suffix == ".edf"
    assert ("could not be kept" in said) != is_kept
    assert (readers(restored) == readers(private)) == is_kept


def test_mirror_keeps_lists_attributes_and_bits_of_folders(cli, here):
    make.write({"a.edf": EDF, "notes": b"", "drop": None, **make.wfdb(SAMPLES)}, here / "data")
    files = [path for path in Path("data").iterdir() if path.is_file()]
    for rerun, entries in enumerate(LISTS[:2]):
        run("setfacl", "-m", entries, *files)
        run("setfacl", "-m", "d:u:4003:rx,u:4001:rx", "data/drop")
        run("setfattr", "-n", "user.site", "-v", f"ward {rerun}", "data/drop", *files)
        Path("data/drop").chmod(0o3770)
        assert cli(*PACK).stderr == ""
    assert cli(*UNPACK).stderr == ""
    for name in os.listdir("data"):
        assert run("getfacl", "-c", f"restored/{name}") == run("getfacl", "-c", f"data/{name}")
        assert os.getxattr(f"restored/{name}", "user.site") == b"ward 1"
    assert stat.S_IMODE(os.stat("restored/drop").st_mode) == 0o3770
    assert readers(f"packed/{MANIFEST}") <= readers("data/notes")


def test_job_warns_once_of_what_it_cannot_keep(cli, here, monkeypatch):
    make.write({"a.edf": EDF, "b.edf": EDF, "notes": b"", "sub": None}, here / "data")
    run("setfattr", "-n", "user.site", "-v", "ward", *Path("data").iterdir())
    monkeypatch.setattr(os, "setxattr", refuse)
    (line,) = cli(*PACK).stderr.splitlines()
    assert "could not be kept" in line


@pytest.mark.parametrize(("mode", "narrowed"), [(0o640, 0o600), (0o604, 0o600), (0o664, 0o644)])
def test_output_that_cannot_have_the_group_gives_no_group_more(
    mode, narrowed, cli, recording, monkeypatch
):
    recording.chmod(mode)
    monkeypatch.setattr(os, "chown", refuse)
    cli("compress", recording)
    assert stat.S_IMODE(os.stat("rec.EEGzip").st_mode) == narrowed


@pytest.mark.parametrize("flags", [[], ["--mirror"]])
def test_private_folder_stays_private_in_a_tree_of_outputs(flags, cli, here):
    make.write({"a.edf": EDF}, here / "data/private/deep")
    make.write({"b.edf": EDF}, here / "data/open")
    Path("data/private").chmod(0o700)
    cli("compress", "-r", "data/private/deep", "data/open", "--output-dir", "packed", *flags)
    assert stat.S_IMODE(os.stat("packed/private").st_mode) == 0o700
    assert os.stat("packed/open").st_mode == os.stat("data/open").st_mode
