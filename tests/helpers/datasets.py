"""Whole datasets, and what must be the same in a copy of one."""

import os
import shutil
import stat
import subprocess
from pathlib import Path

import pytest
import synth
import synth_formats as make
import synth_tiled

import eegzip

MANIFEST = "eegzip-manifest.txt"


def write_mixed(folder):
    samples = synth.eeg(3, 1000)
    edf = synth.edf_plus(samples, 10)
    files = {"README": b"About", "empty.tsv": b"", ".hidden": b".", "void": None}
    make.write(
        files | {"a.edf": edf, "a.json": b"{}", "a.bdf": synth.edf(samples, 5, bdf=True)}, folder
    )
    make.write(make.brainvision(samples) | {"rec.tsv": b"onset\n"}, folder / "sub/eeg")
    make.write(synth_tiled.mff(samples), folder / "sub")
    make.write(make.mat({"val": samples * 1.0}, make.as_matlab_deflates), folder / "mat")
    wfdb = make.wfdb(samples)
    make.write(wfdb | {"twin.hea": wfdb["rec.hea"], "rec.atr": b"\1\2"}, folder / "wfdb")
    eegzip.compress_file(folder / "a.edf", folder / "a.EEGzip", max_error=3)
    (folder / "torn.EEGzip").write_bytes((folder / "a.EEGzip").read_bytes()[:200])
    for number, path in enumerate(sorted(folder.rglob("*"))):
        modes = (0o750, 0o755, 0o700) if path.is_dir() else (0o640, 0o644, 0o600)
        path.chmod(modes[number % 3])
        os.utime(path, (10**9 + 2 * number,) * 2)
    return folder


def write_bids(folder):
    """Two subjects, one in each of the formats that BIDS prefers."""
    import mne
    import mne_bids

    info = mne.create_info(["Fz", "Cz", "Pz"], 250, "eeg")
    info["line_freq"] = 50
    for number, kind in enumerate(["BrainVision", "EDF"], 1):
        raw = mne.io.RawArray(synth.eeg(3, 5000, seed=number) * 1e-7, info, verbose="error")
        raw.set_annotations(mne.Annotations([2], [1], ["go"]))
        options = {"format": kind, "allow_preload": True, "event_id": {"go": 1}}
        mne_bids.write_raw_bids(raw, bids_path(folder, number), **options, verbose="error")
    return folder


def bids_path(root, subject):
    import mne_bids

    return mne_bids.BIDSPath(f"0{subject}", task="rest", datatype="eeg", root=root)


def annex(folder):
    """As DataLad keeps it: each data file is a link into .git/annex. Returns a way to run git."""
    if not shutil.which("git-annex"):
        pytest.skip("git-annex is not installed")

    def git(*arguments):
        who = ["-c", "user.name=test", "-c", "user.email=test@invalid", "-c", "commit.gpgsign=0"]
        subprocess.run(["git", *who, *arguments], cwd=folder, check=True, capture_output=True)

    git("init")
    git("annex", "init")
    git("-c", "annex.largefiles=include=*.eeg or include=*.edf or include=*.vmrk", "annex", "add")
    git("commit", "-m", "Add the dataset")
    return git


def held(mirror):
    """The files of a mirror, without its manifest."""
    found = (path for path in Path(mirror).rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(mirror).as_posix(): path.read_bytes() for path in found}


def snapshot(folder):
    """The content, the permissions and the time of all that lies outside .git, through links."""
    paths = (path for path in Path(folder).rglob("*") if ".git" not in path.parts)
    return {
        path.relative_to(folder).as_posix(): (
            None if path.is_dir() else path.read_bytes(),
            stat.S_IMODE(path.stat().st_mode),
            path.stat().st_mtime_ns,
        )
        for path in paths
    }
