"""A mirror's manifest says what must be there, and `test` and a restore hold the mirror to it."""

import os
import shutil
import subprocess
from hashlib import sha256
from pathlib import Path

import pytest
import synth
import synth_formats as make
from datasets import MANIFEST, held, snapshot
from support import contents
from systems import IS_WINDOWS

from eegzip.batch import manifest, mirror
from eegzip.mounting.tree import Tree

PACK = ["compress", "-r", "data", "--mirror", "--output-dir", "packed"]
UNPACK = ["decompress", "-r", "packed", "--mirror", "--output-dir", "restored"]
TEST, QUICK = ["test", "-r", "packed"], ["test", "packed", "--quick"]
EDF, OTHER_EDF = (synth.edf(synth.eeg(2, 100, seed=seed), 1) for seed in (1, 2))
FILES = {"a.edf": EDF, "p.tsv": b"age\n31\n", "void": None, "sub": None, "sub/b.edf": OTHER_EDF}
LISTING = Path("packed", MANIFEST)


@pytest.fixture
def data(here):
    make.write(FILES, here / "data")


@pytest.fixture
def packed(data, cli):
    cli(*PACK)


def complaints(result):
    return result.stderr.replace("\\", "/").splitlines()


@pytest.mark.parametrize("flags", [[], ["--max-error", 3]])
def test_sha256sum_checks_every_restored_file(flags, cli, dataset):
    if not shutil.which("sha256sum") or IS_WINDOWS:
        pytest.skip("sha256sum is not installed")
    odd = ["-", "# end", " lead", "back\\n", "new\nline", "tab\t", "*star", "é\u2028", MANIFEST]
    make.write(dict.fromkeys(odd, b"odd"), dataset)
    cli(*PACK, *flags)
    cli(*UNPACK)
    check = ["sha256sum", "--strict", "-c", LISTING.absolute()]
    done = subprocess.run(check, cwd="restored", capture_output=True, check=True)
    assert done.stdout.count(b": OK\n") >= len(contents("data")) == len(contents("restored"))
    cli(*TEST, "--against", "data")
    Path("restored/sub/eeg/rec.eeg").write_bytes(b"")
    assert subprocess.run(check, cwd="restored", capture_output=True).returncode == 1


def test_manifest_has_size_sum_and_place_and_what_was_left_out(cli, data):
    Path("data/.git").mkdir()
    cli(*PACK)
    text, size = LISTING.read_text(), Path("packed/sub/b.EEGzip").stat().st_size
    entry = f"# file\tsub/b.edf\t{len(OTHER_EDF)}\tsub/b.EEGzip\t{size}\n"
    assert f"{entry}{sha256(OTHER_EDF).hexdigest()}  sub/b.edf\n" in text
    assert "# state\tcomplete\n" in text
    assert "# left out\t.git\tversion control" in text


@pytest.mark.parametrize("command", [TEST, QUICK, UNPACK])
@pytest.mark.parametrize("name", ["a.EEGzip", "sub/b.EEGzip", "p.tsv", "void"])
def test_missing_file_is_named(name, command, cli, packed):
    assert "complete" in cli(*TEST).stdout
    Path("packed", name).rename("away")
    (line,) = complaints(cli(*command, "-q", code=3))
    assert f"packed/{name}: is missing" in line


@pytest.mark.parametrize("command", [TEST, UNPACK])
def test_changed_files_are_named(command, cli, packed):
    Path("packed/p.tsv").write_bytes(b"age\n37\n")
    shutil.copy("packed/sub/b.EEGzip", "packed/a.EEGzip")
    first, second = sorted(complaints(cli(*command, code=3)))
    assert ("a.EEGzip: has changed" in first, "p.tsv: has changed" in second) == (True, True)


