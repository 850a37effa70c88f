"""A whole dataset: --mirror and --follow-links."""

import json
import os
import shutil
from pathlib import Path

import datasets
import pytest
import synth
import synth_formats as make
from datasets import held, snapshot
from support import contents
from systems import IS_WINDOWS, not_on_windows

from eegzip.archive import copying
from eegzip.storage import durable

PACK = ["compress", "-r", "data", "--mirror", "--output-dir", "packed"]
UNPACK = ["decompress", "-r", "packed", "--mirror", "--output-dir", "restored"]
EDF = synth.edf(synth.eeg(2, 500), 5)


def test_dataset_comes_back_with_times_permissions_and_its_own_archives(cli, dataset):
    make.write({"HEAD": b"x"}, dataset / ".git")
    make.write({".git": b"gitdir: elsewhere"}, dataset / "module")
    said = cli(*PACK, "--report", "packed.json").stdout
    assert "7 compressed, 8 copied, 0 skipped, 0 failed, 2 left out (2 version control" in said
    rows = {
        Path(r["source"]).name: r["status"] for r in json.loads(Path("packed.json").read_text())
    }
    assert (rows["README"], rows["a.edf"], rows["a.EEGzip"]) == ("copied", "done", "copied")
    cli("test", "-r", "packed")
    cli("info", "-r", "packed")
    cli(*UNPACK)
    assert snapshot("restored") == snapshot("data")
    assert Path("restored").stat().st_mtime_ns == dataset.stat().st_mtime_ns


def test_lossy_mirror_keeps_all_that_is_no_recording_exact(cli, dataset):
    cli(*PACK[:2], "data/a.EEGzip", "data/a.json", *PACK[3:], "--max-error", 5)
    assert "LOSSY" not in cli(*UNPACK).stdout
    assert contents("restored") == {n: contents("data")[n] for n in ("a.EEGzip", "a.json")}


def test_rerun_finishes_and_replaces_a_changed_copy_only_with_force(cli, dataset):
    cli(*PACK)
    shutil.rmtree("packed/sub")
    assert "2 compressed, 1 copied, 12 skipped" in cli(*PACK).stdout
    Path("data/README").write_text("Later")
    assert "README: already exists and differs" in cli(*PACK, code=1).stderr
    assert Path("packed/README").read_text() == "About"
    cli(*PACK, "-f")
    cli(*UNPACK)
    assert "0 restored, 0 copied" in cli(*UNPACK).stdout
    assert snapshot("restored") == snapshot("data")


def test_copy_never_replaces_a_recording(cli, here):
    make.write({"a.dat": b"notes", "b.edf": b"notes"}, here / "data")
    theirs = make.edited(make.wfdb(synth.eeg(2, 50)), b"rec.dat", b"a.dat") | {"a.dat": b"12"}
    make.write(theirs | {"b.edf": EDF}, here / "packed")
    before = contents("packed")
    assert cli(*PACK, "-f", code=1).stderr.count("may belong to a recording") == 2
    assert held("packed") == before


def test_file_and_archive_that_want_one_name_do_not_replace_each_other(cli, here):
    make.write({"a.edf": EDF}, here / "data")
    cli(*PACK)
    Path("packed/a.edf").write_text("other")
    assert "1 failed" in cli(*UNPACK, "-f", "-T1", code=1).stdout


def test_copy_is_verified(cli, here, monkeypatch):
    make.write({"notes": b"text"}, here / "data")
    monkeypatch.setattr(copying, "sha256_of", lambda file: b"other")
    assert "failed verification" in cli(*PACK, code=1).stderr
    assert held("packed") == {}


def test_faulty_recording_is_reported_and_copied(cli, here):
    files = make.brainvision(synth.eeg(2, 50))
    make.write(
        {"cut.edf": EDF[:300], **{n: files[n] for n in ("rec.vhdr", "rec.vmrk")}}, here / "data"
    )
    assert cli(*PACK, code=3).stderr.count("the mirror has it as it is") == 2
    assert held("packed") == contents("data")


def test_file_that_only_a_named_header_names_is_not_passed_over(cli, here):
    files = make.wfdb(synth.eeg(2, 50))
    make.write(files | {"a.hea": files["rec.hea"].replace(b"rec.dat", b"rec.hea")}, here / "data")
    cli(*PACK)
    cli(*UNPACK)
    assert contents("restored") == contents("data")


