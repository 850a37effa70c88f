"""Salvage says what was really lost, and second copies keep a damaged recording readable."""

import re
from pathlib import Path

import archives
import numpy as np
import pytest
import synth
import synth_formats as make
import synth_tiled as tiled
from support import contents, read_by_mne

import eegzip
from eegzip.archive.job import Job
from eegzip.archive.salvage import salvage

X = np.abs(synth.eeg(3, 6000)) + 1  # so that only a lost sample is zero
LONG = np.abs(synth.eeg(8, 100_000, 4000)) + 1
AS_MATLAB = {"chunks": (1000, 2), "compression": 3}
RECORDINGS = {
    "edf": lambda: {"rec.edf": synth.edf_plus(X, 24)},
    "mixed rates": lambda: {"rec.edf": synth.edf([X[0], X[1, :3000], X[2]], 24)},
    "gzip": lambda: make.gzipped({"rec.edf": synth.edf_plus(X, 24)}),
    "wfdb 212": lambda: make.wfdb(X, 212),
    "a file for each signal": lambda: make.wfdb(X, per_file=1),
    "vectorized": lambda: make.brainvision(X, orientation="VECTORIZED"),
    "eeglab": lambda: make.eeglab(X),
    "eeglab 7.3": lambda: tiled.mat_7_3(
        {"EEG": make.eeglab_fields(X, embedded=True) | {"icaact": X * 0.3}}, "rec.set", **AS_MATLAB
    ),
    "fif with a pause": lambda: tiled.fif(X, skips={5: 3}),
    "nihon kohden": lambda: tiled.nihon_kohden(X, 2),
}


def zero(archive, *spans):
    data = bytearray(Path(archive).read_bytes())
    for span in spans:
        data[span.start : span.stop] = bytes(len(span))
    Path("bad.EEGzip").write_bytes(data)


@pytest.mark.parametrize("name", RECORDINGS)
def test_reported_seconds_and_share_are_what_was_lost(name, here, small_limits):
    main = make.write(RECORDINGS[name](), here / "in")
    data = eegzip.compress_file(main, "a.EEGzip", block_samples=2000).output.read_bytes()
    parts = archives.split(data)
    frames = [range(at.start, at.stop + len(more)) for tag, _, at, more in parts if tag == b"F"]
    frames = [span for span in frames if len(span) > 1000]
    for number, span in enumerate([frames[0], frames[-1][-300:-290]]):
        zero("a.EEGzip", span)
        Path(str(number)).mkdir()
        losses = salvage(Path("bad.EEGzip"), output := Path(str(number), main.name), Job()).losses
        lost, counts, times = [], [], []
        with eegzip.open(main) as plain, eegzip.open(output) as saved:
            for n, signal in enumerate(plain.signals):
                (old,), (new,) = (rec.read([n]) for rec in (plain, saved))
                is_lost = (old != new) & ~np.isnan(old)
                lost.append(is_lost.sum())
                counts.append(signal.samples)
                times += [
                    (at / signal.rate, (at + 1) / signal.rate) for at in np.nonzero(is_lost)[0]
                ]
        assert losses.lost_share == pytest.approx(sum(lost) / sum(counts), abs=0.01)
        assert bool(losses.other) == (not times)  # another matrix was hit
        if times:
            (stretch,) = losses.times
            assert stretch[:2] == pytest.approx((min(times)[0], max(times)[1]), abs=0.02)
            assert stretch.signals == np.count_nonzero(lost)


@pytest.mark.parametrize("write", [tiled.fif, make.eeglab], ids=["fif", "eeglab"])
def test_second_copies_keep_a_recording_readable_without_either_end(write, cli, here):
    main = make.write(write(LONG), here / "in")
    data = eegzip.compress_file(main, "a.EEGzip", block_samples=20_000).output.read_bytes()
    for number, span in enumerate([range(4096), range(len(data) - 4096, len(data))]):
        zero("a.EEGzip", span)
        Path(str(number)).mkdir()
        said = cli("salvage", "bad.EEGzip", "-o", output := Path(str(number), main.name), code=3)
        old, new = (read_by_mne(path).get_data() for path in (main, output))
        share = float(re.search(r"recovered ([\d.]+)% of the samples", said.stdout)[1])
        assert 80 <= share == pytest.approx(100 * (old == new).mean(), abs=0.1)
        assert "bytes" not in said.stderr


@pytest.mark.parametrize("length", [2000, 20_000, 60_000])
def test_second_copies_add_little_to_a_small_archive(length, here):
    main = make.write(tiled.mff(LONG[:, :length]), here)
    data = eegzip.compress_file(main).output.read_bytes()
    copies = sum(map(len, archives.spans(data, b"f") + archives.spans(data, b"h")))
    assert copies <= 0.002 * (len(data) - copies)
    assert copies or length < 60_000


def test_salvage_says_when_the_output_cannot_be_opened(cli, here):
    cli("compress", make.write(tiled.fif(X), here), "-o", "a.EEGzip")
    zero("a.EEGzip", archives.spans(Path("a.EEGzip").read_bytes(), b"F")[0])
    said = cli("salvage", "bad.EEGzip", "-o", "out.fif", code=3)
    assert "recovered all of the samples; the output cannot be opened" in said.stdout
    assert "no second copy" in said.stderr
    assert int(re.search(r"lost ([\d,]+) bytes", said.stderr)[1].replace(",", "")) < 2000


def test_salvage_says_when_no_sample_is_back(cli, recording):
    cli("compress", "rec.edf")
    zero("rec.EEGzip", *archives.spans(Path("rec.EEGzip").read_bytes(), b"F"))
    said = cli("salvage", "bad.EEGzip", "-o", "out.edf", code=3)
    assert "recovered none of the samples" in said.stdout
    assert "lost 00:00:00-00:00:20 (20 s) in every signal" in said.stderr
    assert "no sample" in cli("salvage", "bad.EEGzip", "-qfo", "out.edf", code=3).stderr


def test_intact_file_of_a_damaged_recording_comes_back_exactly(cli, here):
    files = make.eeglab(X, deflate=make.as_matlab_deflates)
    cli("compress", make.write(files, here / "in"), "-o", "a.EEGzip")
    zero("a.EEGzip", archives.spans(Path("a.EEGzip").read_bytes(), b"F")[-1])
    Path("out").mkdir()
    cli("salvage", "bad.EEGzip", "-o", "out/rec.set", code=3)
    assert contents("out")["rec.set"] == files["rec.set"]


def test_golden_second_copies_stand_in_for_their_frames(cli):
    golden = Path(__file__).parent.parent / "golden" / "second-copies.EEGzip"
    frames = archives.spans(golden.read_bytes(), b"F")
    zero(golden, range(frames[0].stop), frames[-1])
    assert "recovered whole\n" in cli("salvage", "bad.EEGzip", "-o", "rec.fif").stdout
