"""MFF folders whose files disagree or are flawed."""

from pathlib import Path

import numpy as np
import pytest
import synth
import synth_formats as make
import synth_tiled as tiled
from reference.container import decode_archive
from support import through_archive

import eegzip

# Three epochs, each of blocks of 100, 100 and 50 samples, with a second between them.
X = synth.eeg(3, 750)
ON_TIME = np.insert(X * 1.0, [250] * 250 + [500] * 250, np.nan, axis=1)
SEGMENTS = [(0, 1), (2, 3), (4, 5)]
EEG, ECG = slice(2), slice(2, 3)


def edited(name, old, new):
    files = tiled.mff(X, 3)
    assert old in files[f"rec.mff/{name}"]
    return files | {f"rec.mff/{name}": files[f"rec.mff/{name}"].replace(old, new)}


@pytest.mark.parametrize(
    ("shorter", "rows", "lost"),
    [
        ({(2, 2): 20}, ECG, [*range(230, 250)]),
        ({(2, 2): 1, (2, 5): 1}, ECG, [249, 749]),
        ({(1, 3): 30}, EEG, [*range(570, 600)]),
        ({(2, 2): 50}, ECG, [*range(200, 250)]),
        ({(1, 5): 50}, EEG, [*range(700, 750)]),
        ({(2, 4): 100}, ECG, [*range(500, 700)]),  # the other block of 100 may be either
        ({(1, n): 100 for n in range(4, 9)}, EEG, [*range(600, 1250)]),
    ],
)
def test_samples_keep_their_times_when_a_signal_file_lacks_some(shorter, rows, lost, tmp_path):
    files = tiled.mff(X, 3, shorter=shorter)
    result = through_archive(files, tmp_path)
    assert result.warnings[0].startswith(f"rec.mff/signal{next(iter(shorter))[0]}.bin")
    assert decode_archive(Path(result).read_bytes()) == files
    expected = ON_TIME.copy()
    expected[rows, lost] = np.nan
    for source in (result, tmp_path / "in/rec.mff"):
        with eegzip.open(source) as rec:
            assert rec.segments == SEGMENTS
            assert np.array_equal(rec.read(), expected, equal_nan=True)
    raw = eegzip.read_raw(result, verbose="error")
    held = ~np.isnan(expected)
    assert np.allclose(raw.get_data(["E1", "E2", "ECG"])[held] * 1e6, expected[held], atol=1e-3)


def test_later_epochs_keep_their_times_when_all_files_lack_a_block(tmp_path):
    result = through_archive(tiled.mff(X, 3, shorter={(1, 2): 50, (2, 2): 50}), tmp_path)
    assert "epochs.xml and signal1.bin disagree" in result.warnings[0]
    with eegzip.open(result) as rec:
        assert np.array_equal(rec.read(start=2), ON_TIME[:, 500:], equal_nan=True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"<lastBlock>9", b"<lastBlock>7"),
        (b"<lastBlock>9", b"<lastBlock>12"),
        (b"<endTime>1000000", b"<endTime>800000"),
        (b"</epochs>", b""),
    ],
)
def test_stale_list_of_epochs_keeps_its_pauses(old, new, tmp_path):
    with eegzip.open(make.write(edited("epochs.xml", old, new), tmp_path)) as rec:
        assert np.array_equal(rec.read(), ON_TIME, equal_nan=True)


@pytest.mark.parametrize(
    "flaw",
    [
        b"<event><label>caf\xe9</label></event>",
        b"<event><label>a & b < c</label></event>",
        b"<event><beginTime>2021-03-02T04:0",
        b"<event><beginTime>noon</beginTime></event>",
        b"\0\0\0",
    ],
)
@pytest.mark.parametrize("before", [b"<event>", b"</eventTrack>"])
def test_flaw_in_an_event_track_costs_no_other_event(flaw, before, tmp_path):
    result = through_archive(edited("Events_A.xml", before, flaw + before), tmp_path)
    assert "Events_A.xml" in result.warnings[0]
    with eegzip.open(result) as rec:
        assert rec.annotations == [(0.2, 0.004, "stim")]