def test_mirror_inside_its_source_leaves_itself_out(cli, dataset):
    before = contents("data")
    for _ in range(2):
        assert "which is the output" in cli(*PACK[:-1], "data/void").stderr
    cli(*UNPACK[:2], "data/void", *UNPACK[3:])
    assert contents("restored") == before


def test_folder_that_is_in_use_keeps_its_permissions(cli, dataset):
    dataset.chmod(0o777)
    make.write({"mine": b""}, Path("packed")).parent.chmod(0o700)
    before = Path("packed").stat().st_mode
    cli(*PACK)
    assert Path("packed").stat().st_mode == before


def test_rm_removes_only_what_was_compressed(cli, dataset):
    before = contents("data")
    cli(*PACK, "--rm")
    assert {"README", "a.EEGzip", "wfdb/rec.dat"} <= contents("data").keys()
    assert not Path("data/a.edf").exists()
    cli(*UNPACK)
    assert contents("restored") == before


@pytest.mark.parametrize(
    "flags", [[], ["--output-dir", "data"], ["--output-dir", "x", "--raw", "i1,1,1"]]
)
def test_mirror_needs_a_folder_of_its_own(flags, cli, dataset):
    assert "mirror" in cli(*PACK[:4], *flags, code=2).stderr


def test_link_that_is_not_followed_is_an_error(cli, here, link):
    make.write({"a.edf": EDF}, here / "data")
    link("data/b.edf", "a.edf")
    assert "b.edf: is a symbolic link, so the mirror lacks it" in cli(*PACK, "-q", code=1).stderr
    assert "b.edf: is missing" in cli("test", "-r", "packed", code=3).stderr
    cli(*PACK, "--follow-links")
    cli("test", "-r", "packed")


@pytest.fixture
def linked(here, link):
    make.write({"a.edf": EDF, "b.edf": EDF}, here / "data/real")
    make.write({"x.edf": EDF, **make.brainvision(synth.eeg(2, 50))}, here / "outside")
    links = {
        "twin": "real",
        "far": "../outside",
        "real/up": "..",
        "self": "self",
        "y.edf": "far/x.edf",
    }
    for name, target in links.items():
        link(f"data/{name}", target)
    make.write({"own.edf": EDF}, here / "data")


def test_links_are_read_under_their_names_and_loops_end(cli, linked):
    assert "3 symbolic links that form a loop" in cli(*PACK, "--follow-links").stdout
    cli(*UNPACK)
    expected = {f"{name}.edf": EDF for name in ("real/a", "real/b", "twin/a", "twin/b", "y", "own")}
    expected |= {f"far/{name}": data for name, data in contents("outside").items()}
    assert contents("restored") == expected


@pytest.mark.parametrize("flags", [PACK[3:], []])
def test_rm_never_deletes_through_a_link(flags, cli, linked):
    before = contents("outside"), contents("data/real")
    assert "a link leads to it" in cli(*PACK[:3], *flags, "--follow-links", "--rm").stderr
    for folder, files in zip(("outside", "data/real"), before, strict=True):
        assert files.items() <= contents(folder).items()
    assert (os.path.islink("data/y.edf"), os.path.exists("data/own.edf")) == (True, False)


def test_git_annex_repository(cli, here):
    git = datasets.annex(datasets.write_bids(here / "data"))
    before, stem = snapshot("data"), "data/sub-01/eeg/sub-01_task-rest_eeg"
    assert os.path.islink(f"{stem}.eeg")
    assert "--follow-links" in cli("compress", f"{stem}.vhdr", "-o", "a", code=3).stderr
    assert (
        "not removed" in cli("compress", f"{stem}.vhdr", "-o", "a", "--follow-links", "--rm").stderr
    )
    assert "2 compressed" in cli(*PACK, "--follow-links", "--rm").stdout
    cli(*UNPACK)
    assert snapshot("restored") == snapshot("data") == before

    edf = "sub-02/eeg/sub-02_task-rest_eeg.edf"
    git("annex", "unlock", edf)
    git("annex", "drop", "--force", edf, here / f"{stem}.eeg")
    said = cli(*PACK[:-1], "partial", "--follow-links", code=1).stderr
    for name in ("_eeg.edf", "_eeg.eeg"):
        assert f"{name}: its content was never downloaded" in said
    assert contents("partial", "*.EEGzip") == contents("partial", "*.edf") == {}


