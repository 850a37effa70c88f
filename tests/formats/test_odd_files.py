"""Files that were renamed, typed by hand or written by a less usual program."""

import io
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
import synth
import synth_formats as make
import synth_tiled as tiled
from support import through_archive
from synth_formats import edited

import eegzip
from eegzip.dates import parse_start

X = synth.eeg(4, 1000)
START = datetime(2021, 3, 2, 4, 5, 6)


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


def renamed(files):
    return {name.replace("rec", "new"): data for name, data in files.items()}


def saved(version, variables, name="rec.mat", **storage):
    if version == 7.3:
        return tiled.mat_7_3(variables, name, **storage)
    return {name: make.mat(make.with_cells(variables))["rec.mat"]}


@pytest.mark.parametrize("has_stranger", [False, True])
@pytest.mark.parametrize("maker", [make.eeglab, make.brainvision, make.wfdb])
def test_renamed_recording_takes_its_own_files(maker, has_stranger, cli, tmp_path):
    own, stranger = renamed(maker(X)), maker(-X) if has_stranger else {}
    result = eegzip.compress_file(make.write(own | stranger, tmp_path))
    assert list(own)[-1] in result.warnings[0]
    with eegzip.open(result) as rec:
        assert np.array_equal(rec.read(physical=False), X)
    cli("compress", "-f", "--rm", tmp_path / next(iter(own)))
    assert {path.name for path in tmp_path.iterdir()} == {"new.EEGzip", *stranger}


@pytest.mark.parametrize(
    ("maker", "sign"), [(make.eeglab, 1), (make.brainvision, -1), (make.wfdb, -1)]
)
def test_of_two_data_files_the_one_is_taken_that_the_formats_own_program_takes(
    maker, sign, tmp_path
):
    data, content = list(maker(-X).items())[-1]
    result = eegzip.compress_file(make.write(renamed(maker(X)) | {data: content}, tmp_path))
    assert data in result.warnings[0]
    assert data.replace("rec", "new") in result.warnings[0]
    with eegzip.open(result) as rec:
        assert np.array_equal(rec.read(physical=False), sign * X)


@pytest.mark.parametrize("maker", [make.eeglab, make.brainvision, make.wfdb])
def test_data_file_that_may_be_another_recordings_gets_a_warning(maker, tmp_path):
    files = maker(X)
    header = next(iter(files))
    result = eegzip.compress_file(make.write(renamed({header: files[header]}) | files, tmp_path))
    assert f"may belong to {header}" in result.warnings[0]


def test_cut_off_set_brings_its_data_file(archived):
    files = make.eeglab(X)
    _, warned = archived(files | {"rec.set": files["rec.set"][:-50]})
    assert "cut short" in warned


@pytest.mark.parametrize("version", [5, 7.3])
@pytest.mark.parametrize("shape", [(1, 200, 5), (2, 200, 5), (4, 2, 125), (1, 10, 2)])
def test_epochs_in_a_set_read_end_to_end(version, shape, archived):
    values = X[: shape[0], : shape[1] * shape[2]].astype("f4")
    fields = make.eeglab_fields(values) | {"pnts": 1.0 * shape[1], "trials": 1.0 * shape[2]}
    fields["data"] = values.reshape(shape, order="F")
    storage = {"chunks": True} if shape[1] == 200 else {}
    rec, warned = archived(saved(version, {"EEG": fields}, "rec.set", **storage))
    assert np.array_equal(rec.read(), values)
    assert (rec.format, rec.signals[0].label, warned) == ("EEGLAB", "S0", "")


@pytest.mark.parametrize("channels", [1, 4])
def test_transposed_matrix_in_a_set(channels, archived):
    fields = make.eeglab_fields(X[:channels]) | {"data": X[:channels].T * 1.0}
    rec, warned = archived(saved(5, {"EEG": fields}, "rec.set"))
    assert (rec.read().tolist(), warned) == (X[:channels].tolist(), "")


