"""The formats beside EDF: each restores, is predicted, and reads as another library reads it."""

import json
import lzma
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import synth
import synth_formats as make
import synth_tiled as tiled
import wfdb
from reference.container import decode_archive
from support import assert_reads_as_mne, contents, read_by_mne, through_archive
from synth_formats import edited

import eegzip
from eegzip.storage import kinds

X = synth.eeg(3, 2500)
HAS_PLAIN_ZLIB = "ng" not in zlib.ZLIB_RUNTIME_VERSION

RECORDINGS = {
    **{f"wfdb {code}": make.wfdb(X, code) for code in (16, 24, 32, 61, 160, 212)},
    "wfdb 212, two files": make.wfdb(X, 212, per_file=2),
    "wfdb with an offset": make.wfdb(X, offset=24, per_file=1),
    **{f"brainvision {t}": make.brainvision(X, t) for t in ("<i2", "<i4", "<f4")},
    "brainvision vectorized": make.brainvision(X, orientation="VECTORIZED"),
    **{f"gdf {v} {t}": make.gdf(X, v, t) for v in (1, 2) for t in ("<i2", "<f8")},
    **{f"cnt {t} {d}": make.cnt(X, t, d) for t in ("<i2", "<i4") for d in (True, False)},
    "eeglab": make.eeglab(X),
    "eeglab, embedded": make.eeglab(X, embedded=True),
    "eeglab, flat": make.eeglab(X, nested=False),
    "eeglab, compressed": make.eeglab(X, embedded=True, deflate=zlib.compress),
    "mat 4": make.mat({"val": X.astype("i2"), "Fs": 250.0}, format="4"),
    "mat 5": make.mat({"note": "hi", "val": X.T.astype("f8"), "fs": 250, "t": np.arange(2500.0)}),
    "mat 5, in a struct": make.mat({"s": {"trial": [[X.astype("f4")]], "fsample": 250}}),
    "mat 5, by zlib": make.mat({"fs": 250, "val": X * 1.0}, partial(zlib.compress, level=9)),
    "mat 5, by MATLAB": make.mat({"val": X * 1.0, "fs": 250}, make.as_matlab_deflates),
    **{f"persyst {t}": tiled.persyst(X, t) for t in ("<i2", "<i4")},
}


@pytest.mark.parametrize("method", ["multichannel", "classic"])
@pytest.mark.parametrize("name", RECORDINGS)
def test_recording_restores_and_reads(name, method, tmp_path):
    files = RECORDINGS[name]
    result = through_archive(files, tmp_path, method=method, block_samples=1000)
    with eegzip.open(result) as rec:
        assert np.array_equal(rec.read(physical=False), X)
        assert np.array_equal(rec.read([2, 0], 3.9, 4.1, physical=False), X[[2, 0], 975:1025])
        assert {file: rec.original(file).read() for file in files} == files
    if HAS_PLAIN_ZLIB or name.split()[-1] not in ("zlib", "MATLAB", "compressed"):
        assert result.warnings == ()
        assert result.archive_bytes < len(lzma.compress(b"".join(files.values())))
        assert decode_archive(Path(result).read_bytes()) == files


def assert_reads_as_wfdb(header, archive):
    theirs = partial(wfdb.rdrecord, header.with_suffix(""))
    with eegzip.open(archive) as rec:
        assert np.array_equal(rec.read(physical=False), theirs(physical=False).d_signal.T)
        assert np.allclose(rec.read(), theirs().p_signal.T, equal_nan=True)
        assert [(s.rate, s.unit) for s in rec.signals] == [(theirs().fs, u) for u in theirs().units]


@pytest.mark.parametrize("code", [16, 24, 32, 80, 212])
def test_reading_equals_wfdb(code, tmp_path):
    samples = np.clip(X[:, :999], -127, 127)
    samples[1, 5] = -(2 ** ({80: 8, 212: 12}.get(code, code) - 1))  # marks a missing sample
    result = through_archive(make.wfdb(samples, code, offset=3 * (code != 212)), tmp_path)
    assert_reads_as_wfdb(tmp_path / "in/rec.hea", result)


