"""What headers mean where they are odd, ambiguous or wrong."""

import struct
from dataclasses import replace
from datetime import datetime

import mne
import numpy as np
import pytest
import synth
import synth_formats as make
import wfdb
from support import assert_reads_as_mne, through_archive
from synth_formats import edited

import eegzip
from eegzip import formats
from eegzip.formats import parts

X = synth.eeg(4, 2000)
FDT = X.astype("<f4").tobytes("F")


@pytest.fixture
def archived(tmp_path):
    """Opens the archive of some files, and gives the warnings of making it."""
    opened = []

    def archive(files):
        result = through_archive(files, tmp_path / str(len(opened)))
        opened.append(eegzip.open(result))
        return opened[-1], " ".join(result.warnings)

    yield archive
    for rec in opened:
        rec.close()


def patched(files, changes):
    ((name, data),) = files.items()
    data = bytearray(data)
    for place, new in changes.items():
        data[place : place + len(new)] = new
    return {name: bytes(data)}


def as_set(variables):
    return {"rec.set": make.mat(variables)["rec.mat"]}


def all_eeg(*datasets):
    rows = [tuple(fields.values()) for fields in datasets]
    return as_set({"ALLEEG": np.array(rows, [(key, "O") for key in datasets[0]])})


def v_amp(orientation="MULTIPLEXED"):
    files = make.brainvision(X, orientation=orientation)
    files = edited(edited(files, b"Channels=4", b"Channels=3"), b"Ch4=S\\13,,0.5,\xc2\xb5V\n", b"")
    files = edited(files, b".vmrk", b".amrk")
    return {name.replace(".v", ".a"): data for name, data in files.items()}


def test_every_dataset_of_a_session_brings_its_data_file(archived):
    first, second = make.eeglab_fields(X), make.eeglab_fields(X[:2]) | {"data": "b.fdt"}
    rec, warned = archived(all_eeg(first) | {"rec.fdt": FDT})
    assert (rec.read().tolist(), warned) == (X.tolist(), "")
    rec, warned = archived(all_eeg(first, second) | {"rec.fdt": FDT, "b.fdt": FDT[:16000]})
    assert np.array_equal(rec.read(), X)
    assert "2 datasets" in warned


def test_set_file_that_cannot_be_read_warns_of_its_data_file(archived):
    _, warned = archived({"rec.set": b"MATLAB 7.3 MAT-file".ljust(512)})
    assert "that file is not in the archive" in warned


@pytest.mark.parametrize(("held", "read"), [(1500, 1500), (2000, 1800)])
def test_fdt_file_is_held_against_points_and_trials(held, read, archived):
    fields = make.eeglab_fields(X) | {"pnts": 600.0, "trials": 3.0}
    rec, warned = archived(as_set({"EEG": fields}) | {"rec.fdt": FDT[: 16 * held]})
    assert np.array_equal(rec.read(), X[:, :read])
    assert ("rec.fdt holds 1,500" in warned) == (held < 1800)


@pytest.mark.parametrize("latency", [np.nan, np.zeros((0, 0))])
def test_event_without_a_latency_is_no_annotation(latency, archived):
    fields = make.eeglab_fields(X, embedded=True)
    fields["event"]["latency"][0] = latency
    with pytest.warns(UserWarning, match="left out: 'event 1, go'"):
        assert archived(as_set({"EEG": fields}))[0].annotations == [(0.4, 0, "stop")]


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_v_amp_has_a_channel_that_it_does_not_list(orientation, archived):
    rec, warned = archived(v_amp(orientation))
    assert (rec.read(physical=False).tolist(), warned) == (X[:3].tolist(), "")


def test_ansi_is_the_code_page_of_windows(archived):
    files = make.brainvision(X)
    files["rec.vmrk"] = files["rec.vmrk"].replace(b"S  1", "5 € œ".encode("cp1252"))
    assert archived(files)[0].annotations[0].text == "Stimulus/5 € œ"


def test_spectra_are_no_signals(archived):
    spectra = b"DataType=FREQUENCYDOMAIN\nDataFormat"
    rec, warned = archived(edited(make.brainvision(X), b"DataFormat", spectra))
    assert rec.signals == []
    assert "spectra" in warned


@pytest.mark.parametrize(
    ("files", "cut", "warning"),
    [
        (edited(make.brainvision(X), b"DataFormat", b"DataPoints=2000\nDataFormat"), 8, "1,999"),
        (make.brainvision(X), 3, "rec.eeg ends in the middle"),
        (make.wfdb(X), 8, "rec.dat holds 1,999"),
        (edited(make.wfdb(X), b"250 2000", b"250"), 3, "rec.dat ends in the middle"),
        (make.cnt(X), 28 + 8, "cut short"),
    ],
)
def test_short_data_file_gets_a_warning(files, cut, warning, archived):
    name = list(files)[-1]
    rec, warned = archived(files | {name: files[name][:-cut]})
    assert np.array_equal(rec.read(physical=False), X[:, :-1])
    assert warning in warned


