"""NumPy's own files."""

import numpy as np
import pytest
import synth
from support import through_archive
from synth_formats import npy

import eegzip

X = synth.eeg(3, 1200)
EPOCHS = X.reshape(3, 4, 300).transpose(1, 0, 2)
SHAPES = {
    "channels x samples": (X, X),
    "samples x channels": (X.T, X),
    "one axis": (X[0], X[:1]),
    "axes of length 1": (X.T[None, :, None], X),
    "epochs x channels x samples": (EPOCHS, X),
    "epochs x samples x channels": (EPOCHS.transpose(0, 2, 1), X),
}


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<i2", ">f4", "<i8", ">i8"])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_order_reads_as_channels_and_samples(shape, dtype, order, tmp_path):
    values, expected = SHAPES[shape]
    values = values.astype(dtype, order=order)
    archive = through_archive(npy(values), tmp_path)
    loaded = eegzip.load(archive)
    assert (loaded.dtype, loaded.tolist()) == (values.dtype, values.tolist())
    if "epochs" in shape and "i8" in dtype and order == "F":
        assert "64-bit integers in Fortran order" in archive.warnings[0]
        return
    assert archive.warnings == ()
    assert archive.archive_bytes < 500 + 1.6 * values.size
    for source in (archive, tmp_path / "in/rec.npy"):
        with eegzip.open(source) as rec:
            assert np.array_equal(rec.read(physical=False), expected)


@pytest.mark.parametrize("version", [(2, 0), (3, 0)])
def test_later_versions_of_the_header_are_read(version, tmp_path):
    with eegzip.open(through_archive(npy(X, version), tmp_path)) as rec:
        assert np.array_equal(rec.read(), X)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (npy(X > 0), "'|b1'"),
        (npy(X * 1j), "'<c16'"),
        (npy(np.zeros(9, "i2,f4")), "'record'"),
        (npy(np.array([{}])), "'|O'"),
        (npy(X.astype("i8") << 31), "more than 32 bits"),
        (npy(abs(X).astype("u8") << 32), "more than 32 bits"),
        (npy(X[:0]), "empty"),
        ({"rec.npy": npy(X)["rec.npy"][:-1]}, "cut short"),
    ],
)
def test_other_arrays_are_kept_with_a_warning_and_no_signals(content, cause, tmp_path):
    archive = through_archive(content, tmp_path)
    assert cause in archive.warnings[0]
    with eegzip.open(archive) as rec:
        assert rec.signals == []


@pytest.mark.parametrize("shape", ["channels x samples", "epochs x channels x samples"])
def test_archive_keeps_a_rate_that_the_user_gives(shape, tmp_path):
    values = SHAPES[shape][0].copy()
    archive = through_archive(npy(values), tmp_path, rate=100 / 3)
    assert np.array_equal(eegzip.load(archive), values)
    with eegzip.open(archive) as rec:
        assert (rec.signals[0].rate, rec.duration) == (100 / 3, pytest.approx(36))
        assert np.array_equal(rec.read(start=3, stop=6), X[:, 100:200])
    if values.ndim == 3:
        assert np.array_equal(eegzip.read_epochs(archive, verbose="error").get_data(), values)


def test_second_array_in_the_file_gets_a_warning(tmp_path):
    archive = through_archive({"rec.npy": npy(X)["rec.npy"] * 2}, tmp_path)
    assert "follow its array" in archive.warnings[0]


def test_objects_are_never_loaded(tmp_path):
    with pytest.raises(eegzip.SettingsError, match="is not numeric"):
        eegzip.load(through_archive(npy(np.array([{}])), tmp_path))