@pytest.mark.parametrize(
    "name", [n for n in RECORDINGS if n.startswith(("brain", "gdf", "cnt", "eegl", "pers"))]
)
def test_reading_equals_mne(name, tmp_path):
    result = through_archive(RECORDINGS[name], tmp_path)
    options = {"data_format": "int32" if "i4" in name else "int16"} if "cnt" in name else {}
    assert_reads_as_mne(tmp_path / "in" / next(iter(RECORDINGS[name])), result, **options)
    with eegzip.open(result) as rec:
        assert rec.annotations[0].onset == pytest.approx(0.2)
        assert rec.signals[0].unit in ("uV", "µV")


REAL_RECORDINGS = [
    "brainvision/asalab_export_bv.vhdr",
    "brainvision/bv_export_bv_txt_bin_vector_16bit.vhdr",
    "brainvision/sub-testsub_ses-EphysMedOff_task-gripforce_run-0_ieeg.vhdr",
    "brainvision/test.vhdr",
    "cnt/mne_events_clipped.cnt",
    "cnt/scan41_short.cnt",
    "eeglab/eeglab_data.set",
    "eeglab/test_raw_hdf5.set",
    "egi/egi_dig_test.raw",
    "egi/test_egi_pns.mff",
    "fif/mgh70_raw.fif",
    "gdf/ssvep_exo_subject01.gdf",
    "mat/SC4002E0-PSG_edfm.mat",
    "mat/chb01_01_23ch_10s_edfm.mat",
    "mat/ssvep_exo_subject08.mat",
    "mitdb/100.hea",
    "nihon_kohden/MB0400FU.EEG",
    "persyst/sub-pt1_ses-02_task-monitor_acq-ecog_run-01_clip2.lay",
    "readers/ant_riff_CA_208.cnt",
    "readers/ecg_1ch_gdf2.gdf",
    "wfdb16/a103l.hea",
    "wfdb16/s0010_re.hea",
]


@pytest.mark.parametrize("name", REAL_RECORDINGS)
def test_real_recordings_beat_xz_and_read_as_other_libraries_do(name, shared, tmp_path):
    path = shared / "corpus" / name
    files = {
        part.relative_to(path.parent).as_posix(): part.read_bytes() if part.is_file() else None
        for part in (path, *sorted(kinds.companions(path)))
    }
    result = through_archive(files, tmp_path)
    xz = sum(len(lzma.compress(data, preset=9)) for data in files.values() if data)
    assert result.archive_bytes < xz * (1.02 if result.warnings else 0.9), path
    assert bool(result.warnings) == ("ant_riff" in path.name)
    if path.suffix == ".hea":
        assert_reads_as_wfdb(path, result)
    elif path.suffix == ".mat":
        matrix = max((np.asarray(v) for v in scipy.io.loadmat(path).values()), key=np.size)
        with eegzip.open(result) as rec:
            assert np.array_equal(rec.read(), min(matrix, matrix.T, key=len))
    elif path.suffix == ".cnt" and not result.warnings:
        assert_reads_as_mne(path, result, data_format="int16" if "41" in path.name else "int32")
    elif not result.warnings:
        assert_reads_as_mne(path, result)
        with eegzip.open(result) as rec:
            volts = {"mV": 1e-3, "uV": 1e-6, "µV": 1e-6}.get(rec.signals[0].unit, 1)
            theirs = read_by_mne(path).get_data([0])
            assert np.allclose(rec.read(0) * volts, theirs, rtol=1e-6, atol=1e-13), path


