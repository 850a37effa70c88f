"""Recordings inside gzip."""

import gzip
import io
import zlib
from pathlib import Path

import archives
import mne
import numpy as np
import pytest
import synth
import synth_formats
import synth_tiled
from support import through_archive
from synth_formats import gzipped

import eegzip

X = synth.eeg(3, 4000)
EDF = synth.edf_plus(X, 16)
CONTENTS = {
    "edf": {"rec.edf": EDF},
    "fif": synth_tiled.fif(X),
    "npy": synth_formats.npy(X.astype("i2")),
    "eeglab": synth_formats.eeglab(X, embedded=True),
    "compressed mat": synth_formats.mat({"v": X * 1.0}, zlib.compress),
    "mat 7.3": synth_tiled.mat_7_3({"v": X * 1.0}, chunks=(900, 3), compression=3),
}


@pytest.mark.parametrize("name", CONTENTS)
def test_gzip_costs_little_more_than_its_content(name, tmp_path):
    files = gzipped(CONTENTS[name])
    archive = through_archive(files, tmp_path)
    plain = through_archive(CONTENTS[name], tmp_path / "plain")
    assert archive.warnings == ()
    assert archive.archive_bytes < plain.archive_bytes + 80
    with eegzip.open(plain) as expected:
        for source in (archive, tmp_path / "in" / next(iter(files))):
            with eegzip.open(source) as rec:
                assert (rec.signals, rec.annotations) == (expected.signals, expected.annotations)
                assert np.array_equal(rec.read(physical=False), X)
                assert [rec.original().read()] == list(files.values())


def flushed(data):
    file = io.BytesIO()
    with gzip.GzipFile("a name", "wb", fileobj=file) as packer:
        packer.write(data)
        packer.flush()
    return file.getvalue()


def with_all_fields(data):
    lead = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\4\0ab\0\0name\0comment\0"
    return lead + zlib.crc32(lead).to_bytes(4, "little")[:2] + gzip.compress(data, 6)[10:]


@pytest.mark.parametrize(
    "pack", [flushed, with_all_fields, *(lambda d, n=n: gzip.compress(d, n) for n in range(1, 10))]
)
def test_every_level_and_header_comes_back(pack, tmp_path):
    assert through_archive({"rec.edf.gz": pack(EDF)}, tmp_path).bits_per_sample < 11


def otherwise_deflated(data):
    deflater = zlib.compressobj(6, wbits=31, memLevel=3)
    return deflater.compress(data) + deflater.flush()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (otherwise_deflated(EDF), "same bytes; unpack it first"),
        (gzip.compress(EDF) + gzip.compress(EDF[:999]), "several parts; unpack it first"),
        (gzip.compress(gzip.compress(EDF)), "gzip file; unpack it first"),
        (gzip.compress(bytes(999)), "gzip file; unpack it first"),
        (gzip.compress(b""), "gzip file; unpack it first"),
        (gzip.compress(EDF)[:-99], "unpack"),
        (gzip.compress(EDF)[:-8] + bytes(4) + len(EDF).to_bytes(4, "little"), "is damaged"),
        (gzip.compress(synth_formats.brainvision(X)["rec.vhdr"]), "several files; unpack it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_gzip_files_are_refused_with_advice(content, cause, cli, here):
    Path("x.gz").write_bytes(content)
    assert cause in cli("compress", "x.gz", "--rm", code=3).stderr
    assert [path.name for path in here.iterdir()] == ["x.gz"]


def test_stream_that_departs_only_late_is_refused_too(cli, here):
    data = synth.edf(synth.noise(4, 200_000, 14), 100)
    deflater = zlib.compressobj(wbits=31)
    start = deflater.compress(data[:-999]) + deflater.flush(zlib.Z_FULL_FLUSH)
    Path("x.gz").write_bytes(start + deflater.compress(data[-999:]) + deflater.flush())
    for flag in ("--rm", "--no-verify", "-c"):
        assert "same bytes; unpack it first" in cli("compress", "x.gz", flag, code=3).stderr
    assert [path.name for path in here.iterdir()] == ["x.gz"]


def test_lossy_setting_and_pipe_are_refused(cli):
    Path("x.gz").write_bytes(gzip.compress(EDF))
    assert "unpack it first" in cli("compress", "x.gz", "--max-error", "1", code=2).stderr
    assert "unpack it first" in cli("compress", "-", stdin=gzip.compress(EDF), code=3).stderr


def test_mne_reads_the_archive_as_it_reads_the_file(tmp_path):
    archive = through_archive(gzipped(CONTENTS["fif"], 2), tmp_path)
    with mne.use_log_level("error"):
        theirs = mne.io.read_raw_fif(tmp_path / "in/rec_raw.fif.gz", preload=True)
        ours = eegzip.read_raw(archive)
    assert mne.utils.object_diff(ours.info, theirs.info) == ""
    assert np.array_equal(ours.get_data(), theirs.get_data())


def test_salvage_with_holes_writes_a_sound_gzip_file(cli):
    Path("rec.edf.gz").write_bytes(gzip.compress(EDF))
    data = cli("compress", "-c", "rec.edf.gz", "--block-samples", "1000").stdout_bytes
    parts = archives.split(data)
    lost = [part for part in parts if part[0] == b"F"][-1][2]
    Path("a.EEGzip").write_bytes(data[: lost.start] + bytes(len(lost)) + data[lost.stop :])
    cli("salvage", "a.EEGzip", "-o", "b.edf.gz", code=3)
    found = gzip.decompress(Path("b.edf.gz").read_bytes())
    assert (len(found), found[: len(EDF) // 2]) == (len(EDF), EDF[: len(EDF) // 2])