def test_mirror_never_writes_over_its_source(cli, here):
    make.write({"video": b"outer", "data": None, "data/video": b"inner"}, here / "data")
    cli(*PACK[:-1], ".", "-f", code=2)
    assert contents("data") == {"video": b"outer", "data/video": b"inner"}


def test_copy_never_replaces_what_a_link_has_yet_to_read(cli, here, link):
    make.write({"a": b"new"}, here / "data")
    make.write({"a": b"only here"}, here / "packed")
    link("data/z", "../packed/a")
    cli(*PACK, "-f", "--follow-links", "-T1", code=1)
    assert held("packed") == dict.fromkeys("az", b"only here")


def test_rerun_tells_of_leftovers_and_renews_times(cli, here):
    make.write({"a.edf": EDF[:300], "b.edf": EDF, "old.txt": b"x"}, here / "data")
    cli(*PACK, "--report", "packed/r.csv", code=3)
    Path("data/a.edf").write_bytes(EDF)
    Path("data/old.txt").unlink()
    os.utime("data/b.edf", (10**9, 10**9))
    first, second = cli(*PACK, "--report", "packed/r.csv", code=1).stderr.splitlines()
    assert "a.edf: already exists and would be restored in the place of" in first
    assert "old.txt: warning: it is not in the dataset" in second
    assert os.stat("packed/b.EEGzip").st_mtime == 10**9


def test_rm_never_deletes_through_a_link_that_is_named(cli, here, link):
    make.write({"a.edf": EDF}, here / "real")
    link("data", "real")
    cli(*PACK, "--follow-links", "--rm")
    assert contents("real") == {"a.edf": EDF}


@not_on_windows("such names")
def test_odd_names_come_back(cli, here):
    make.write(dict.fromkeys(["a", "a.", "a.edf", "..edf", "b.v2\\night"], EDF), here / "data")
    cli(*PACK)
    cli(*UNPACK)
    assert contents("restored") == contents("data")


@pytest.mark.parametrize("stub", [b"\1\2\3", b""])
def test_rm_keeps_a_recording_whose_stub_is_in_the_mirror(stub, cli, here):
    files = make.edited(make.wfdb(synth.eeg(2, 50)), b"rec.dat", b"rec.DAT")
    files["rec.DAT"] = files.pop("rec.dat")
    make.write({"rec.DAT": stub}, here / "data")
    cli(*PACK)
    make.write(files, here / "data")
    assert "rec.DAT: already exists and would be restored" in cli(*PACK, "--rm", code=1).stderr
    assert contents("data") == files
    assert "rec.DAT: is not restored" in cli(*UNPACK, code=3).stderr
    assert contents("restored") == files
    Path("packed/rec.DAT").unlink()
    assert cli(*PACK, "--rm").stderr == ""
    cli(*UNPACK)
    assert contents("data") == {}


def test_rm_keeps_a_recording_whose_file_an_older_archive_holds_otherwise(cli, here):
    make.write(make.wfdb(synth.eeg(2, 50)), here / "data")
    cli(*PACK, "--rm")
    newer = make.wfdb(synth.eeg(2, 50, seed=5))
    newer["new.hea"] = newer.pop("rec.hea")
    make.write(newer, here / "data")
    assert "rec.EEGzip: already exists and would be" in cli(*PACK, "--rm", code=1).stderr
    assert contents("data") == newer


@pytest.mark.parametrize("content", [b"notes", EDF])
@pytest.mark.parametrize("was_folder", [False, True])
def test_file_that_became_a_folder_or_the_reverse_stops_nothing_else(
    was_folder, content, cli, here
):
    states = [{"a.edf": content}, {"a.edf": None, "a.edf/inner": b"x"}][:: -1 if was_folder else 1]
    make.write(states[0], here / "data")
    cli(*PACK)
    shutil.rmtree("data")
    make.write(states[1] | {"z.edf": EDF}, here / "data")
    assert "move it away" in cli(*PACK, "-f", code=1).stderr
    assert Path("packed/z.EEGzip").exists()
    cli("test", "-r", "packed", code=3)
    stale = Path("packed/a.EEGzip" if content == EDF and not was_folder else "packed/a.edf")
    stale.rename("away")
    cli(*PACK)
    cli(*UNPACK)
    assert snapshot("restored") == snapshot("data")


