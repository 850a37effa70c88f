"""Many files in one command."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

import pytest
import synth
from support import contents, wait_for
from systems import IS_WINDOWS, TERMINATE, not_on_windows

from eegzip.batch import local, tasks

SCRIPTS = Path(__file__).parents[2] / "scripts"


def edf(seed, **options):
    return synth.edf(synth.eeg(2, 500, seed=seed), 5, **options)


@pytest.fixture
def tree(here):
    files = {"a.edf": edf(1), "sub/b.rec": edf(2), "sub/deep/c.EDF": edf(3), "a.txt": b"Notes\n"}
    for name, content in files.items():
        (here / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (here / "data" / name).write_bytes(content)
    return {name: content for name, content in files.items() if name != "a.txt"}


def test_output_dir_mirrors_the_tree_both_ways(cli, tree):
    said = cli("compress", "-r", "data", "--output-dir", "packed").stdout
    assert "4 files: 3 compressed, 0 skipped, 0 failed, 1 left alone" in said
    packed = contents("packed")
    assert packed.keys() == {"a.EEGzip", "sub/b.EEGzip", "sub/deep/c.EEGzip"}
    assert f"{sum(map(len, tree.values())) - sum(map(len, packed.values())):,} saved" in said
    assert "3 OK" in cli("test", "-r", "packed").stdout
    cli("decompress", "-r", "packed", "--output-dir", "back")
    assert contents("back") == tree


def test_several_folders_keep_their_names_in_the_mirror(cli, tree):
    shutil.copytree("data/sub", "other")
    cli("compress", "-r", "data/sub", "other", "data/sub/b.rec", "--output-dir", "packed")
    assert {"data/sub/b.EEGzip", "other/b.EEGzip"} < contents("packed").keys()
    assert len(contents("packed")) == 4


def test_large_files_run_one_by_one_to_the_same_archives(cli, tree, monkeypatch):
    cli("compress", "-r", "data", "--output-dir", "small", "-T", 2)
    monkeypatch.setattr(local, "BLOCK_BYTES", 1)
    cli("compress", "-r", "data", "--output-dir", "large", "-T", 2)
    assert contents("large") == contents("small")


def test_bad_file_does_not_stop_the_rest(cli, tree):
    Path("data/0.edf").write_bytes(edf(4)[:300])
    result = cli("compress", "-r", "data", code=3)
    assert "0.edf: the EDF header is cut short" in result.stderr
    assert "3 compressed, 0 skipped, 1 failed" in result.stdout


def test_missing_file_does_not_stop_the_rest(cli, tree):
    assert "1 compressed" in cli("compress", "nothing.edf", "data/a.edf", code=1).stdout


def test_fault_of_ours_does_not_stop_the_rest(cli, tree, monkeypatch):
    real = tasks.compress
    monkeypatch.setattr(tasks, "compress", lambda s, *a: 1 / 0 if s.stem == "b" else real(s, *a))
    assert "2 compressed, 0 skipped, 1 failed" in cli("compress", "-r", "data", code=1).stdout


def test_failed_download_is_left_alone_with_a_word(cli, tree):
    Path("data/page.edf").write_text("<html>Not found</html>")
    result = cli("compress", "-r", "data", "--rm")
    assert "page.edf: not a recording: it is a web page" in result.stderr
    assert Path("data/page.edf").exists()


def test_rerun_skips_only_what_belongs_to_todays_source(cli, tree):
    cli("compress", "-r", "data")
    Path("data/sub/b.EEGzip").unlink()
    changed, before = Path("data/a.edf"), Path("data/a.edf").stat()
    changed.write_bytes(edf(9))
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    old = Path("data/a.EEGzip").read_bytes()
    result = cli("compress", "-r", "data", "--rm", code=1)
    assert "1 compressed, 1 skipped, 1 failed" in result.stdout
    assert "holds a different recording" in result.stderr
    assert (changed.read_bytes(), Path("data/a.EEGzip").read_bytes()) == (edf(9), old)
    assert not Path("data/sub/deep/c.EDF").exists()
    cli("compress", "-r", "data", "-f")
    assert cli("decompress", "-c", "data/a.EEGzip").stdout_bytes == edf(9)


@pytest.mark.parametrize("flags", [[], ["--rm"]])
def test_rerun_does_not_take_a_damaged_archive_for_done(cli, tree, flags):
    cli("compress", "-r", "data")
    data = bytearray(Path("data/a.EEGzip").read_bytes())
    data[len(data) // 2] ^= 1
    Path("data/a.EEGzip").write_bytes(data)
    assert "is not an intact archive" in cli("compress", "-r", "data", *flags, code=1).stderr
    assert Path("data/a.edf").exists()


def test_rerun_of_decompress_skips_only_equal_files(cli, tree):
    cli("compress", "-r", "data")
    Path("data/a.edf").write_bytes(b"mine")
    Path("data/sub/b.rec").unlink()
    assert "1 restored, 1 skipped, 1 failed" in cli("decompress", "-r", "data", code=1).stdout
    assert Path("data/a.edf").read_bytes() == b"mine"


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("flags", [[], ["-f"]])
def test_sources_that_want_one_name_all_survive(cli, here, together, flags):
    files = {"a.edf": edf(1), "a.bdf": edf(2, bdf=True), "a.edf.bak": edf(3), "a": edf(4)}
    for name, content in files.items():
        Path(name).write_bytes(content)
        if not together and name != "a":
            cli("compress", name, "--rm", *flags)
    if together:
        cli("compress", "-r", ".", "--rm", *flags)
    else:
        cli("compress", "a", "--rm", *flags)
    assert len(contents(here, "*.EEGzip")) == len(contents(here)) == 4
    cli("decompress", "-r", ".", "--rm")
    assert contents(here) == files


@not_on_windows("FIFOs")
def test_links_are_not_followed(cli, tree, link):
    Path("outside").mkdir()
    Path("outside/x.edf").write_bytes(edf(5))
    link("data/folder", "../outside")
    link("data/file.edf", "../outside/x.edf")
    link("data/loop", ".")
    os.mkfifo("data/pipe.edf")
    assert "3 compressed, 0 skipped, 0 failed, 5 left" in cli("compress", "-r", "data").stdout
    assert contents("outside").keys() == {"x.edf"}


def test_archive_with_a_damaged_start_is_not_passed_over(cli, tree):
    cli("compress", "-r", "data")
    Path("data/a.EEGzip").write_bytes(bytes(100))
    assert "2 OK, 0 skipped, 1 failed" in cli("test", "-r", "data", code=3).stdout
    assert "a.EEGzip" in cli("info", "-r", "data", code=3).stderr


def test_reports_have_a_row_for_each_file(cli, tree):
    Path("=cmd.edf").write_bytes(edf(4)[:300])
    cli("compress", "-r", "data", "=cmd.edf", "--report", "r.csv", code=3)
    with open("r.csv", newline="") as file:
        rows = {Path(row["source"]).as_posix(): row for row in csv.DictReader(file)}
    assert rows["'=cmd.edf"]["status"] == "failed"
    assert rows["data/a.txt"]["status"] == "ignored"
    assert int(rows["data/a.edf"]["archive_bytes"]) == Path("data/a.EEGzip").stat().st_size
    cli("compress", "-r", "data", "--report", "r.json")
    again = {Path(row["source"]).as_posix(): row for row in json.loads(Path("r.json").read_text())}
    assert (again["data/a.edf"]["status"], again["data/a.edf"]["samples"]) == ("skipped", 1000)


def test_tree_of_links_is_called_that(cli, tree, link):
    Path("links").mkdir()
    link("links/a.edf", "../data/a.edf")
    said = cli("compress", "-r", "links", "--report", "r.csv").stdout
    assert ("1 symbolic links" in said, "not recordings" in said) == (True, False)
    assert "symbolic link" in Path("r.csv").read_text()


@pytest.mark.parametrize("repository", [".git/annex", "sub/.hg", ".svn", "bare.git/annex"])
def test_version_control_folders_are_never_entered(repository, cli, tree):
    hidden = Path("data", repository, "objects/x.edf")
    hidden.parent.mkdir(parents=True)
    hidden.write_bytes(edf(5))
    if "bare" in repository:
        for name in ("HEAD", "objects", "refs"):
            Path("data/bare.git", name).touch()
    assert "1 version control" in cli("compress", "-r", "data", "--rm").stdout
    assert "never enters" in cli("compress", "-r", hidden.parent, "--rm", code=1).stderr
    assert "version control" in cli("compress", hidden, "--rm", code=1).stderr
    assert list(hidden.parent.iterdir()) == [hidden]


@pytest.mark.parametrize("line", ["a.edf 16 electrodes, eyes closed", "a.edf 16", "a.edf 16 200"])
def test_notes_are_no_wfdb_header(line, cli, tree):
    Path("data/Subject.txt").write_text(f"Subject 1\n{line}\n")
    assert "3 compressed" in cli("compress", "-r", "data", "--rm").stdout
    assert {"Subject.txt", "a.EEGzip"} < contents("data").keys()


@pytest.mark.parametrize("name", ["r.csv", "r.json"])
def test_report_replaces_only_an_earlier_report_without_force(name, cli, tree):
    mine = "source,age\na,3\n" if name == "r.csv" else '[{"source": "a"}]'
    Path(name).write_text(mine)
    assert "already exists" in cli("compress", "-r", "data", "--report", name, code=1).stderr
    assert (Path(name).read_text(), contents("data", "*.EEGzip")) == (mine, {})
    cli("test", "-r", "data", "--report", name, "-f")
    cli("compress", "-r", "data", "--report", name)
    assert "a.EEGzip" in Path(name).read_text()


@pytest.mark.parametrize("paths", [["data/x.csv", "--raw", "int8,1,1"], ["-r", "data"]])
def test_report_never_replaces_an_input(paths, cli, tree):
    content = b"1,2,3" if "--raw" in paths else edf(4)
    Path("data/x.csv").write_bytes(content)
    cli("compress", *paths, "-f", "--report", "data/x.csv", code=2)
    assert Path("data/x.csv").read_bytes() == content


@pytest.mark.parametrize("number", [signal.SIGINT, TERMINATE])
def test_report_of_an_interrupted_job_has_every_finished_file(number, spawn):
    Path("data").mkdir()
    for name in range(300):
        Path(f"data/{name}.edf").write_bytes(edf(1))
    job = spawn("compress", "-r", "data", "--rm", "--report", "r.json", signals=True)
    wait_for(lambda: len(list(Path("data").glob("*.EEGzip"))) >= 5)
    job.send_signal(number)
    assert job.wait() == (130 if number == signal.SIGINT else 3 if IS_WINDOWS else -number)
    reported = {Path(row["output"]).name for row in json.loads(Path("r.json").read_text())}
    assert reported == contents("data", "*.EEGzip").keys()
    assert len(reported) < 300


@pytest.mark.parametrize(("name", "code"), [("data/a.edf", 2), ("nowhere/r.csv", 1)])
def test_bad_report_name_is_refused_before_the_work(cli, tree, name, code):
    before = contents("data")
    cli("compress", "-r", "data", "--report", name, code=code)
    assert contents("data") == before


def test_info_lists_recordings_and_archives(cli, tree):
    cli("compress", "data/a.edf")
    facts = json.loads(cli("info", "-r", "data", "--json").stdout)
    assert [Path(f["path"]).name for f in facts] == ["a.EEGzip", "a.edf", "b.rec", "c.EDF"]


def test_each_file_dumps_into_a_folder_of_its_own(cli, tree):
    cli("compress", "-r", "data", "--debug-dir", "dump")
    assert contents("dump", "blocks.csv").keys() == {f"{name}/blocks.csv" for name in tree}


@pytest.mark.parametrize(
    "arguments",
    [["data"], ["-r", "data", "-o", "x"], ["-r", "data", "-c"], ["-", "data/a.edf"]],
)
def test_impossible_request_is_a_usage_error(cli, tree, arguments):
    assert len(cli("compress", *arguments, code=2).stderr.splitlines()) == 1


@pytest.mark.parametrize("spoiled", [False, True])
def test_physionet_example_checks_the_published_sums(tree, spoiled):
    sums = {name: sha256(data).hexdigest() for name, data in contents("data").items()}
    Path("data/SHA256SUMS.txt").write_text("".join(f"{v} {k}\n" for k, v in sums.items()))
    if spoiled:
        Path("data/sub/b.rec").write_bytes(edf(7))
    command = [sys.executable, SCRIPTS / "archive_physionet.py", "data", "packed"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == spoiled, done.stderr
    assert ("sub/b.rec" in done.stdout) == spoiled
    assert f"{4 - spoiled} of 4 files match" in done.stdout
    assert contents("packed")["a.txt"] == b"Notes\n"
