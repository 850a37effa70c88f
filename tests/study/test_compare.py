"""`eegzip compare`."""

import csv
import json
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
import synth
from support import prd

import eegzip

# The second half is far easier to code, as a seizure is.
TIME = np.arange(8000)
X = np.where(TIME < 4000, synth.noise(2, 8000, 10), np.rint(500 * np.sin(TIME / 9))).astype(int)


@pytest.fixture(
    params=["--max-error 3", "--max-error 3 --method classic", "--method subband --prd 4"]
)
def restored(request, cli):
    notes = [synth.stamp(0, (10, 10, "=seizure")), *map(synth.stamp, range(1, 20))]
    Path("rec.edf").write_bytes(synth.edf(X, 20, notes={2: notes}))
    cli("compress", "rec.edf", "--block-samples", 3000, *request.param.split())
    with eegzip.open("rec.EEGzip") as rec:
        return rec.read(physical=False)


def test_each_channel_has_its_ratio_and_errors(restored, cli):
    facts = json.loads(cli("compare", "rec.edf", "rec.EEGzip", "--json").stdout)
    columns = {
        key: np.array([row[key] for row in facts["channels"]]) for key in facts["channels"][0]
    }
    errors = (restored - X) * 1000 / 65535
    assert np.allclose(columns["prd"], prd(X, restored))
    assert np.allclose(columns["rmse"], np.sqrt(np.mean(errors**2, axis=1)))
    assert np.allclose(columns["max_error"], np.abs(errors).max(axis=1))
    assert 0 < Path("rec.EEGzip").stat().st_size - sum(16_000 / columns["ratio"]) < 600
    assert f"{columns['prd'][1]:.3f}" in cli("compare", "rec.edf", "rec.EEGzip").stdout


def test_segments_and_annotated_spans(restored, cli):
    flags = ["--per-segment", "--channels", "S1", "--prd-baseline", "zero", "--span", 1, 2, "mine"]
    rows = list(csv.DictReader(cli("compare", "rec.edf", "rec.EEGzip", *flags).stdout.splitlines()))
    assert [(row["start"], row["stop"]) for row in rows[:3]] == [
        ("0", "8"),
        ("8", "16"),
        ("16", "20"),
    ]
    assert [row["annotation"] for row in rows[3:]] == ["'=seizure", "mine", ""]
    for row, span in (
        (rows[1], slice(3200, 6400)),
        (rows[3], slice(4000, None)),
        (rows[4], slice(400, 800)),
    ):
        assert float(row["prd"]) == pytest.approx(prd(X[1, span], restored[1, span], 0)[0])
    assert float(rows[3]["ratio"]) > 1.5 * float(rows[5]["ratio"])


def test_lossless_archive_plot_and_wrong_pairs(cli, recording):
    cli("compress", "rec.edf")
    assert "lossless" in cli("compare", "rec.edf", "rec.EEGzip", "--plot", "a.png").stdout
    assert matplotlib.image.imread("a.png").std() > 0.05
    assert "give the original first" in cli("compare", "rec.EEGzip", "rec.edf", code=3).stderr
    Path("other.edf").write_bytes(synth.edf(X, 20))
    assert "signals differ" in cli("compare", "other.edf", "rec.EEGzip", code=3).stderr