@pytest.mark.parametrize(
    ("name", "most"), [("mitdb/100.hea", 3.65), ("eeglab/eeglab_data.set", 24)]
)
def test_size_targets(name, most, shared, tmp_path):
    result = eegzip.compress_file(shared / "corpus" / name, tmp_path / "a", level="best")
    assert result.bits_per_sample <= most


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (edited(make.wfdb(X), b".dat 16", b".dat 310"), "WFDB format 310"),
        ({"rec.hea": b"rec/2 1 250 20\na 10\nb 10\n"}, "segments"),
        (edited(make.brainvision(X), b"=BINARY", b"=ASCII"), "no rows of numbers"),
        ({"rec.cnt": b"RIFF\0\0\0\0CNT " + X.tobytes()}, "ANT"),
        ({"rec.mat": b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF" + X.tobytes()}, "HDF5"),
        ({"rec.set": b"MATLAB 7.3 MAT-file".ljust(512), "rec.fdt": X.tobytes()}, "HDF5"),
        (make.mat({"note": "only text"}), "no large matrix"),
        (make.gdf(X, dtype="<i8"), "type"),
    ],
)
def test_variant_that_is_not_modelled_is_stored_with_a_warning(files, cause, tmp_path):
    result = through_archive(files, tmp_path)
    assert cause in result.warnings[0]
    with eegzip.open(result) as rec, pytest.raises(eegzip.InputError, match=cause):
        rec.read()


def test_variable_that_cannot_be_recompressed_stays_packed_and_still_reads(tmp_path):
    def deflate(data):
        deflater = zlib.compressobj(strategy=next(strategies))
        return deflater.compress(data) + deflater.flush()

    strategies = iter([zlib.Z_DEFAULT_STRATEGY, zlib.Z_RLE, zlib.Z_DEFAULT_STRATEGY])
    variables = {"a": X[:1] * 1.0, "val": X * 1.0, "b": X[:2] * 1.0}
    result = through_archive(make.mat(variables, deflate), tmp_path)
    assert "cannot be recompressed" in result.warnings[0]
    assert result.samples == 7500 * HAS_PLAIN_ZLIB
    with eegzip.open(result) as rec:
        assert np.array_equal(rec.read(), X)
        with pytest.raises(eegzip.SettingsError, match="no rate"):
            rec.read(stop=1)


@pytest.mark.parametrize("place", [140, 3000, -3])
def test_damaged_compressed_variable_is_kept_as_it_is(place, tmp_path):
    data = bytearray(RECORDINGS["mat 5, by MATLAB"]["rec.mat"])
    data[place] ^= 0x55
    assert through_archive({"rec.mat": bytes(data)}, tmp_path).archive_bytes < len(data) + 300


def test_salvage_of_a_compressed_mat_file(cli, here):
    files = make.mat({"val": X * 1.0}, make.as_matlab_deflates)
    cli("compress", make.write(files, here), "--block-samples", 500)
    cli("salvage", "rec.EEGzip", "-o", "whole.mat")
    assert Path("whole.mat").read_bytes() == files["rec.mat"]
    Path("rec.EEGzip").write_bytes(Path("rec.EEGzip").read_bytes()[:3000])
    cli("salvage", "rec.EEGzip", "-o", "part.mat", code=3)
    values = scipy.io.loadmat("part.mat")["val"]
    assert np.array_equal(values[:, :500], X[:, :500])
    assert not values[:, 2000:].any()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16"])
@pytest.mark.parametrize("maker", [make.wfdb, make.brainvision, tiled.persyst])
def test_text_header_reads_the_same_however_it_was_saved(maker, encoding, tmp_path):
    files = maker(X)
    main = next(iter(files))
    text = files[main].decode().replace("\n", "\r\n").replace("rec.", "REC.")
    for word in (
        "Brain Vision",
        "[Common Infos]",
        "DataFile",
        "BINARY",
        "INT_16",
        "Ch1",
        "FileInfo",
    ):
        text = text.replace(word, word.swapcase())
    result = through_archive(files | {main: text.encode(encoding)}, tmp_path)
    with eegzip.open(result) as rec, eegzip.open(make.write(files, tmp_path / "plain")) as plain:
        assert (rec.signals, rec.annotations) == (plain.signals, plain.annotations)


