"""Formats whose samples lie in pieces: MAT 7.3, FIF, EGI, Nihon Kohden and vectorized files."""

import subprocess
import sys
import zlib
from datetime import datetime
from pathlib import Path

import archives
import h5py
import mne
import numpy as np
import pytest
import synth
import synth_formats as make
import synth_tiled as tiled
from reference.container import decode_archive
from support import assert_reads_as_mne, through_archive

import eegzip
from eegzip.container.frames import Digest
from eegzip.layout.model import Layout, Member
from eegzip.rewriting import shelf

X = synth.eeg(3, 2500)
AS_MATLAB = {"chunks": (1000, 2), "compression": 3}
HAS_PLAIN_ZLIB = "ng" not in zlib.ZLIB_RUNTIME_VERSION
EPOCHS = X.reshape(3, 5, 500).transpose(0, 2, 1).astype("f4")


def matrix(values=X * 1.0, **storage):
    return tiled.mat_7_3({"val": values, "fs": 250.0}, **storage)


def eeglab(**changes):
    fields = make.eeglab_fields(X, embedded=True) | changes
    storage = AS_MATLAB | ({"chunks": (2, 300, 2)} if changes else {})
    return tiled.mat_7_3({"EEG": fields}, "rec.set", **storage)


RECORDINGS = {
    "mat, whole": matrix(),
    "mat, as MATLAB": matrix(**AS_MATLAB),
    "mat, plain chunks": matrix(chunks=(700, 3)),
    "mat, a column a chunk": matrix(X.T * 1.0, chunks=(1, 900), compression=1),
    "mat, all filters": matrix(X.astype("i2"), **AS_MATLAB, shuffle=True, fletcher32=True),
    "mat, FieldTrip": tiled.mat_7_3({"d": {"trial": [X * 1.0], "fsample": 250.0}}, **AS_MATLAB),
    "set": eeglab(),
    "epochs": eeglab(data=EPOCHS, pnts=500.0, trials=5.0),
    **{f"fif {t}": tiled.fif(X, 333, t) for t in (">i2", ">i4", ">f4", ">f8")},
    **{f"egi {t}": tiled.egi(X, t) for t in (">i2", ">f4", ">f8")},
    "segments of egi": tiled.egi(X, segments=5),
    "mff": tiled.mff(X, block=700),
    **{f"nihon kohden {n}": tiled.nihon_kohden(X, n) for n in (1, 2)},
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_recording_restores_and_reads(name, tmp_path):
    files = RECORDINGS[name]
    result = through_archive(files, tmp_path, block_samples=800)
    assert result.warnings == ()
    assert result.samples >= X.size
    for source in (result, tmp_path / "in" / next(iter(files))):
        with eegzip.open(source) as rec:
            assert np.array_equal(rec.read([0, 1, 2], physical=False), X)
            assert np.array_equal(rec.read([2, 0], 3.9, 4.1, physical=False), X[[2, 0], 975:1025])
            for file, data in files.items():
                assert data is None or rec.original(file).read() == data
    if HAS_PLAIN_ZLIB:
        assert decode_archive(Path(result).read_bytes()) == files


@pytest.mark.parametrize(
    "name", [n for n in RECORDINGS if n[:3] in ["set", "fif", "egi", "mff", "nih"]]
)
def test_read_raw_equals_mne(name, tmp_path):
    result = through_archive(RECORDINGS[name], tmp_path)
    assert_reads_as_mne(tmp_path / "in" / next(iter(RECORDINGS[name])), result)


@pytest.mark.parametrize(
    ("name", "labels", "annotation"),
    [
        ("egi >f4", ["E1", "E2", "E3", "stim"], (0.2, 0, "stim")),
        ("mff", ["E1", "E2", "ECG"], (0.2, 0.004, "stim")),
        ("nihon kohden 1", ["Fp1", "Müller", "F3"], (1, 0, "Eyes closed")),
    ],
)
def test_labels_start_and_annotations(name, labels, annotation, tmp_path):
    with eegzip.open(through_archive(RECORDINGS[name], tmp_path)) as rec:
        assert [signal.label for signal in rec.signals] == labels
        assert (rec.start, list(rec.annotations)) == (datetime(2021, 3, 2, 4, 5, 6), [annotation])


@pytest.mark.parametrize("files", [tiled.fif(X, skips={5: 1}), tiled.mff(X, epochs=2)])
def test_pause_is_a_gap(files, tmp_path):
    result = through_archive(files, tmp_path)
    with eegzip.open(result) as rec:
        assert np.isnan(rec.read([0], 5, 6)).all()
        assert np.array_equal(rec.read([0], 6, 7, physical=False), X[:1, 1250:1500])
    assert_reads_as_mne(tmp_path / "in" / next(iter(files)), result)


def test_files_that_mne_has_split_become_one_archive(cli, here):
    info = mne.create_info([f"a rather long name {n}" for n in range(8)], 1000, "eeg")
    raw = mne.io.RawArray(synth.eeg(8, 80_000) * 1e-7, info, first_samp=70, verbose="error")
    raw.set_meas_date(1e9).set_annotations(mne.Annotations([41], [2], ["a: b"]))
    parts = raw.save("rec_raw.fif", split_size="2MB", verbose="error")
    before = {part.name: part.read_bytes() for part in parts}
    assert len(parts) == 3
    cli("compress", "-r", ".", "--rm")
    assert [path.name for path in here.iterdir()] == ["rec_raw.EEGzip"]
    cli("decompress", "rec_raw.EEGzip")
    assert {part.name: part.read_bytes() for part in parts} == before
    assert_reads_as_mne(parts[0], "rec_raw.EEGzip")
    with eegzip.open("rec_raw.EEGzip") as rec:
        assert np.allclose(rec.read([7]), raw.get_data([7]))
        assert rec.signals[7].label == "a rather long name 7"
        assert rec.annotations[0] == (pytest.approx(41), pytest.approx(2), "a: b")
    parts[2].unlink()
    assert "'rec_raw-2.fif', which is missing" in cli("compress", parts[0], "-o", "b").stderr


@pytest.mark.parametrize("name", ["mat, as MATLAB", "fif >i2", "egi >f4", "nihon kohden 2"])
def test_file_that_is_cut_off_is_kept_with_a_warning(name, tmp_path):
    files, main = RECORDINGS[name], next(iter(RECORDINGS[name]))
    assert through_archive(files | {main: files[main][:-3001]}, tmp_path).warnings


@pytest.mark.parametrize("change", ["another deflater", "bytes in the overhang", "damage"])
def test_chunk_that_would_not_come_back_stays_as_it_is(change, here):
    path = make.write(RECORDINGS["mat, as MATLAB"], here / "made")
    with h5py.File(path, "r+") as file:
        chunks = file["val"].id
        content = zlib.decompress(chunks.read_direct_chunk((2000, 0))[1])
        stream = {
            "another deflater": zlib.compress(content, 9),
            "bytes in the overhang": zlib.compress(content[:-1] + b"\1", 3),
            "damage": zlib.compress(content, 3)[:-50],
        }
        chunks.write_direct_chunk((2000, 0), stream[change])
    result = through_archive({"rec.mat": path.read_bytes()}, here)
    assert "cannot be recompressed" in result.warnings[0]


@pytest.mark.parametrize("name", ["set", "fif >i2", "compressed mat 5", "gzip"])
def test_restoring_needs_no_hdf5_library_no_numpy_and_no_zlib_that_chooses_alike(name, here):
    others = {
        "compressed mat 5": make.mat({"v": X}, zlib.compress),
        "gzip": make.gzipped(make.npy(X)),
    }
    files = (RECORDINGS | others)[name]
    result = through_archive(files, here)
    program = (
        "import sys, zlib; sys.modules['h5py'] = sys.modules['numpy'] = None; "
        "zlib.compress = lambda *_: b'other'; "
        f"import eegzip; eegzip.decompress_file({str(result.output)!r}, 'back.set')"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
    assert [Path("back.set").read_bytes()] == list(files.values())


def test_a_thousand_trials_are_all_modelled(tmp_path, monkeypatch):
    monkeypatch.setattr("eegzip.formats.mat.matrices.MAX_REGIONS", 20)
    trials = np.split(synth.eeg(3, 3000) * 1.0, 10, axis=1)
    files = tiled.mat_7_3({"d": {"trial": trials}}, chunks=(100, 3), compression=3)
    assert through_archive(files, tmp_path).samples == 9000


@pytest.mark.parametrize("name", ["mat, a column a chunk", "mff", "fif >i2"])
def test_pieces_wait_in_a_file_when_memory_is_full(name, tmp_path, monkeypatch):
    monkeypatch.setattr(shelf, "MEMORY_BYTES", 1000)
    assert through_archive(RECORDINGS[name], tmp_path, block_samples=300).samples == X.size


@pytest.mark.parametrize("kind", ["BrainVision", "MAT"])
def test_long_vectorized_file_is_as_small_as_its_twin(kind, tmp_path):
    samples = synth.eeg(32, 120_000)
    twins = [make.brainvision(samples, orientation=way) for way in ("VECTORIZED", "MULTIPLEXED")]
    if kind == "MAT":
        twins = [make.mat({"val": values.astype("i2")}) for values in (samples.T, samples)]
    ours, twin = (through_archive(files, tmp_path / str(n)) for n, files in enumerate(twins))
    assert ours.archive_bytes < 1.03 * twin.archive_bytes
    with eegzip.open(ours) as rec:
        assert np.array_equal(rec.read([31, 4], physical=False), samples[[31, 4]])


@pytest.mark.parametrize("name", ["mat, as MATLAB", "fif >i2"])
def test_salvage_keeps_the_tiles_that_are_intact(name, cli, here):
    main = make.write(RECORDINGS[name], here)
    cli("compress", main, "--block-samples", 1000, "-o", "a.EEGzip")
    cli("salvage", "a.EEGzip", "-o", "whole")
    assert Path("whole").read_bytes() == main.read_bytes()
    data = bytearray(Path("a.EEGzip").read_bytes())
    data[[*archives.spans(data, b"F")][-2][20]] ^= 1
    Path("a.EEGzip").write_bytes(data)
    assert "lost" in cli("salvage", "a.EEGzip", "-o", "part", code=3).stderr
    with eegzip.open("part") as rec:
        assert np.array_equal(rec.read(stop=4, physical=False), X[:, :1000])
        assert not rec.read(start=9).any()


@pytest.mark.parametrize("name", ["fif >i2", "mff", "mat, plain chunks", "mat, as MATLAB"])
def test_lossy_archive_keeps_its_bound(name, here):
    main = make.write(RECORDINGS[name], here / "in")
    settings = {"max_error": 2} if "fif" in name else {"quantize_bits": 9}
    result = eegzip.compress_file(main, "a.EEGzip", **settings)
    eegzip.decompress_file(result, main.name)
    with eegzip.open(main.name) as rec:
        error = np.abs(rec.read(physical=False) - X).max()
    assert 0 < error <= 2 or (error == 0 and result.warnings and "MATLAB" in name)


def fieldtrip(version, trials, **others):
    fields = {"time": [np.arange(t.shape[1]) / 250 for t in trials], "trial": trials} | others
    fields["label"] = [f"C{n}" for n in range(len(trials[0]))]
    if version == 7.3:
        return tiled.mat_7_3({"data": fields}, chunks=True, compression=3)
    for key in ("time", "trial", "label"):
        cell = np.empty(len(fields[key]), object)
        for place, item in enumerate(fields[key]):
            cell[place] = item
        fields[key] = cell
    return make.mat({"data": fields})


@pytest.mark.parametrize("version", [5, 7.3])
@pytest.mark.parametrize(("channels", "ends"), [(3, [400, 1000, 1500]), (1, [900]), (64, [50, 99])])
def test_fieldtrip_trials_read_end_to_end(version, channels, ends, tmp_path):
    values = synth.eeg(channels, ends[-1]).astype("f4")
    files = fieldtrip(version, np.split(values, ends[:-1], axis=1), fsample=250.0)
    with eegzip.open(through_archive(files, tmp_path)) as rec:
        assert np.array_equal(rec.read(), values)
        assert (rec.signals[0].label, rec.signals[0].rate) == ("C0", 250)


def test_fieldtrip_takes_its_rate_from_its_times_and_says_what_it_cannot_read(tmp_path):
    files = fieldtrip(7.3, [X * 1.0, X[:, :9] * 1.0], hdr={"Fs": 1000.0})
    with eegzip.open(through_archive(files, tmp_path / "a")) as rec:
        assert (rec.signals[0].rate, rec.signals[0].samples) == (250, 2509)
    files = tiled.mat_7_3({"data": {"trial": EPOCHS, "label": ["a", "b", "c"]}})
    assert "no signals" in through_archive(files, tmp_path / "b").warnings[0]


def test_read_raw_preloads_into_a_file(tmp_path):
    archive = through_archive(RECORDINGS["fif >i2"], tmp_path)
    raw = eegzip.read_raw(archive, preload=tmp_path / "map", verbose="error")
    assert np.array_equal(np.fromfile(tmp_path / "map").reshape(X.shape), raw.get_data())


def test_first_releases_archive_of_a_set_that_it_could_not_read_gets_a_warning(cli):
    digest = Digest.of([b"MATLAB 7.3"])
    layout = Layout("MAT 7.3", (Member("a.set", 10, b"MATLAB 7.3"),))
    data = archives.forge(layout, digests=[digest])
    Path("a.EEGzip").write_bytes(data[:8] + b"\1" + data[9:])
    for command in ("test", "decompress"):
        assert "left out its data file" in cli(command, "a.EEGzip").stderr
