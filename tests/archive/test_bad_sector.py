"""A bad sector costs the segments that it touches, in every way of reading."""

from contextlib import closing, suppress
from pathlib import Path

import archives
import pytest
import synth

import eegzip
from eegzip.mounting.open_files import OpenFiles
from eegzip.mounting.tree import Tree

SECTOR = 4096


@pytest.fixture(params=["synthetic", "S001R03"])
def original(request, here):
    if request.param == "S001R03":
        return request.getfixturevalue("shared") / "corpus/eegmmidb/S001R03.edf"
    Path("rec.edf").write_bytes(synth.edf_plus(synth.eeg(64, 20_000), 125))
    return Path("rec.edf")


def share_that_is_readable(read, pieces):
    """What can be read must be right."""
    right = 0
    for *place, expected in pieces:
        with suppress(eegzip.DamagedArchiveError):
            assert read(*place) == expected
            right += 1
    return right / len(pieces)


@pytest.mark.parametrize("where", [0.1, 0.5, 0.95])
def test_one_bad_sector_among_the_samples_leaves_most_of_them(where, original, cli):
    data = bytearray(eegzip.compress_file(original, "a.EEGzip").output.read_bytes())
    _, _, model, segments = max(archives.split(bytes(data)), key=lambda part: len(part[3]))
    start = (model.stop + int(where * len(segments))) // SECTOR * SECTOR
    data[start : start + SECTOR] = bytes(SECTOR)
    Path("a.EEGzip").write_bytes(data)

    cli("salvage", "a.EEGzip", "-o", "saved.edf", code=3)
    with eegzip.open(original) as plain, eegzip.open("saved.edf") as saved:
        values, found = plain.read(physical=False), saved.read(physical=False)
    is_kept = (found == values).all(axis=0)
    assert is_kept.mean() >= 0.85
    assert not found[:, ~is_kept].any()

    content, node = original.read_bytes(), Tree(Path("a.EEGzip"), False, print).find("a.edf")
    pages = [(at, SECTOR, content[at : at + SECTOR]) for at in range(0, len(content), SECTOR)]
    with closing(OpenFiles(1)) as files:
        handle = files.open(node)
        assert 0.85 <= share_that_is_readable(lambda *at: files.read(handle, *at), pages) < 1

    windows = [(at, values[:, at : at + 160].tobytes()) for at in range(0, 20_000, 160)]
    with eegzip.open("a.EEGzip") as rec:

        def read(at):
            return rec.read_samples(None, at, at + 160, physical=False).tobytes()

        assert 0.85 <= share_that_is_readable(read, windows) < 1
