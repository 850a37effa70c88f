"""`read_raw` in the hands of MNE and of MNE-BIDS."""

import pickle

import mne
import mne_bids
import numpy as np
import pytest
import synth
import synth_formats as make
import synth_tiled as tiled
from support import assert_reads_as_mne, through_archive

import eegzip

X = synth.eeg(3, 1000)
RECORDINGS = {
    "EDF": {"rec.edf": synth.edf_plus(synth.eeg(), 20)},
    "BrainVision": make.brainvision(X),
    "WFDB": make.wfdb(X),
}


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def write_bids(raw, root, **options):
    """Returns what MNE-BIDS reads back."""
    path = mne_bids.BIDSPath("01", task="rest", datatype="eeg", root=root)
    return mne_bids.read_raw_bids(mne_bids.write_raw_bids(raw, path, **options))


@pytest.mark.parametrize(("name", "preload"), [("EDF", 0), ("BrainVision", 0), ("BrainVision", 1)])
def test_mne_bids_writes_an_archive(name, preload, tmp_path):
    raw = eegzip.read_raw(through_archive(RECORDINGS[name], tmp_path), preload=bool(preload))
    with pytest.raises(ValueError, match="allow_preload=True"):
        write_bids(raw, tmp_path / "bids")
    written = write_bids(raw, tmp_path / "bids", allow_preload=True, format="BrainVision")
    assert np.allclose(written.get_data(), raw.get_data(), rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("name", ["EDF", "BrainVision"])
def test_mne_bids_copies_a_plain_recording(name, tmp_path):
    raw = eegzip.read_raw(make.write(RECORDINGS[name], tmp_path))
    assert np.array_equal(write_bids(raw, tmp_path / "bids").get_data(), raw.get_data())


@pytest.mark.skipif(not mne.utils.check_version("mne", "1.13"), reason="MNE has no such cache")
@pytest.mark.parametrize("name", RECORDINGS)
def test_preload_auto_decodes_once(name, tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_CACHE_DIR", str(tmp_path / "cache"))
    archive = through_archive(RECORDINGS[name], tmp_path)
    for _ in range(2):
        raw = eegzip.read_raw(archive, preload="auto")
        assert np.array_equal(raw.get_data(), eegzip.read_raw(archive).get_data())
    assert len([*tmp_path.glob("cache/*/*.data")]) == 1


@pytest.mark.parametrize("name", RECORDINGS)
def test_raw_pickles_and_outlives_its_file(name, tmp_path):
    archive = through_archive(RECORDINGS[name], tmp_path)
    raw = pickle.loads(pickle.dumps(eegzip.read_raw(archive, preload=True)))
    raw.filenames = [tmp_path / "deleted.EEGzip"]
    assert raw.crop(0, 1).times[-1] == 1


def test_shielded_recording_needs_consent_as_in_mne(tmp_path):
    archive = through_archive(tiled.fif(X, raw_kind=119), tmp_path)
    with pytest.raises(ValueError, match="allow_maxshield"):
        eegzip.read_raw(archive)
    raw = eegzip.read_raw(archive, allow_maxshield="yes")
    assert raw.info["maxshield"]
    assert np.allclose(raw.get_data() / 5e-7, X)


@pytest.mark.filterwarnings("ignore:.*negative or unreadable duration")
def test_event_of_negative_duration_costs_no_other(tmp_path):
    fields = make.eeglab_fields(X, embedded=True)
    fields["event"]["duration"][0] = -16.0
    raw = eegzip.read_raw(through_archive(make.mat({"EEG": fields}), tmp_path))
    events = [(event["onset"], event["duration"]) for event in raw.annotations]
    assert events == [(0.2, 0), (0.4, 0)]
    assert np.allclose(raw.get_data() * 1e6, X)


def test_renamed_set_reads_the_data_file_of_its_archive(tmp_path):
    files = make.eeglab(X)
    archive = through_archive({"b.set": files["rec.set"], "b.fdt": files["rec.fdt"]}, tmp_path)
    make.write({"rec.fdt": make.eeglab(-X)["rec.fdt"]}, tmp_path)
    assert_reads_as_mne(tmp_path / "in/b.set", archive)
