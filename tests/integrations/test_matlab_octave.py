"""The .m files in real Octave, which starts once. Stand-ins take the place of EEGLAB."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import synth
import synth_formats
from click.testing import CliRunner
from systems import IS_WINDOWS

import eegzip
from eegzip.cli import main

OCTAVE = shutil.which("octave-cli")
ODD = "a 'b' $HOME %PATH% & `c`; é" + ("" if IS_WINDOWS else ' "d"')
X = synth.eeg(3, 300)
FLOATS = synth.with_oddities(synth.floats(1000))


def write_archives(folder):
    stamps = [synth.stamp(0, (0.5, 0.25, "go")), synth.stamp(1), synth.stamp(9, (9.1, 0, "stop"))]
    fields = {"label": ["S0", 'µ "$a" %s\'&é', "slow"], "unit": "mV", "reserved": "EDF+D"}
    (folder / "a.edf").write_bytes(synth.edf([*X[:2], X[2, :3]], 3, notes={3: stamps}, **fields))
    eegzip.save(folder / "floats.EEGzip", FLOATS, rate=256)
    for name, samples in {"renamed": X, "refused": X[:1]}.items():
        source = synth_formats.write(synth_formats.eeglab(samples), folder / name)
        eegzip.compress_file(source, folder / f"{name}.EEGzip")
    archive = eegzip.compress_file(folder / "a.edf", folder / f"{ODD}.EEGzip").output
    flags = ["--channels", "1,0", "--start", "0.5", "--stop", "9.25"]
    CliRunner().invoke(main, ["extract", str(archive), *flags, "-o", str(folder / "window.mat")])
    return archive


def run_octave(here):
    """The command, the temporary folder and an archive have names that a shell would spoil."""
    (here / "odd.txt").write_text(ODD, "utf-8")
    temporary, command = here / ODD / "temporary", here / ODD / "command"
    temporary.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m eegzip "$@"\n')
    command.chmod(0o700)
    variables = {
        "FUNCTIONS": CliRunner().invoke(main, ["matlab-path"]).stdout.strip(),
        "EEGZIP_COMMAND": "" if IS_WINDOWS else str(command),
        **dict.fromkeys(["TMPDIR", "TMP"], str(temporary)),
    }
    script = Path(__file__).with_name("octave") / "calls.m"
    subprocess.run([OCTAVE, "--norc", script], cwd=here, env=os.environ | variables, check=True)
    assert not list(temporary.iterdir())
    return scipy.io.loadmat(here / "out.mat", simplify_cells=True)


@pytest.mark.skipif(not OCTAVE, reason="Octave is not installed")
def test_octave_gets_what_python_does(here):
    """One test, so that parallel runs too start Octave only once."""
    (here / ODD).mkdir()
    with eegzip.open(write_archives(here / ODD)) as rec:
        values = rec.read([0, 1])
    out = run_octave(here)
    check_read(out, values)
    check_fieldtrip(out, values)
    check_eeglab(out, values)
    check_messages(out)


def check_read(out, values):
    whole, window = out["whole"], out["window"]
    assert np.array_equal(whole["data"], values, equal_nan=True)
    assert (whole["segments"].tolist(), list(whole["samples"])) == ([[0, 2], [9, 10]], [1000] * 2)
    assert [tuple(e.values()) for e in whole["events"]] == [(0.5, 0.25, "go"), (9.1, 0, "stop")]
    assert np.array_equal(window["data"], values[::-1, 50:925], equal_nan=True)
    assert (window["start"], window["clock_time"]) == (0.5, "2021-03-02T04:05:06")
    assert np.array_equal(out["floats"]["data"], FLOATS[1, 10:20], equal_nan=True)
    assert out["label_is_kept"]
    assert out["mat_is_the_same"]


def check_fieldtrip(out, values):
    hdr = out["hdr"]
    sizes = [hdr[key] for key in ("Fs", "nChans", "nSamples", "nSamplesPre", "nTrials")]
    assert sizes == [100, 2, 1000, 0, 1]
    assert (list(hdr["label"]), list(hdr["chanunit"])) == ([2, 1], ["mV", "mV"])
    assert np.array_equal(out["dat"], values[::-1, 100:902], equal_nan=True)
    events = [(e["type"], e["sample"], e["duration"]) for e in out["evt"]]
    assert events == [("annotation", 51, 25), ("gap", 201, 700), ("annotation", 911, 0)]
    assert out["evt"][0]["value"] == "go"


def check_eeglab(out, values):
    eeg = out["eeg"]
    assert np.array_equal(eeg["data"], 1000 * values[0, ~np.isnan(values[0])])
    sizes = [eeg[key] for key in ("nbchan", "pnts", "trials", "srate", "xmax")]
    assert (sizes, eeg["times"][-1]) == ([1, 300, 1, 100, 2.99], 2990)
    assert eeg["chanlocs"] == {"labels": "S0"}
    events = [(e["type"], e["latency"], e["duration"]) for e in eeg["event"]]
    assert events == [("go", 51, 25), ("boundary", 200.5, 700), ("stop", 211, 0)]
    assert out["history_repeats_it"]
    assert np.array_equal(out["set"]["data"], X)
    assert (out["set"]["filepath"].size, out["set"]["saved"]) == (0, "no")
    assert out["menu"] == "7 import data <[EEG, LASTCOM] = pop_eegzip;>"


def check_messages(out):
    assert out["warning_id"] == "eegzip:warning"
    assert "%PATH%" in out["warning"]
    assert "pauses" in out["warning"]
    missing, refused, unpaired, no_command = out["errors"]
    assert missing.startswith("eegzip:environment eegzip: 100%d.EEGzip: No such file")
    assert refused == "EEGLAB:refused not this one"
    assert unpaired.startswith("eegzip:usage")
    assert no_command.startswith("eegzip:command")
    assert "setenv('EEGZIP_COMMAND'" in no_command