def test_event_of_negative_duration_becomes_an_instant(archived):
    fields = make.eeglab_fields(X, embedded=True)
    fields["event"]["duration"][0] = -16.0
    rec, _ = archived(saved(5, {"EEG": fields}, "rec.set"))
    with pytest.warns(UserWarning, match="rec.set: .*negative.*event 1, go"):
        assert rec.annotations == [(0.2, 0, "go"), (0.4, 0, "stop")]
    rec, _ = archived(
        {"rec.edf": synth.edf(X, 1, notes={0: [b"+0\x14\x14\0+0,5\x15-2\x14go\x14"]})}
    )
    with pytest.warns(UserWarning, match="rec.edf: .*negative.*go"):
        assert rec.annotations == [(0.5, 0, "go")]
    files = make.brainvision(X)
    rec, warned = archived(files | {"rec.vmrk": files["rec.vmrk"].replace(b",25,", b",-25,")})
    assert rec.annotations == [(0.2, 0, "Stimulus/S  1")]
    assert "in rec.vmrk, events with a negative" in warned


@pytest.mark.parametrize("version", [5, 7.3])
@pytest.mark.parametrize(
    ("rate", "first", "dtype"), [(160, 0, "f8"), (512, -0.2, "f4"), (1017.25, 9000, "f8")]
)
def test_fieldtrip_rate_comes_from_the_time_axis(version, rate, first, dtype, archived):
    fields = make.fieldtrip_fields(np.split(X * 1.0, [990], axis=1))
    fields["time"] = [(first + np.arange(length) / rate).astype(dtype) for length in (990, 10)]
    rec, warned = archived(saved(version, {"data": fields}))
    assert np.array_equal(rec.read(), X)
    assert (rec.signals[3].label, rec.signals[3].rate, warned) == ("C3", rate, "")


def test_uneven_time_axis_gives_no_rate(archived):
    fields = make.fieldtrip_fields([X * 1.0]) | {"time": [np.arange(1000.0) ** 2]}
    rec, warned = archived(saved(5, fields))
    assert rec.signals[0].rate == 0
    assert "sampling rate" in warned


@pytest.mark.parametrize("version", [5, 7.3])
@pytest.mark.parametrize(
    "others",
    [
        {"trial": 3.0, "label": "left"},
        {"trial": 3.0, "label": ["left"]},
        {"trial": np.arange(1000.0), "time": np.arange(1000.0) / 250},
        {"trial": np.arange(2.0)[:, None], "label": ["left", "right"]},
        {"trial": ["first", "second"], "label": ["left", "right"]},
        {"trial": [np.arange(3.0)], "label": ["left"]},
    ],
)
def test_fieldtrips_names_alone_make_no_fieldtrip_file(version, others, archived):
    rec, warned = archived(saved(version, {"val": X * 1.0, "fs": 250.0} | others))
    assert np.array_equal(rec.read(), X)
    assert (rec.signals[0].rate, warned) == (250, "")


@pytest.mark.parametrize("attributes", [0, 30])
@pytest.mark.parametrize("values", [X * 1.0, X.T.astype("i2")], ids=["wide", "tall"])
def test_compact_array_in_mat_7_3(values, attributes, archived):
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_layout(h5py.h5d.COMPACT)
    file = io.BytesIO(tiled.mat_7_3({"val": values, "fs": 250.0}, dcpl=properties)["rec.mat"])
    with h5py.File(file, "r+") as root:
        assert root["val"].id.get_offset() is None
        root["val"].attrs.update({f"note {number}": number for number in range(attributes)})
    rec, warned = archived({"rec.mat": file.getvalue()})
    assert (rec.read().tolist(), warned) == (X.tolist(), "")


@pytest.mark.parametrize(
    ("version", "text"), [(7.3, b"MATLAB 7.0"), (7.3, b"MATLAB 5.0"), (5, b"MATLAB 7.3")]
)
def test_version_field_of_a_mat_file_counts_and_not_its_text(version, text, archived):
    data = saved(version, {"val": X * 1.0})["rec.mat"]
    assert np.array_equal(archived({"rec.mat": text + data[len(text) :]})[0].read(), X)


