"""Names that look like something else: folders after -o, and macOS's `._` files."""

from pathlib import Path

import pytest
import synth
import synth_formats as make
import synth_tiled
from support import contents, tree

import eegzip

APPLE_DOUBLE = b"\x00\x05\x16\x07\x00\x02\x00\x00" + b"Mac OS X".ljust(16) + bytes(4072)
SUFFIXES = ("EEGzip", "edf", "vhdr", "hea", "set", "fif", "mat", "lay", "cnt", "mff")


@pytest.mark.parametrize("folder", ["new/", "new/.", "new/deep/", "."])
@pytest.mark.parametrize("write", [make.brainvision, synth_tiled.mff])
def test_output_that_is_spelled_as_a_folder_is_written_into(folder, write, cli, here):
    files = write(synth.eeg(2, 100))
    main = make.write(files, here / "in")
    cli("compress", main, "--rm", "-o", folder)
    archive = Path(folder, main.stem + ".EEGzip").rename("in/" + main.stem + ".EEGzip")
    cli("decompress", archive, "--rm", "-o", folder)
    assert {name: data for name, data in tree(folder).items() if name != "in"} == files


def test_functions_write_into_a_folder_too(recording):
    assert eegzip.compress_file(recording, "new/").output == Path("new/rec.EEGzip")
    assert eegzip.decompress_file("new/rec.EEGzip", "back/").output == Path("back/rec.edf")


@pytest.mark.parametrize("folder", ["new.csv/", ".", "..", ""])
@pytest.mark.parametrize(
    "command",
    [
        "salvage rec.EEGzip -o",
        "extract rec.EEGzip -o",
        "train . -o",
        "plot . -o",
        "compare rec.edf rec.EEGzip --plot",
        "test rec.EEGzip --report",
        "compress - -o",
        "compress - --live -o",
        "decompress - -o",
    ],
)
def test_command_that_needs_a_file_name_refuses_a_folder(command, folder, cli, recording):
    archive = Path(eegzip.compress_file(recording)).read_bytes()
    before = contents(".")
    assert len(cli(*command.split(), folder, stdin=archive, code=2).stderr.splitlines()) == 1
    assert contents(".") == before


def test_folder_jobs_leave_apple_double_files_alone(cli, recording):
    beside = {f"._rec.{suffix}": APPLE_DOUBLE for suffix in SUFFIXES}
    make.write(beside, Path())
    before = contents(".")
    for command in ("compress --rm", "test", "info", "decompress --rm"):
        assert cli(*command.split(), "-r", ".").stderr == ""
    assert cli("compress", "rec.edf", "._rec.edf", "--output-dir", "named").stderr == ""
    Path("named/rec.EEGzip").unlink()
    assert contents(".") == before


def test_mirror_copies_apple_double_files(cli, here):
    files = {f"._rec.{suffix}": APPLE_DOUBLE for suffix in SUFFIXES}
    files["._real.edf"] = synth.edf(synth.eeg(2, 100), 1)
    make.write(files, here / "data")
    said = cli("compress", "-r", "data", "--mirror", "--output-dir", "packed")
    assert ("1 compressed" in said.stdout, said.stderr) == (True, "")
    cli("decompress", "-r", "packed", "--mirror", "--output-dir", "restored")
    assert contents("restored") == files
