"""Recordings that are cut into epochs, trials or segments."""

import copy
from functools import partial

import mne
import numpy as np
import pytest
import scipy.io
import synth_epochs as make
import synth_formats
import synth_tiled
from support import through_archive
from synth_epochs import end_to_end

import eegzip

EPOCHS = make.filtered(30, 6, 250)
FORMATS = {
    "fif": make.fif,
    "eeglab": make.eeglab,
    "fieldtrip": make.fieldtrip,
    "fieldtrip 7.3": partial(make.fieldtrip, chunks=(100, 1), compression=3),
    "brainvision": make.brainvision,
    "brainvision, vectorized": partial(make.brainvision, orientation="VECTORIZED"),
    "brainvision, cut by hand": partial(make.brainvision, by_hand=True),
    "egi": lambda epochs: synth_tiled.egi(end_to_end(epochs), segments=len(epochs)),
    "npy": synth_formats.npy,
}


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def size_of(files, folder, **settings):
    return through_archive(files, folder, **settings).archive_bytes


@pytest.mark.parametrize("name", FORMATS)
def test_jumps_between_epochs_cost_little(name, tmp_path):
    cut, unbroken = (FORMATS[name](make.filtered(30, 6, 250, every=n)) for n in (2, 1))
    size = size_of(cut, tmp_path / "cut", block_samples=3100)
    assert size < 1.07 * size_of(unbroken, tmp_path, block_samples=3100)
    with eegzip.open(tmp_path / "cut/a.EEGzip") as rec:
        assert np.array_equal(rec.read(range(6), physical=False), end_to_end(EPOCHS))


def test_epochs_without_jumps_cost_no_more_than_one_stretch(tmp_path):
    epochs = np.rint(make.filtered(300, 1, 40, every=1))
    whole = make.eeglab(end_to_end(epochs)[None])
    assert size_of(make.eeglab(epochs), tmp_path) < size_of(whole, tmp_path / "whole") + 20


@pytest.mark.parametrize("block_samples", [251, 499, 5000])
@pytest.mark.parametrize("level", ["fast", "best"])
def test_trials_of_any_length_come_back(level, block_samples, tmp_path):
    trials = [
        epoch[:, :length] for epoch, length in zip(EPOCHS, [250, 1, 2, 33, 249] * 6, strict=True)
    ]
    files = make.fieldtrip(trials)
    with eegzip.open(
        through_archive(files, tmp_path, level=level, block_samples=block_samples)
    ) as rec:
        assert np.array_equal(rec.read(), end_to_end(trials))


@pytest.mark.parametrize("step", [0, 7.3])
def test_time_axes_cost_little_whether_or_not_they_repeat(step, tmp_path):
    times = [number * step + np.arange(250) / 250 for number in range(len(EPOCHS))]
    size = size_of(make.fieldtrip(EPOCHS, times), tmp_path)
    assert size < 1.1 * size_of(synth_formats.npy(EPOCHS), tmp_path / "bare")


def test_more_trials_than_an_archive_has_signals_for_are_all_read(tmp_path):
    trials = make.filtered(600, 64, 4)
    archive = through_archive(make.fieldtrip(trials), tmp_path)
    assert archive.warnings == ()
    with eegzip.open(archive) as rec:
        assert np.array_equal(rec.read(), end_to_end(trials))


def test_components_that_ica_has_removed_cost_little(tmp_path):
    sources = make.filtered(10, 20, 400).astype(float)
    mixed = np.random.default_rng(0).normal(size=(30, 20)) @ sources
    fewer, more = (size_of(make.fif(mixed[:, :n]), tmp_path / str(n)) for n in (20, 30))
    assert more < 1.35 * fewer  # where ten more channels would add half


def test_fif_epochs_have_their_events_as_annotations(tmp_path):
    with eegzip.open(through_archive(make.fif(EPOCHS), tmp_path)) as rec:
        assert rec.annotations[:2] == [(5 / 250, 0, "left"), (255 / 250, 0, "a:b")]


def test_fif_file_that_is_cut_off_gives_its_whole_epochs(tmp_path):
    (data,) = make.fif(EPOCHS).values()
    archive = through_archive({"rec-epo.fif": data[:-9000]}, tmp_path)
    assert "cut off" in archive.warnings[0]
    with eegzip.open(archive) as rec:
        assert np.array_equal(rec.read(physical=False), end_to_end(EPOCHS[:28]))