@pytest.mark.parametrize(
    ("cells", "gain", "unit"),
    [("0,1,mV", 0.1, "mV"), ("4,8828e-2", 0.048828, "µV"), ("0,µV", 1, ""), (",0.5,µV", 1, "")],
)
def test_odd_resolution_in_brainvision(cells, gain, unit, archived):
    rec, warned = archived(
        edited(make.brainvision(X), "0,,0.5,µV".encode(), f"0,,{cells}".encode())
    )
    assert (rec.signals[0].gain, rec.signals[0].unit) == (gain, unit)
    assert "Ch1=" in warned


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("New Segment", "New\xa0Segment"),
        ("Marker Infos", "Marker\xa0Infos"),
        (",20210302040506000000", ", 20210302040506"),
        ("20210302040506000000", "2021-03-02T04:05:06"),
        ("20210302040506000000", "2 Mar 2021 4:05:06 AM"),
    ],
)
def test_brainvision_start_however_it_is_typed(old, new, archived):
    files = make.brainvision(X)
    rec, warned = archived(
        files | {"rec.vmrk": files["rec.vmrk"].replace(old.encode(), new.encode())}
    )
    assert (rec.start, rec.annotations, warned) == (START, [(0.2, 0.1, "Stimulus/S  1")], "")


def test_brainvision_header_without_its_first_line_is_still_a_recording(archived):
    rec, _ = archived(edited(make.brainvision(X), b"Brain Vision Data Exchange", b""))
    assert np.array_equal(rec.read(physical=False), X)


def test_empty_marker_file_and_misspelt_data_format_are_named(archived):
    assert "rec.vmrk" in archived(make.brainvision(X) | {"rec.vmrk": b""})[1]
    assert "DataFormat, 'BINRAY'" in archived(edited(make.brainvision(X), b"BINARY", b"BINRAY"))[1]


@pytest.mark.parametrize("month_first", [False, True])
@pytest.mark.parametrize(
    "date",
    ["19.12.2014", "19-Dec-2014", "19/12/14", "12/19/2014", "2014-12-19", "December 19, 2014"],
)
def test_spellings_of_a_start(date, month_first):
    for time in ("14:37:48", "2:37:48 PM", "2:37:48\u202fp.m.", "14.37.48"):
        assert parse_start(date, time, month_first=month_first) == datetime(
            2014, 12, 19, 14, 37, 48
        )


def test_ambiguous_and_impossible_starts():
    assert parse_start("03/02/21", "12:05:06,5 AM", month_first=True) == datetime(
        2021, 3, 2, 0, 5, 6, 500_000
    )
    assert parse_start("02.03.21", "4:05:06", month_first=True) == START
    for date in ("31.02.2021", "13/13/2021", "05/10/200", "2-Foo-2021", ""):
        assert parse_start(date, "4:05:06") is None


@pytest.mark.parametrize(
    "files",
    [
        edited(make.wfdb(X), b"250 1000", b"250 1000 4:05:06 AM 2-Mar-2021"),
        edited(make.cnt(X), b"03/02/21\0\0", b"02.03.2021"),
        {"rec.edf": synth.edf(X, 1, date="2.3.2021", time="4:05:06")},
    ],
)
def test_formats_share_the_spellings_of_a_start(files, archived):
    rec, warned = archived(files)
    assert (rec.start, warned) == (START, "")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"RIFF" + X.tobytes(), "WAV"),
        (b"subject,group\nfirst,control\n", "text"),
        ("Zeit;Fp1 (µV);Cz (µV)\r\n".encode("utf-16"), "text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_file_with_a_foreign_header_is_not_taken_for_bare_samples(content, kind, cli, here):
    Path("x").write_bytes(content)
    refusal = cli("compress", "x", code=3).stderr
    assert kind in refusal
    assert "--raw" not in refusal
    assert kind in eegzip.compress_file("x", raw="int8,1,250").warnings[0]


def test_raw_warns_of_a_recordings_header_and_not_of_samples(cli, here):
    content = synth.edf(X, 1)
    assert (
        "omit --raw" in cli("compress", "-", "--raw", "int8,1,9", "-o", "a", stdin=content).stderr
    )
    for name, data in (make.cnt(X) | {"bare": X.astype("<i2").tobytes()}).items():
        Path(name).write_bytes(data)
        assert bool(eegzip.compress_file(name, raw="int8,1,9").warnings) == (name != "bare")
