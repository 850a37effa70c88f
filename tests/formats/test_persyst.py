"""The times of Persyst headers, however they are spelled."""

from datetime import datetime

import numpy as np
import pytest
import synth
import synth_formats as make
import synth_tiled as tiled
from support import through_archive

import eegzip
from eegzip.reading.stored import Stored

X = synth.eeg(3, 2500)
COMMENT = b"0.2,0.1,0,100,Spike, left"


def opened(folder, *changes, times=""):
    """The recording, and its warnings."""
    files = tiled.persyst(X)
    for old, new in changes:
        files = make.edited(files, old, new.encode())
    files["rec.lay"] += "\n".join(["[SampleTimes]", *times.split()]).encode()
    stored = Stored(make.write(files, folder))
    return eegzip.Recording(stored), " ".join(stored.description.warnings)


@pytest.mark.parametrize(
    ("day", "clock"),
    [
        *((day, "14:37:48") for day in ("19.12.2014", "19-Dec-2014", "19-DEC-14", "2014.12.19")),
        *((day, "14:37:48") for day in ("12/19/14", "19/12/2014", "December 19, 2014", "20141219")),
        *(("2014-12-19", clock) for clock in ("2:37:48 PM", "2:37:48\u202fp.m.", "14.37.48")),
    ],
)
def test_spellings_of_the_start(day, clock, tmp_path):
    rec, warnings = opened(tmp_path, (b"03/02/2021", day), (b"04:05:06", clock))
    assert (rec.start, warnings) == (datetime(2014, 12, 19, 14, 37, 48), "")


@pytest.mark.parametrize(
    ("day", "start", "warning"),
    [("03-02-2021", datetime(2021, 2, 3, 4, 5, 6), "ambiguous"), ("soon", None, "cannot be read")],
)
def test_doubtful_date_gets_a_warning(day, start, warning, tmp_path):
    rec, warnings = opened(tmp_path, (b"03/02/2021", day))
    assert rec.start == start
    assert all(word in warnings for word in ("rec.lay", day, warning))


@pytest.mark.parametrize(
    ("line", "gain", "is_ambiguous"),
    [
        ("3,730,0,504,0,65536,a, b", "0,5", False),
        ("3,730,0,504,0,65536,a, b", "0.5", True),
        ("3,730,0.504,0,65536,a, b", "0.5", False),
        ("3.730,0,504,0,65536,a, b", "0.5", True),
    ],
)
def test_decimal_commas(line, gain, is_ambiguous, tmp_path):
    changes = (b"=0.5", f"={gain}"), (COMMENT, line), (b"03/02/2021", "02.03.2021")
    rec, warnings = opened(tmp_path, *changes)
    assert (rec.annotations, rec.signals[0].gain) == ([(3.73, 0.504, "a, b")], 0.5)
    assert ("ambiguous" in warnings) == is_ambiguous


@pytest.mark.parametrize(
    ("times", "microsecond"),
    [("0=14706.360", 360_000), ("0=14706,36", 360_000), ("250=14707.5", 500_000), ("0=0", 0)],
)
def test_sample_times_give_the_fraction_of_the_start(times, microsecond, tmp_path):
    rec, warnings = opened(tmp_path, (b"03/02/2021", "2021.03.02"), times=times)
    assert (rec.start, warnings) == (datetime(2021, 3, 2, 4, 5, 6, microsecond), "")


@pytest.mark.parametrize(
    ("times", "pause"),
    [
        ("1250=4", 0),
        ("1250=4.001 9000=500", 0),
        ("1250=604", 600),
        ("1250=4.200", 0.2),
        ("1250=86404.500", 0.5),
        ("1250=50004", 50_000),
    ],
)
def test_pause_is_a_gap_and_moves_later_comments(times, pause, tmp_path):
    changes = (b"04:05:06", "23:59:59"), (COMMENT, "6.0,1.0,0,100,late")
    rec, warnings = opened(tmp_path, *changes, times=f"0=86399.000 {times}")
    assert (len(rec.segments), warnings) == (1 + bool(pause), "")
    assert np.array_equal(rec.read(start=5 + pause, physical=False), X[:, 1250:])
    assert rec.annotations == [(pytest.approx(6 + pause), 1, "late")]


def test_read_raw_says_that_mne_leaves_pauses_out(tmp_path):
    files = make.edited(tiled.persyst(X), b"[Comm", b"[SampleTimes]\n0=14706\n1250=14800\n[Comm")
    with pytest.warns(eegzip.GapWarning, match="pauses"):
        raw = eegzip.read_raw(through_archive(files, tmp_path), verbose="error")
    assert np.allclose(raw.get_data() * 2e6, X)