def test_changed_file_is_restored_but_replaces_nothing_and_stays(cli, packed):
    Path("packed/p.tsv").write_bytes(b"age\n37\n")
    shutil.copy("packed/sub/b.EEGzip", "packed/a.EEGzip")
    before = contents("data")
    cli(*UNPACK[:-1], "data", "-f", code=3)
    assert contents("data") == before
    cli(*UNPACK, "--rm", code=3)
    assert held("packed").keys() == {"a.EEGzip", "p.tsv"}
    assert contents("restored")["p.tsv"] == b"age\n37\n"


def test_quick_check_sees_sizes_and_decodes_nothing(cli, packed):
    archive = Path("packed/a.EEGzip")
    archive.write_bytes(bytes(archive.stat().st_size))
    assert "only sizes" in cli(*QUICK).stdout
    archive.write_bytes(b"short")
    assert "a.EEGzip: has changed: it has 5 bytes" in cli(*QUICK, code=3).stderr


@pytest.mark.parametrize("command", [TEST, QUICK, UNPACK])
def test_unexpected_file_is_named_but_no_error(command, cli, packed):
    Path("packed/sub/notes").write_text("mine")
    shutil.copy("packed/a.EEGzip", "packed/c.EEGzip")
    first, second = sorted(complaints(cli(*command)))
    assert "c.EEGzip: warning: it is unexpected" in first
    assert "sub/notes: warning: it is unexpected" in second


@pytest.mark.parametrize("has_manifest", [True, False])
def test_comparison_names_each_difference_and_writes_nothing(has_manifest, cli, packed):
    if not has_manifest:
        LISTING.unlink()
    assert "holds exactly" in cli(*TEST, "--against", "data").stdout
    Path("data/sub/b.edf").unlink()
    make.write({"a.edf": OTHER_EDF, "p.tsv": b"", "new": b""}, Path("data"))
    before = snapshot(".")
    assert sorted(complaints(cli(*TEST, "--against", "data", code=3))) == [
        "eegzip: data/a.edf: differs from what the mirror holds",
        "eegzip: data/new: is missing from the mirror",
        "eegzip: data/p.tsv: differs: it has 0 bytes, and in the mirror 7",
        "eegzip: data/sub/b.edf: is in the mirror, but not in the dataset",
    ]
    assert snapshot(".") == before


def test_part_of_a_mirror_and_a_folder_of_mirrors_are_checked(cli, packed):
    assert "complete" in cli("test", "-r", "packed/sub").stdout
    Path("packed/sub/b.EEGzip").unlink()
    for folder in ("packed/sub", "."):
        assert "b.EEGzip: is missing" in cli("test", "-r", folder, code=3).stderr


def test_job_on_part_of_a_dataset_keeps_the_whole_manifest_true(cli, packed):
    make.write({"c.edf": EDF}, Path("data/sub"))
    assert cli(*PACK[:2], "data/sub", *PACK[3:-1], "packed/sub").stderr == ""
    assert cli(*PACK[:2], "data/p.tsv", *PACK[3:]).stderr == ""
    assert cli(*TEST, "--against", "data").stderr == ""


def test_empty_folder_is_no_mirror_but_an_empty_dataset_has_one(cli, here):
    for name in ("data", "packed"):
        Path(name).mkdir()
    for command in (TEST, UNPACK):
        assert "holds no files" in cli(*command, code=3).stderr
    for command in (PACK, TEST, UNPACK):
        cli(*command)


