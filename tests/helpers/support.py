"""Small helpers that several test files use."""

import time
from pathlib import Path

import defusedxml.ElementTree  # noqa: F401 (MNE 1.12 forgets to)
import mne
import numpy as np
import synth_formats

import eegzip


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def contents(folder, pattern="*"):
    found = (path for path in Path(folder).rglob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def tree(folder):
    """As `contents`, with None for each folder."""
    folders = (path for path in Path(folder).rglob("*") if path.is_dir())
    return contents(folder) | {path.relative_to(folder).as_posix(): None for path in folders}


def read_by_mne(path, **options):
    readers = {".raw": mne.io.read_raw_egi, ".EEG": mne.io.read_raw_nihon}
    return readers.get(path.suffix, mne.io.read_raw)(path, preload=True, verbose="error", **options)


def assert_reads_as_mne(path, archive, **options):
    theirs = read_by_mne(path, **options)
    with mne.use_log_level("error"):
        ours = eegzip.read_raw(archive)
        assert not ours.preload
        assert (ours.ch_names, ours.info["sfreq"]) == (theirs.ch_names, theirs.info["sfreq"])
        assert np.array_equal(ours.get_data(), theirs.get_data(), equal_nan=True)
        middle = {"picks": ours.ch_names[::-2], "start": ours.n_times // 2}
        if path.suffix != ".edf":  # where MNE resamples a piece otherwise than the whole
            assert np.array_equal(
                ours.get_data(**middle), theirs.get_data(**middle), equal_nan=True
            )
    assert ours.first_samp == theirs.first_samp
    assert mne.utils.object_diff(ours.info, theirs.info) == ""
    assert list(ours.annotations.description) == list(theirs.annotations.description)
    assert np.allclose(ours.annotations.onset, theirs.annotations.onset, atol=1e-5)
    assert np.allclose(ours.annotations.duration, theirs.annotations.duration, atol=1e-5)


def prd(original, restored, baseline=None):
    original = np.atleast_2d(original).astype(float)
    centred = original - (original.mean(axis=1, keepdims=True) if baseline is None else baseline)
    return 100 * np.linalg.norm(original - restored, axis=1) / np.linalg.norm(centred, axis=1)


def through_archive(files, folder, **settings):
    """Compress, restore elsewhere, compare, and return the result of compressing."""
    main = synth_formats.write(files, folder / "in")
    result = eegzip.compress_file(main, folder / "a.EEGzip", **settings)
    (folder / "out").mkdir()
    eegzip.decompress_file(result, folder / "out" / main.name)
    assert tree(folder / "out") == files
    return result