def test_one_line_in_latin_1_does_not_spoil_the_others(tmp_path):
    files = edited(make.brainvision(X), b"[Binary Infos]", b"; M\xfcller\n[Binary Infos]")
    with eegzip.open(make.write(files, tmp_path)) as rec:
        assert rec.signals[0].unit == "µV"


@pytest.mark.parametrize("name", ["../secret", "/etc/secret", "..\\secret", "sub/secret", "link"])
@pytest.mark.parametrize(
    ("files", "data"), [(make.wfdb(X), "rec.dat"), (make.brainvision(X), "rec.eeg")]
)
def test_header_cannot_pull_in_a_file_from_outside(name, files, data, cli, here, link):
    Path("secret").write_bytes(files[data])
    main = make.write(edited(files, data.encode(), name.encode()), here / "in")
    if name == "link":
        link("in/link", "../secret")
    assert "of its folder" in cli("compress", main, "--rm", code=3).stderr.replace("outside", "of")
    assert Path("secret").exists()


def test_missing_data_file_is_named(cli, here):
    make.write(make.wfdb(X), here)
    assert "name their header" in cli("compress", "rec.dat", code=3).stderr
    Path("rec.dat").unlink()
    assert "data file 'rec.dat' is missing" in cli("compress", "rec.hea", code=3).stderr


@pytest.mark.parametrize(
    "files", [make.brainvision(X), make.eeglab(X)], ids=["brainvision", "eeglab"]
)
def test_renamed_files_still_belong_together(files, tmp_path):
    renamed = {name.replace("rec", "new"): data for name, data in files.items()}
    assert through_archive(renamed, tmp_path).samples == X.size


def test_folder_job_finds_each_recording_once(cli, here):
    in_mat = make.mat({"val": X.astype("i2")}, format="4")
    wrapped = edited(make.wfdb(X, offset=24), b"rec.dat", b"rec.mat")
    kinds = [make.brainvision(X), make.eeglab(X), {"rec.hea": wrapped["rec.hea"], **in_mat}]
    for number, files in enumerate(kinds):
        make.write(files, here / "data" / str(number))
    before = contents("data")
    assert "3 files: 3 compressed" in cli("compress", "-r", "data", "--rm").stdout
    assert contents("data").keys() == {f"{number}/rec.EEGzip" for number in range(3)}
    cli("decompress", "-r", "data", "--rm")
    assert contents("data") == before


def test_file_that_two_headers_name_is_not_removed(cli, here):
    files = make.wfdb(X)
    make.write(files | {"other.hea": files["rec.hea"]}, here)
    assert "is not removed" in cli("compress", "-r", ".", "--rm").stderr
    assert Path("rec.dat").exists()


@pytest.mark.parametrize(("name", "dtype"), [("int16", "<i2"), (">f4", ">f4"), ("UINT32BE", ">u4")])
def test_headerless_file(name, dtype, cli):
    values = (X + 5000).astype(dtype)
    cli("compress", "-", "--raw", f"{name},3,250", "-o", "a.EEGzip", stdin=values.tobytes("F"))
    assert json.loads(cli("info", "a.EEGzip", "--json").stdout)["signals"][2]["samples"] == 2500
    with eegzip.open("a.EEGzip") as rec:
        assert np.array_equal(rec.read(start=1, physical=False), values[:, 250:])
    cli("decompress", "a.EEGzip")
    assert Path("a.raw").read_bytes() == values.tobytes("F")


@pytest.mark.parametrize(
    "setting", ["int16", "int64,2,250", "int16,0,250", "int16,2,-1", "i2,2,1,1"]
)
def test_bad_raw_setting_says_what_is_allowed(setting, cli, recording):
    assert "dtype,channels,rate" in cli("compress", "rec.edf", "--raw", setting, code=2).stderr