@pytest.mark.parametrize("flags", [[], ["--rm"], ["--max-error", 3]])
def test_rerun_renews_times_and_permissions_of_every_file(flags, cli, here):
    make.write(make.brainvision(synth.eeg(2, 50)) | {"a.edf": EDF}, here / "data")
    cli(*PACK)
    for name in ("rec.eeg", "a.edf"):
        os.chmod(f"data/{name}", 0o600)
        os.utime(f"data/{name}", (10**9, 10**9))
    before = snapshot("data")
    assert cli(*PACK, *flags).stderr == ""
    cli(*UNPACK)
    assert snapshot("restored") == before


def test_advice_for_an_edited_recording_works(cli, here):
    make.write({"a.edf": EDF}, here / "data")
    cli(*PACK)
    Path("data/a.edf").write_bytes(EDF[:-1] + b"!")
    assert cli(*PACK, "--rm", code=1).stderr.endswith("give -f without --rm\n")
    said = cli(*PACK, code=1).stderr
    assert (said.endswith("give -f\n"), " -o" in said) == (True, False)
    cli(*PACK, "-f")


def test_force_says_what_it_replaced_and_what_has_shrunk(cli, here):
    make.write({"cut.edf": EDF, "edited.edf": EDF, "same.edf": EDF, "p.tsv": b"1"}, here / "data")
    cli(*PACK)
    cli(*UNPACK)
    changes = {"cut.edf": EDF[:-400], "edited.edf": EDF[:-1] + b"!", "p.tsv": b"22"}
    make.write(changes, here / "data")
    said = cli(*PACK, "-f").stderr.replace("\\", "/")
    assert f"cut.edf: warning: it has shrunk from {len(EDF):,} to {len(EDF) - 400:,} bytes" in said
    assert "-f overwrote packed/edited.EEGzip" in said
    assert ("-f overwrote packed/p.tsv" in said, "same" in said) == (True, False)
    assert cli(*UNPACK, "-f").stderr.count("-f overwrote") == 3


@not_on_windows("room for such paths")
def test_longest_names_and_names_that_folders_have_come_back(cli, here):
    stem = "é" * 124
    files = {f"{stem}{end}": EDF for end in ("abc.edf", "abd.edf", "abc.bdf", "nothing")}
    files |= {f"{stem}abc.txt": b"text", f"{stem}.EEGzip": b"torn"}
    files |= {"z.edf": EDF, "z.EEGzip": None, "y.EEGzip": b"torn", "y.EEGzip.EEGzip": None}
    several = make.wfdb(synth.eeg(2, 50))
    make.write(files | {f"{stem}xyz.hea": several.pop("rec.hea"), **several}, here / "data")
    assert "6 compressed, 3 copied" in cli(*PACK).stdout
    assert "9 skipped" in cli(*PACK).stdout
    cli(*UNPACK)
    assert snapshot("restored") == snapshot("data")


@pytest.mark.parametrize("command", [PACK, UNPACK])
def test_rerun_with_rm_shares_its_syncs_and_makes_them_first(command, cli, here, monkeypatch):
    count = durable.MANY_FILES
    make.write({f"{number}.edf": EDF for number in range(count)}, here / "data")
    cli(*PACK)
    if command is UNPACK:
        cli(*UNPACK)
    synced, fsync, unlink = [], os.fsync, Path.unlink

    def delete(path):
        copy = Path("packed" if command is PACK else "restored", path.stem)
        copy = copy.with_suffix(".EEGzip" if command is PACK else ".edf")
        if path.suffix != ".part":
            assert copy.stat().st_ino in synced
            assert IS_WINDOWS or copy.parent.stat().st_ino in synced
        unlink(path)

    monkeypatch.setattr(durable, "_sync_file_system", lambda path: False)
    monkeypatch.setattr(
        os, "fsync", lambda file: (synced.append(os.fstat(file).st_ino), fsync(file))
    )
    monkeypatch.setattr(Path, "unlink", delete)
    assert f"{count} skipped, 0 failed" in cli(*command, "--rm").stdout
    assert len(synced) < count + 4 * len(here.parts) + 8
    assert held(command[2]) == {}