def test_fif_array_of_another_shape_is_not_misread(tmp_path):
    times = (synth_tiled.fif_integer(209, last) for last in (244, 119))
    archive = through_archive(synth_formats.edited(make.fif(EPOCHS), *times), tmp_path)
    assert "shape" in archive.warnings[0]


def assert_alike(ours, theirs):
    assert np.array_equal(ours.get_data(), theirs.get_data())
    assert np.array_equal(ours.events, theirs.events)
    assert (ours.event_id, ours.tmin) == (theirs.event_id, theirs.tmin)
    assert mne.utils.object_diff(ours.info, theirs.info) == ""


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("a-epo.fif", EPOCHS, {}),
        ("a-epo.fif.gz", EPOCHS, {"fmt": "double"}),
        ("a-epo.fif", EPOCHS * 1j, {}),
        ("a-epo.fif", EPOCHS, {"split_size": (1 << 20) + 80_000}),
    ],
    ids=["plain", "gzip", "complex", "split"],
)
def test_read_epochs_gives_what_mne_reads_from_fif(name, values, options, here):
    info = mne.create_info(6, 250, "eeg")
    for channel in info["chs"]:
        channel.update(cal=0.3, range=7.0)
    saved = mne.EpochsArray(values, info, tmin=-0.1).save(name, **options)
    assert len(saved) > 1 or "split_size" not in options
    archive, theirs = eegzip.compress_file(name), mne.read_epochs(name)
    for path in saved:
        path.unlink()
    assert_alike(eegzip.read_epochs(archive), theirs)
    lazy = eegzip.read_epochs(archive, preload=False)
    assert not lazy.preload
    assert_alike(copy.deepcopy(lazy)[::-3], theirs[::-3])
    if values is EPOCHS:
        with eegzip.open(archive) as rec:
            assert np.allclose(rec.read(), end_to_end(theirs.get_data()), 1e-12, 0)


@pytest.mark.parametrize("preload", [True, False])
def test_read_epochs_names_the_part_that_the_archive_lacks(preload, here):
    epochs = mne.EpochsArray(EPOCHS, mne.create_info(6, 250, "eeg"))
    first, second, *_ = epochs.save("a-epo.fif", split_size=(1 << 20) + 80_000)
    second.unlink()
    with pytest.raises(eegzip.InputError, match=f"not in the archive.*{second.name}"):
        eegzip.read_epochs(eegzip.compress_file(first), preload=preload)


def test_order_of_the_axes_in_a_plain_mat_file_is_not_guessed_in_silence(here):
    scipy.io.savemat("a.mat", {"x": EPOCHS})
    assert "channels x time x epochs" in eegzip.compress_file("a.mat").warnings[0]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of what these small files lack
@pytest.mark.parametrize("name", ["eeglab", "fieldtrip", "fieldtrip 7.3"])
def test_read_epochs_gives_what_mne_reads_from_matlab(name, tmp_path):
    files = FORMATS[name](EPOCHS[:4])
    archive = through_archive(files, tmp_path)
    read = (
        mne.read_epochs_eeglab
        if name == "eeglab"
        else partial(mne.read_epochs_fieldtrip, info=None)
    )
    assert_alike(eegzip.read_epochs(archive), read(tmp_path / "in" / next(iter(files))))


def test_read_epochs_cuts_brainvisions_segments_at_their_markers(tmp_path):
    epochs = eegzip.read_epochs(through_archive(make.brainvision(EPOCHS), tmp_path))
    assert np.allclose(epochs.get_data(), EPOCHS * 0.5e-6, 1e-6, 0)
    assert epochs.tmin == -5 / 250
    assert np.array_equal(epochs["Stimulus/S  1"].events[:, 0], np.arange(255, 7500, 500))


def test_read_epochs_refuses_a_continuous_recording(recording):
    with pytest.raises(eegzip.SettingsError, match="no epochs"):
        eegzip.read_epochs(eegzip.compress_file(recording))


def test_real_epochs_are_small_and_read_as_mne_reads_them(shared, tmp_path):
    source = shared / "corpus/fif/participant2-epo.fif"
    archive = eegzip.compress_file(source, tmp_path / "a.EEGzip")
    assert archive.bits_per_sample < 15.5
    assert_alike(eegzip.read_epochs(archive), mne.read_epochs(source))
