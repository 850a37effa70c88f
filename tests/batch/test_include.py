"""A folder job takes files that may be no recordings only when it is asked to."""

from pathlib import Path

import pytest
import synth
from support import contents
from synth_formats import gzipped, npy, write

X = synth.eeg(2, 500)
EDF = {"a.edf": synth.edf(X, 5)}
FILES = EDF | gzipped(EDF) | {"a.npy": npy(X)["rec.npy"]} | gzipped(npy(X))
FILES |= gzipped({"brain.nii": bytes(999)})


@pytest.fixture(autouse=True)
def dataset(here):
    write(FILES, here / "data")


def test_summary_counts_what_was_passed_over_and_names_the_flag(cli):
    said = cli("compress", "-r", "data", "--rm").stdout
    assert "1 NumPy files, which only --include npy compresses" in said
    assert "2 gzip files, which only --include gzip compresses" in said
    assert contents("data").keys() == FILES.keys() - {"a.edf"} | {"a.EEGzip"}
    assert "npy" not in cli("info", "-r", "data").stdout


@pytest.mark.parametrize(
    ("flags", "taken"),
    [
        (["--include", "npy"], {"a.npy"}),
        (["--include", "gzip"], {"a.edf.gz"}),
        (["--include", "gzip,text", "--include", "npy"], {"a.npy", "a.edf.gz", "rec.npy.gz"}),
    ],
)
def test_flag_takes_just_the_kinds_that_it_names(flags, taken, cli):
    cli("compress", "-r", "data", "--rm", *flags)
    assert FILES.keys() - contents("data").keys() == {"a.edf", *taken}
    cli("decompress", "-r", "data", "--rm")
    assert contents("data") == FILES


def test_named_files_need_no_flag(cli):
    assert "2 compressed" in cli("compress", "data/a.npy", "data/a.edf.gz").stdout


def test_unknown_kind_is_refused(cli):
    assert '"gzip"' in cli("compress", "-r", "data", "--include", "zip", code=2).stderr


def test_mirror_copies_them_and_renews_the_copy(cli):
    mirror = "compress", "-r", "data", "--mirror", "--output-dir", "packed"
    assert "4 copied (the mirror's copies include 1 NumPy files, which only" in cli(*mirror).stdout
    Path("data/a.npy").write_bytes(npy(X + 1)["rec.npy"])
    cli(*mirror, "-f")
    cli("test", "-r", "packed", "--against", "data")
    cli(*mirror, "--include", "npy,gzip")
    cli("decompress", "-r", "packed", "--mirror", "--output-dir", "back")
    assert contents("back") == contents("data")