@pytest.mark.parametrize("declared", [0, 2000, 2080, 2700])
@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("recorder", [1, 3])
def test_cnt_with_a_count_that_is_too_high(recorder, dtype, declared, archived):
    changes = {864: struct.pack("<I", declared), 885: bytes([recorder]), 894: b"\x50"}
    if recorder == 3:
        runs = X.astype(dtype).reshape(4, -1, 80 // np.dtype(dtype).itemsize)
        changes[1200] = runs.swapaxes(0, 1).tobytes()
    rec, _ = archived(patched(make.cnt(X, dtype), changes))
    assert np.array_equal(rec.read(physical=False), X)


def test_cnt_mark_decides_where_the_data_would_mislead(archived):
    values = np.zeros((4, 2000), int) + (X << 16) + X
    files = make.cnt(values, "<i4", declared=False)
    end = len(files["rec.cnt"])
    marked = patched(files, {12: struct.pack("<I", end), end: bytes(52) + b"\1"})
    assert np.array_equal(archived(marked)[0].read(physical=False), values)


@pytest.mark.parametrize(
    ("variables", "rate"),
    [
        ({"rate": 72, "val": X, "fs": 250}, 250),
        ({"a": {"val": X[:1], "fs": 100}, "b": {"val": X, "fs": 250}}, 250),
        ({"a": {"val": X[:1], "fs": 100}, "b": {"val": X}}, 0),
        ({"fs": 100, "study": {"run": {"val": X, "srate": 250}}}, 250),
        ({"header": {"Fs": 250}, "val": X, "rate": 72}, 250),
        ({"fs": 100, "srate": 250, "val": X}, 0),
        ({"rate": 250, "val": X}, 250),
    ],
)
def test_mat_rate_is_the_one_beside_the_matrix(variables, rate, archived):
    assert {signal.rate for signal in archived(make.mat(variables))[0].signals} == {rate}


EDF = {"rec.edf": synth.edf(X, 1)}
RECORD_LINE = b"rec 4 250 2000"


@pytest.mark.parametrize(
    ("files", "start"),
    [
        (make.cnt(X), "2021-03-02T04:05:06"),
        (patched(make.cnt(X), {225: b"23/11/1998"}), "1998-11-23T04:05:06"),
        (patched(make.cnt(X), {225: b"05/10/200\0"}), None),
        (patched(make.gdf(X, 1), {168: b"2021030204050637"}), "2021-03-02T04:05:06.370"),
        (
            edited(make.wfdb(X), RECORD_LINE, RECORD_LINE + b" 4:5:6.25 2/3/1989"),
            "1989-03-02T04:05:06.250",
        ),
        (edited(make.wfdb(X), RECORD_LINE, RECORD_LINE + b" 04:05:06"), None),
        *(
            (
                patched(
                    EDF, {88: b"Startdate 02-MAR-%d " % full, 168: b"02.03.%b04.05.06" % short}
                ),
                f"{year}-03-02T04:05:06",
            )
            for short, full, year in [(b"84", 1984, 1984), (b"yy", 2090, 2090), (b"85", 2001, 1985)]
        ),
    ],
)
def test_start(files, start, archived):
    assert archived(files)[0].start == (start and datetime.fromisoformat(start))


def test_annotation_may_look_like_an_onset(archived):
    notes = {0: [b"+0\x14\x14\0+2.25\x14+5\x14reward\x14\0"]}
    rec, _ = archived({"rec.edf": synth.edf(X, 1, notes=notes)})
    assert rec.annotations == [(2.25, 0, "+5"), (2.25, 0, "reward")]


def mixed_rates(code, per_frame, skew=0):
    """The last signal has the `skew`."""
    signals = [row[: 401 * count] for row, count in zip(X, per_frame, strict=False)]
    frames = np.hstack([signal.reshape(401, -1) for signal in signals])
    lines = [f"rec.dat {code}x{count}" for count in per_frame]
    lines[-1] += f":{skew}"
    lines = [f"{line} 200/mV 12 0 0 0 0 S{number}\n" for number, line in enumerate(lines)]
    header = f"rec {len(lines)} 50 401\n" + "".join(lines)
    return {"rec.hea": header.encode(), "rec.dat": make.wfdb(frames.T, code)["rec.dat"]}, signals


@pytest.mark.parametrize("skew", [0, 5])
@pytest.mark.parametrize("per_frame", [(1, 1, 1), (4, 1, 2), (1, 3), (2, 4)])
@pytest.mark.parametrize("code", [16, 160, 212])
def test_wfdb_with_skew_and_mixed_rates(code, per_frame, skew, archived):
    files, signals = mixed_rates(code, per_frame, skew)
    rec, warned = archived(files)
    skipped = skew * per_frame[-1]
    signals[-1] = np.append(signals[-1][skipped:], [np.nan] * skipped)
    for number, (signal, count) in enumerate(zip(signals, per_frame, strict=True)):
        assert np.allclose(200 * rec.read(number), signal, equal_nan=True)
        window = 200 * rec.read(number, 7 / 50 / count, 8)
        assert np.allclose(window, signal[7 : 400 * count], equal_nan=True)
    assert not warned


def test_skew_reads_as_wfdb_reads_it(tmp_path):
    result = through_archive(mixed_rates(16, (1, 1, 1), 5)[0], tmp_path)
    with eegzip.open(result) as rec:
        assert np.allclose(
            rec.read().T, wfdb.rdrecord(tmp_path / "in/rec").p_signal, equal_nan=True
        )


def test_wfdb_signal_without_a_file_has_no_samples(archived):
    files = edited(make.wfdb(X), RECORD_LINE, b"rec 5 250 2000\n~ 0 200 12 0 0 0 0 Spare")
    rec, _ = archived(files)
    assert (rec.signals[0].label, rec.signals[0].samples) == ("Spare", 0)
    assert np.array_equal(rec.read([1, 2, 3, 4], physical=False), X)


def test_archive_with_a_layout_that_was_wrong_reads_rightly(monkeypatch, tmp_path):
    def misread(*arguments):
        found = describe(*arguments)
        *texts, data = found.layout.members
        regions = parts.matrix_region(data.regions[0].fields[0].type, 0, 3, 2666, True)
        members = (*texts, replace(data, regions=regions))
        return replace(found, layout=replace(found.layout, members=members))

    describe = formats.describe
    with monkeypatch.context() as patch:
        patch.setattr(formats, "describe", misread)
        result = through_archive(v_amp(), tmp_path)
    assert result.samples == 3 * 2666
    with eegzip.open(result) as rec:
        assert np.array_equal(rec.read(physical=False), X[:3])


def test_archive_that_left_out_the_data_file_says_so(monkeypatch, tmp_path):
    files = all_eeg(make.eeglab_fields(X))
    with monkeypatch.context() as patch:
        patch.setattr("eegzip.formats.mat.eeglab.find_datasets", lambda variables: [])
        result = through_archive(files, tmp_path)
    with eegzip.open(result) as rec:
        assert rec.original().read() == files["rec.set"]
        with pytest.raises(eegzip.InputError, match=r"rec\.fdt.*compress it again"):
            rec.read()


def test_v_amp_reads_as_mne_reads_it(tmp_path):
    assert_reads_as_mne(tmp_path / "in/rec.ahdr", through_archive(v_amp(), tmp_path))


def test_gdf_with_impedances_as_floats_reads_as_mne_reads_it(tmp_path):
    files = patched(make.gdf(X), {4: b"2.20"})
    assert_reads_as_mne(tmp_path / "in/rec.gdf", through_archive(files, tmp_path))


def test_mne_gets_mixed_rates_at_the_highest(tmp_path):
    files, signals = mixed_rates(212, (4, 1, 2))
    raw = eegzip.read_raw(through_archive(files, tmp_path), verbose="error")
    held = [np.repeat(signal, 1604 // len(signal)) for signal in signals]
    assert raw.info["sfreq"] == 200
    assert np.allclose(raw.get_data([2, 1], 3, 1001) * 200e3, np.array(held)[[2, 1], 3:1001])


@pytest.mark.parametrize("width", ["short", "int"])
@pytest.mark.parametrize("maker", [make.brainvision, make.eeglab, make.cnt, make.wfdb])
def test_mne_saves_integers_without_loss(maker, width, tmp_path):
    raw = eegzip.read_raw(through_archive(maker(X), tmp_path), verbose="error")
    raw.rename_channels(lambda name: name[:3])  # FIF takes only ASCII
    raw.save(tmp_path / "a_raw.fif", fmt=width, verbose="error")
    saved = mne.io.read_raw(tmp_path / "a_raw.fif", verbose="error").get_data()
    step = raw.info["chs"][0]["cal"] * raw.info["chs"][0]["range"]
    assert step < 1e-5
    assert np.allclose(saved, raw.get_data(), rtol=0, atol=1.01 * step)  # MNE cuts off fractions


def test_options_reach_the_reader_of_mne(tmp_path):
    archive = through_archive(make.brainvision(X), tmp_path)
    raw = eegzip.read_raw(archive, eog=["S,1"], scale=2, verbose="error")
    assert raw.get_channel_types() == ["eeg", "eog", "eeg", "eeg"]
    assert np.allclose(raw.get_data() * 1e6, X)