def interrupt(cli, monkeypatch, *flags):
    """All its tasks are done, but the manifest does not know."""
    with monkeypatch.context() as patch:
        patch.setattr(mirror.Mirror, "finish", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        cli(*PACK, *flags, code=130)


def test_unfinished_job_is_an_error_until_a_rerun_takes_in_its_archives(cli, data, monkeypatch):
    interrupt(cli, monkeypatch, "--rm")
    for command in (TEST, QUICK, UNPACK):
        (line,) = complaints(cli(*command, code=3))
        assert "has not finished" in line
    assert cli(*PACK, "--rm").stderr == ""
    assert cli(*TEST, "--against", "restored").stderr == ""


@pytest.mark.parametrize("was_interrupted", [False, True])
def test_rerun_does_not_hide_the_loss_of_a_last_copy(was_interrupted, cli, data, monkeypatch):
    interrupt(cli, monkeypatch, "--rm") if was_interrupted else cli(*PACK, "--rm")
    Path("packed/a.EEGzip").unlink()
    assert "packed/a.e" in complaints(cli(*PACK, "-f", code=3))[0].lower()
    assert "a.edf" in cli(*TEST, code=3).stderr


def test_rerun_does_not_accept_a_change_to_what_has_no_source(cli, data):
    cli(*PACK, "--rm")
    make.write({"x.edf": synth.edf(synth.eeg(2, 300), 3)}, Path())
    cli("compress", "x.edf", "-f", "-o", "packed/a.EEGzip")
    for command in (PACK, PACK, TEST):
        assert "a.EEGzip: has changed" in cli(*command, code=3).stderr


def test_file_that_left_the_dataset_stays_listed_until_it_leaves_the_mirror(cli, packed):
    Path("data/a.edf").unlink()
    assert "a.EEGzip: warning: it is not in the dataset" in cli(*PACK).stderr
    Path("packed/a.EEGzip").unlink()
    cli(*TEST, code=3)
    assert "the manifest drops it" in cli(*PACK).stderr
    cli(*TEST, "--against", "data")


def test_restore_with_rm_can_be_run_again(cli, packed):
    cli(*UNPACK, "--rm")
    cli(*UNPACK, "--rm")
    Path("restored/a.edf").unlink()
    assert "a.EEGzip: is missing" in cli(*UNPACK, "--rm", code=3).stderr


def test_mirror_without_a_manifest_restores_says_so_and_gets_one(cli, data):
    cli(*PACK, "--rm")
    before = LISTING.read_bytes()
    LISTING.unlink()
    for command in (TEST, UNPACK):
        assert "has no manifest" in cli(*command).stdout
    assert "has no manifest" in cli(*QUICK, code=3).stderr
    cli(*PACK)
    assert LISTING.read_bytes() == before


def test_manifest_is_in_neither_the_restored_tree_nor_the_mount(cli, packed):
    cli(*UNPACK)
    tree = Tree(Path("packed"), False, pytest.fail)
    assert (
        set(tree.inside(tree.find("/"))) == set(os.listdir("restored")) == set(os.listdir("data"))
    )


def test_mirror_of_a_mirror_gives_back_the_first(cli, packed):
    cli("compress", "-r", "packed", "--mirror", "--output-dir", "twice")
    cli("decompress", "-r", "twice", "--mirror", "--output-dir", "once")
    assert snapshot("once") == snapshot("packed")
    tree = Tree(Path("twice"), False, pytest.fail)
    assert tree.find(MANIFEST).size == LISTING.stat().st_size


def test_every_cut_and_changed_byte_of_a_manifest_is_noticed(cli, packed):
    sound = LISTING.read_bytes()
    for place in range(len(sound) - 1):
        for spoiled in (sound[:place], sound[:place] + b"~" + sound[place + 1 :]):
            with pytest.raises(manifest.InputError, match="damaged"):
                manifest._parse(spoiled)
    LISTING.write_bytes(spoiled)
    for command in (TEST, UNPACK, PACK):
        assert "the manifest is damaged" in cli(*command, code=3).stderr
    assert (LISTING.read_bytes(), contents("restored")) == (spoiled, contents("data"))


def test_manifest_survives_the_line_ends_of_windows(cli, packed):
    LISTING.write_bytes(b"\xef\xbb\xbf" + LISTING.read_bytes().replace(b"\n", b"\r\n"))
    assert "complete" in cli(*TEST).stdout


def test_manifest_cannot_lead_out_of_its_folder(cli, packed):
    outside = manifest.Manifest({"../data": manifest.Holder.of_folder("data")})
    LISTING.write_bytes(manifest.render(outside))
    assert "not a plain file name" in cli(*TEST, code=3).stderr
