"""FIF: which files belong together, and where in time their samples lie."""

import struct
from pathlib import Path

import numpy as np
import pytest
import synth
import synth_formats as make
import synth_tiled as tiled
from reference.container import decode_archive
from support import assert_reads_as_mne, through_archive

import eegzip

X = synth.eeg(3, 3000)
MAIN = "rec_raw.fif"


def part(number, next_name=None, values=X, **options):
    """One of three."""
    links = tiled.fif_link(1, number - 1) if number else b""
    links += tiled.fif_link(2, number + 1, next_name) if number < 2 else b""
    first = 1000 * number
    return tiled.fif(values[:, first : first + 1000], first=first, more=links, **options)[MAIN]


def archived(files, strangers, folder):
    """Checks that the archive has the `files` and no others."""
    make.write(strangers, folder / "in")
    return through_archive(files, folder)


def stored(source):
    with eegzip.open(source) as rec:
        return rec.read(physical=False)


@pytest.mark.parametrize(
    ("names", "stranger"),
    [
        (["run-2.fif", "run-2-1.fif", "run-2-2.fif"], "run-1.fif"),
        (["run-0.fif", "run-0-1.fif", "run-0-2.fif"], "run-1.fif"),
        (["a-0.fif", "a-1.fif", "a-2.fif"], "a-0-1.fif"),
        (["s-1.v2_raw.fif", "s-1.v2_raw-1.fif", "s-1.v2_raw-2.fif"], "s-2.v2_raw.fif"),
    ],
)
def test_part_that_is_given_by_number_is_not_another_recording(names, stranger, tmp_path):
    files = {name: part(n) for n, name in enumerate(names)}
    result = archived(files, {stranger: tiled.fif(-X)[MAIN]}, tmp_path)
    assert result.warnings == ()
    assert np.array_equal(stored(result), X)
    raw = eegzip.read_raw(result, verbose="error")
    assert np.allclose(raw.get_data() / 5e-7, X)


def test_renamed_recording_goes_on_in_its_own_parts(tmp_path):
    strangers = {"old-1.fif": part(1, values=-X, date=5)}
    files = {"new.fif": part(0, "old-1.fif"), "new-1.fif": part(1, "old-2.fif")}
    result = archived(files | {"new-2.fif": part(2)}, strangers, tmp_path)
    assert "'old-1.fif', but its next part is new-1.fif" in result.warnings[0]
    assert np.array_equal(stored(result), X)


def test_named_part_of_another_recording_is_left_out(tmp_path):
    result = archived({"a.fif": part(0, "b.fif")}, {"b.fif": part(1, date=5)}, tmp_path)
    assert "'b.fif', which belongs to another recording" in result.warnings[0]
    assert np.array_equal(stored(result), X[:, :1000])


@pytest.mark.parametrize(("kind", "count"), [(301, 2), (303, 500)])
def test_skips_move_the_start_and_leave_gaps(kind, count, tmp_path):
    late = tiled.fif_annotation(13, 13.5, "late")
    files = tiled.fif(X, skips={0: count, 4: count}, skip_kind=kind, more=late)
    result = through_archive(files, tmp_path)
    with eegzip.open(result) as rec:
        assert (rec.segments, rec.start.second) == ([(0, 4), (6, 14)], 8)
        assert rec.annotations == [(13, 0.5, "late")]
        assert np.array_equal(rec.read(start=6, physical=False), X[:, 1000:])
    raw = eegzip.read_raw(result, verbose="error")
    assert np.allclose(raw.get_data(start=1500) / 5e-7, X[:, 1000:])
    events = [(event["onset"], event["description"]) for event in raw.annotations]
    assert (raw.first_samp, events) == (500, [(6, "BAD_ACQ_SKIP"), (15, "late")])


def with_detour(back):
    """The tag at byte 56 leads to an annotation at the file's end, and that to byte `back`."""
    data = bytearray(tiled.fif(X)[MAIN])
    struct.pack_into(">i", data, 56 + 12, len(data))
    data += tiled.fif_annotation(1, 2, "added")
    struct.pack_into(">i", data, len(data) - 8, back)
    return {MAIN: bytes(data)}


def test_pointer_may_lead_back(tmp_path):
    result = through_archive(with_detour(76), tmp_path)
    assert result.warnings == ()
    with eegzip.open(result) as rec:
        assert np.array_equal(rec.read(physical=False), X)
        assert rec.annotations == [(1, 1, "added")]


def test_pointers_in_a_circle_are_refused(tmp_path):
    with pytest.raises(eegzip.InputError, match="not a recording"):
        through_archive(with_detour(56), tmp_path)


@pytest.mark.filterwarnings("ignore::eegzip.GapWarning")
@pytest.mark.parametrize(("dtype", "skips"), [(">i2", {}), (">f4", {1300: 250})])
def test_buffers_of_one_sample_need_no_tiles(dtype, skips, tmp_path, monkeypatch):
    monkeypatch.setattr("eegzip.container.limits.MAX_TILES", 10)
    files = tiled.fif(X, 1, dtype, skips)
    result = through_archive(files, tmp_path, block_samples=700)
    assert (result.warnings, result.samples) == ((), X.size)
    assert np.array_equal(stored(result), X)
    assert decode_archive(Path(result).read_bytes()) == files
    assert_reads_as_mne(tmp_path / "in" / MAIN, result)


@pytest.mark.parametrize("cut", [0, 59, 70])
def test_runs_of_buffers_read_as_single_ones_do(cut, tmp_path, monkeypatch):
    data = tiled.fif(X, 1, skips={1: 1, 2049: 3})[MAIN]
    path = make.write({MAIN: data[: len(data) - cut]}, tmp_path)
    with eegzip.open(path) as in_runs:
        monkeypatch.setattr("eegzip.formats.fif.splits.Split.comes_in_runs", lambda *_: False)
        with eegzip.open(path) as singly:
            assert np.array_equal(in_runs.read(), singly.read(), equal_nan=True)
