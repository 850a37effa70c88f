"""A recording that is a folder."""

import os
from pathlib import Path

import archives
import pytest
import synth
import synth_formats as make
import synth_tiled
from support import tree

from eegzip.layout.model import Layout, Member

FILES = synth_tiled.mff(synth.eeg(3, 500))


@pytest.mark.parametrize("paths", [["data/rec.mff"], ["-r", "data"]])
def test_folder_goes_and_comes_back_whole(paths, cli, here):
    make.write(FILES, here / "data")
    os.utime("data/rec.mff/Contents", (10**9, 10**9))
    cli("compress", *paths, "--rm")
    assert os.listdir("data") == ["rec.EEGzip"]
    cli("decompress", "-r", "data", "--rm")
    assert tree("data") == FILES
    assert os.stat("data/rec.mff/Contents").st_mtime == 10**9


def test_restore_finishes_a_folder_and_keeps_an_edited_file(cli, here):
    cli("compress", make.write(FILES, here))
    Path("rec.mff/signal2.bin").unlink()
    cli("decompress", "rec.EEGzip")
    assert Path("rec.mff/signal2.bin").read_bytes() == FILES["rec.mff/signal2.bin"]
    Path("rec.mff/epochs.xml").write_text("edited")
    assert "already exists" in cli("decompress", "rec.EEGzip", code=1).stderr
    assert Path("rec.mff/epochs.xml").read_text() == "edited"


def test_failed_restore_leaves_no_folder(cli, here):
    cli("compress", make.write(FILES, here), "--rm")
    data = bytearray(Path("rec.EEGzip").read_bytes())
    data[archives.spans(data, b"F")[-1][9]] ^= 1
    Path("rec.EEGzip").write_bytes(data)
    cli("decompress", "rec.EEGzip", code=3)
    assert os.listdir() == ["rec.EEGzip"]


@pytest.mark.parametrize("name", ["a/../../out", "../out", "/out", "a/b/out", "a/..", "a/", "out"])
def test_stored_path_cannot_leave_the_folder(name, cli, here):
    members = Member("a", 0, b"", is_folder=True), Member(name, 1, b"x")
    Path("in").mkdir()
    Path("in/a.EEGzip").write_bytes(archives.forge(Layout("MFF", members)))
    assert "it stores" in cli("decompress", "in/a.EEGzip", code=3).stderr
    assert tree(here).keys() == {"in", "in/a.EEGzip"}


def test_link_in_the_place_of_a_subfolder_is_not_written_through(cli, here, link):
    cli("compress", make.write(FILES, here), "--rm")
    Path("rec.mff").mkdir()
    Path("elsewhere").mkdir()
    link("rec.mff/Contents", "../elsewhere")
    assert "not a plain folder" in cli("decompress", "rec.EEGzip", "-f", code=1).stderr
    assert os.listdir("elsewhere") == []


def test_link_inside_pulls_in_nothing(cli, here, link):
    make.write(FILES | {"secret": b"x"}, here)
    link("rec.mff/notes", "../secret")
    assert "is a link" in cli("compress", "rec.mff", "--rm", code=3).stderr
