"""What a mount shows, without FUSE."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import archives
import pytest
import synth
import synth_formats as make
from support import wait_for

import eegzip
from eegzip.mounting.open_files import OpenFiles
from eegzip.mounting.tree import Tree
from eegzip.reading.cache import DECODED
from eegzip.reading.members import ArchiveFiles


def edf(seed):
    return synth.edf(synth.eeg(2, 500, seed=seed), 5)


def pack(files, name, **settings):
    main = make.write(files, Path("made", name))
    Path("packed").mkdir(exist_ok=True)
    return eegzip.compress_file(main, f"packed/{name}", force=True, **settings).output


class View:
    def __init__(self, allows_lossy=False):
        self.notes = []
        self.tree = Tree(Path("packed"), allows_lossy, self.notes.append)

    def names(self, path=""):
        return sorted(self.tree.inside(self.tree.find(path)))

    def read(self, path, offset=0, size=1 << 24):
        with closing(OpenFiles(2)) as files:
            return files.read(files.open(self.tree.find(path)), offset, size)


def test_listing_decodes_nothing(here, monkeypatch):
    pack(make.brainvision(synth.eeg(2, 500)), "b.EEGzip")
    monkeypatch.setattr(ArchiveFiles, "read_frame", None)
    view = View()
    assert view.names() == ["rec.eeg", "rec.vhdr", "rec.vmrk"]
    assert view.tree.find("rec.eeg").size == 2000


def test_names_that_clash_hide_nothing(here):
    sets = {name: make.wfdb(synth.eeg(2, 50, seed=n)) for n, name in enumerate("xy")}
    for name, files in sets.items():
        pack(files, f"{name}.EEGzip")
    pack({"a.edf": edf(1)}, "a.EEGzip")
    make.write({"a.edf": edf(2)}, here / "packed")
    view = View()
    assert view.names() == ["a.EEGzip", "a.edf", "x.EEGzip", "y.EEGzip"]
    assert (view.read("a.EEGzip/a.edf"), view.read("a.edf")) == (edf(1), edf(2))
    for name, files in sets.items():
        assert {file: view.read(f"{name}.EEGzip/{file}") for file in files} == files
    assert sum("clashes, so its files are in" in note for note in set(view.notes)) == 3


def test_folder_for_a_clash_hides_no_wrapped_archive(cli, here):
    inner = pack({"a.edf": edf(1)}, "a.EEGzip")
    cli("compress", inner, "--mirror", "--output-dir", "wrapped")
    shutil.copy("wrapped/a.EEGzip.EEGzip", "packed")
    make.write({"a.edf": edf(2)}, here / "packed")
    view = View()
    assert view.read("a.EEGzip.EEGzip/a.EEGzip") == inner.read_bytes()
    assert view.read("a.EEGzip/a.edf") == edf(1)


def test_lossy_and_unreadable_archives(here):
    pack({"a.edf": edf(1)}, "a.EEGzip", max_error=2)
    torn = pack({"b.edf": edf(1)}, "b.EEGzip")
    torn.write_bytes(torn.read_bytes()[:-9])
    view = View()
    assert view.names() == ["b.EEGzip"]
    assert sorted(("LOSSY" in n, "shown as it is" in n) for n in set(view.notes)) == [
        (0, 1),
        (1, 0),
    ]
    assert View(allows_lossy=True).names() == ["a.edf", "b.EEGzip"]


def test_changes_on_the_disk_show(here, monkeypatch):
    monkeypatch.setattr("eegzip.mounting.listing._TICK_NS", -1)
    first, other = pack({"a.edf": edf(1)}, "a.EEGzip"), pack({"b.edf": edf(2)}, "b.EEGzip")
    view = View()
    assert view.read("a.edf") == edf(1)
    first.write_bytes(other.read_bytes())
    assert view.read("a.edf") == edf(2)
    other.unlink()
    os.utime("packed", (1, 1))
    assert view.names() == ["a.edf"]


def test_reading_in_order_reads_ahead_and_many_readers_stay_within_the_cache(here, monkeypatch):
    monkeypatch.setattr(DECODED, "capacity", 100_000)
    content = synth.edf(synth.eeg(4, 60_000), 120)
    pack({"a.edf": content}, "a.EEGzip", block_samples=1000)
    decoded, decode = [], ArchiveFiles.decode
    monkeypatch.setattr(ArchiveFiles, "decode", lambda s, n: decoded.append(n) or decode(s, n))
    node = View().tree.find("a.edf")
    with closing(OpenFiles(2)) as files, ThreadPoolExecutor(8) as pool:
        handle = files.open(node)
        for offset in (2000, 10_000):
            files.read(handle, offset, 10)
        wait_for(lambda: 2 in decoded)
        starts = range(0, len(content), 4096)
        pieces = pool.map(lambda start: files.read(handle, start, 4096), [*starts] * 2)
        assert b"".join(pieces) == content * 2
        assert DECODED.used <= 100_000


@pytest.mark.parametrize("kind", ["vectorized", "deflated"])
def test_damage_in_a_file_that_is_restored_whole_spares_what_it_can(kind, here, monkeypatch):
    monkeypatch.setattr("eegzip.formats.tiled.BLOCK_BYTES", 1000)
    monkeypatch.setattr("eegzip.rewriting.tiles._LONGEST_REACH", 1000)
    samples = synth.eeg(2, 9000)
    files, name = make.brainvision(samples, orientation="VECTORIZED"), "rec.eeg"
    if kind == "deflated":
        files, name = make.mat({"val": samples * 1.0}, make.as_matlab_deflates), "rec.mat"
    archive = pack(files, "rec.EEGzip", block_samples=3000)
    data = bytearray(archive.read_bytes())
    data[archives.spans(data, b"F")[-2][20]] ^= 1
    archive.write_bytes(data)
    view = View()
    assert view.read(name, 0, 4000) == files[name][:4000]
    with pytest.raises(eegzip.DamagedArchiveError):
        view.read(name)
    if kind == "vectorized":
        assert view.read(name, 31_000) == files[name][31_000:]
