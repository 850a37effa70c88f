"""Training, the sweeps and the picture of a dump."""

import csv
import re
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
import synth
from scipy.signal import lfilter
from systems import IS_WINDOWS

import eegzip
from eegzip.methods import classic
from eegzip.settings.config import load_settings
from eegzip.study import trial
from eegzip.study.grid import load_grid


def write(name, poles, seed):
    noise = np.random.default_rng(seed).normal(0, 10, (2, 3000))
    signals = [*np.rint(lfilter([1], poles, noise)), np.zeros(3000)]
    Path("data").mkdir(exist_ok=True)
    Path("data", name).write_bytes(synth.edf(signals, 10, label=["C3..", "<b>", "Flat"]))


STEM = "i" if IS_WINDOWS else "<i>"  # markup, where a name can hold it


@pytest.fixture
def data(here):
    for seed in range(3):
        write(f"{STEM}{seed}.edf", [1, -1.5, 0.7], seed)
    Path("data/cut.edf").write_bytes(synth.edf(synth.eeg(), 20)[:300])
    Path("grid.toml").write_text("order = [1, 2]\nstep = [1e-4]\ncontexts = [1, 4]")


def table(name):
    with open(f"out/{name}.csv", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("combination", [3, 5])
def test_trained_configuration_needs_no_first_pass(combination, cli, data, round_trip, monkeypatch):
    result = cli("train", "data", "-o", "trained.toml", "--order", 2)
    assert ("trained on 6 signals" in result.stdout, "cut.edf" in result.stderr) == (True, True)
    trained = load_settings("trained.toml")
    assert trained.coefficients == pytest.approx((1.5, -0.7), abs=0.03)
    assert trained.eta == pytest.approx(1e-4 / 885, rel=0.15)
    content = Path(f"data/{STEM}0.edf").read_bytes()
    fitted = round_trip(content, method="classic", order=2).archive_bytes
    monkeypatch.delattr(classic, "levinson_durbin")
    monkeypatch.delattr(classic.contexts, "equal_population_thresholds")
    assert (
        round_trip(content, config="trained.toml", combination=combination).archive_bytes
        < 1.03 * fitted
    )


def test_nothing_to_train_on_is_an_error(cli, here):
    assert "no recording" in cli("train", ".", "-o", "t.toml", code=3).stderr
    Path("flat.edf").write_bytes(synth.edf(np.zeros((2, 500)), 5))
    assert "flat" in cli("train", ".", "-o", "t.toml", code=3).stderr
    cli("train", "nowhere", "-o", "t.toml", code=1)


def test_study_measures_real_archives(cli, data):
    cli("study", "data", "-o", "out", "--config", "grid.toml")
    paths = sorted(Path("data").glob(f"{STEM}*"))
    for row in table("methods")[1:]:
        sizes = [eegzip.compress_file(p, "a", method=row["method"], force=True) for p in paths]
        assert float(row["bits"]) == pytest.approx(
            np.mean([s.bits_per_sample for s in sizes]), 1e-5
        )
    assert [row["method"] for row in table("methods")] == ["zip", "classic", "multichannel"]
    assert float(table("order")[0]["bits"]) > float(table("order")[1]["bits"]) + 0.05
    assert (len(table("combinations")), len(table("k")), len(table("coders"))) == (5, 8, 2)
    off, on = (float(row["bits"]) for row in table("bias_predictors")[:2])
    assert on < off - 0.1
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert {f"{name}.csv" for name in re.findall(r'href="(\w+).csv"', page)} == {
        p.name for p in Path("out").glob("*.csv")
    }
    assert page.count("data:image/png") >= 5
    assert not re.search(r"https?:|<i>|<script", page)
    cli("study", "data", "-o", "out", code=1)


def test_trained_combinations_are_scored_on_other_recordings(cli, here):
    write("slow.edf", [1, -0.95], 0)
    write("fast.edf", [1, 0.95], 1)
    cli("study", "data", "-o", "out", "--channels", "C3")
    bits = [float(row["bits"]) for row in table("combinations")]
    # With its own coefficients in the mean, a recording would lose 1.7 bits, not 2.6.
    assert bits[4] > bits[3] + 2.3


def test_one_recording_has_no_trained_rows(cli, data):
    cli("study", f"data/{STEM}0.edf", "-o", "out", "--config", "grid.toml", "--channels", "0,1")
    assert [row["combination"][0] for row in table("combinations")] == ["1", "2", "4"]


def test_study_stops_if_an_archive_does_not_decode(cli, data, monkeypatch):
    real = trial.read_archive.__globals__["decode_block"]
    monkeypatch.setitem(trial.read_archive.__globals__, "decode_block", lambda *a: real(*a)[::-1])
    assert "SHA-256" in cli("study", "data", "-o", "out", code=3).stderr


def test_grid_file(cli, data):
    assert load_grid(Path(__file__).parents[2] / "configs/study.toml") == load_grid(None)
    Path("grid.toml").write_text("order = [0]")
    assert (
        "grid.toml: order = 0"
        in cli("study", "data", "-o", "o", "--config", "grid.toml", code=2).stderr
    )
    assert (
        "no signal 'Oz'" in cli("study", "data", "-o", "o", "--channels", "Oz", "-q", code=2).stderr
    )


@pytest.mark.parametrize("flags", [["--method", "classic"], [], ["--live"]])
def test_plot_draws_a_dumped_channel(flags, cli, recording):
    cli("compress", "rec.edf", "--debug-dir", "dump", "--debug-channels", "1,3", *flags)
    for name, channel in {
        "first": [],
        "label": ["--channel", "s3"],
        "number": ["--channel", 3],
    }.items():
        cli("plot", "dump", "-o", f"{name}.png", *channel)
    first, label, number = (
        matplotlib.image.imread(f"{n}.png") for n in ("first", "label", "number")
    )
    assert np.array_equal(label, number)
    assert (first != label).mean() > 0.02
    assert "1 'S1', 3 'S3'" in cli("plot", "dump", "-o", "x.png", "--channel", 0, code=2).stderr
    cli("plot", "dump", "-o", "x.png", "--start", 5000, code=2)
    cli("plot", ".", "-o", "x.png", code=3)
