"""Loss happens only when asked for, says so, and stays within its bound."""

import json
import zlib
from pathlib import Path

import archives
import numpy as np
import pytest
import scipy.io
import synth
import synth_formats
from reference.container import decode_archive
from support import prd

import eegzip
from eegzip.methods.lossy import stepped
from eegzip.methods.lossy.mmp import baseline
from eegzip.methods.lossy.subband import bank

X = synth.eeg(3, 6000, scale=40) + np.arange(6000) // 10
MODES = {
    "multichannel": {"max_error": 2},
    "classic": {"max_error": 2, "method": "classic", "combination": 1},
    "subband": {"method": "subband", "prd": 5},
    "golomb": {"method": "subband", "prd": 5, "coder": "golomb"},
    "arithmetic": {"method": "subband", "prd": 5, "coder": "arithmetic"},
    "mmp": {"method": "mmp", "prd": 5},
}
each_mode = pytest.mark.parametrize("options", MODES.values(), ids=MODES)


@pytest.fixture
def lose(here):
    """Compresses bytes, and returns the result and the stored values that come back."""

    def run(content, **options):
        Path("rec.edf").write_bytes(content)
        result = eegzip.compress_file("rec.edf", force=True, **options)
        with eegzip.open(eegzip.decompress_file(result, "back.edf", force=True)) as rec:
            return result, rec.read(physical=False)

    return run


def assert_within(original, restored, options, baseline=None):
    if "max_error" in options:
        assert np.abs(original.astype(float) - restored).max() == options["max_error"]
    else:
        share = prd(original, restored, baseline) / options["prd"]
        assert np.all((share >= 0.95) & (share <= 1)), share


@each_mode
@pytest.mark.parametrize("bdf", [False, True])
def test_bound_holds_over_several_blocks_and_saves_bits(options, bdf, lose, round_trip):
    samples = X * 300 + synth.noise(*X.shape, 8) if bdf else X
    content = synth.edf_plus(samples, 20, bdf=bdf)
    result, restored = lose(content, block_samples=2000, **options)
    assert_within(samples, restored, options)
    assert result.archive_bytes < 0.9 * round_trip(content, method="classic").archive_bytes
    assert decode_archive(Path(result).read_bytes()) == {"rec.edf": Path("back.edf").read_bytes()}


@each_mode
def test_decoding_is_the_same_without_simd(options, lose, cli, monkeypatch):
    lose(synth.edf(X, 20), **options)
    monkeypatch.setenv("EEGZIP_SIMD", "off")
    assert "OK; LOSSY" in cli("test", "rec.EEGzip").stdout


@each_mode
@pytest.mark.parametrize("dtype", ["i1", "u2", "i4"])
def test_samples_at_the_rails_neither_wrap_nor_pass_the_bound(options, dtype):
    limits = np.iinfo(dtype)
    wave = X[:1, :3000] / 400 * (float(limits.max) - limits.min) + (limits.max + limits.min) / 2
    values = np.clip(wave, limits.min, limits.max).astype(dtype)
    restored = eegzip.decode(eegzip.encode(values, **options))
    assert np.abs(restored.astype(float) - values).max() <= options.get("max_error", np.inf)
    assert prd(values, restored) <= options.get("prd", np.inf)


@each_mode
def test_headers_annotations_and_step_like_signals_stay_exact(options, lose):
    time = np.arange(6000)
    steps = [time // 70 % 5 * 3, time % 128, synth.noise(1, 6000, 2)[0] * 2, X[1], X[2]]
    content = synth.edf_plus([X[0], *steps], 20, label=["C3", "a", "b", "c", "Status", "EOG"])
    result, restored = lose(content, exact_channels=["EOG"], **options)
    assert_within(X[:1], restored[:1], options)
    assert np.array_equal(restored[1:], steps)
    assert Path("back.edf").read_bytes()[:2048] == content[:2048]
    with eegzip.open(result) as rec:
        assert (len(rec.annotations), rec.loss) == (2, result.loss)


@each_mode
def test_missing_samples_stay_missing(options, here):
    samples = X.copy()
    samples[0, 100] = -32768
    header = synth_formats.write(synth_formats.wfdb(samples), here)
    with eegzip.open(eegzip.compress_file(header, block_samples=2000, **options)) as rec:
        assert np.argwhere(np.isnan(rec.read())).tolist() == [[0, 100]]


@pytest.mark.parametrize("options", [{"max_error": 1}, {"method": "subband", "prd": 0.05}])
def test_loss_that_saves_nothing_is_not_taken(options, lose):
    sparse = np.rint(X // 16 * 193.4)
    result, restored = lose(synth.edf(sparse, 20), **options)
    assert np.array_equal(restored, sparse)
    assert "largest error 0" in result.loss


@pytest.mark.parametrize("coder", ["context", "golomb", "arithmetic"])
@pytest.mark.parametrize("target", [4, 30])
def test_prd_is_met_where_many_coefficients_are_equal(coder, target, lose):
    time = np.arange(6000)
    signals = np.rint([8000 * np.sin(time * np.pi / 16), time * 5 + X[0] / 100]) + synth.noise(
        2, 6000, 3
    )
    options = {"method": "subband", "prd": target, "coder": coder}
    assert_within(signals, lose(synth.edf(signals, 20), **options)[1], options)


def test_prd_about_zero_and_for_each_signal(lose):
    options = {"method": "subband", "prd": [2, 6, 0], "prd_baseline": "zero"}
    restored = lose(synth.edf(X + 500, 20), **options)[1]
    assert_within(X[:2] + 500, restored[:2], {"prd": [2, 6]}, baseline=0)
    assert np.array_equal(restored[2], X[2] + 500)
    with pytest.raises(eegzip.SettingsError, match="each of the 3 signals"):
        lose(synth.edf(X, 20), method="subband", prd=[2, 6])


def test_filter_bank_reconstructs_and_keeps_the_bands_apart():
    tone = 1e6 * np.cos(np.pi * 10.5 / 32 * np.arange(1280))
    grid = bank.analyse(tone)
    assert np.square(grid[:, 10]).sum() > 0.999 * np.square(tone).sum()
    levels = np.rint(grid).astype(np.int32)
    assert np.abs(bank.synthesise(levels, np.ones(40), 0) - tone).max() < 3


@pytest.mark.parametrize(
    "switch", ["plain_rule", "equalize_peaks", "fold", "displacement", "remove_baseline"]
)
def test_each_switch_of_mmp_keeps_the_bound(switch, lose):
    ecg, options = synth.ecg(6000)[None], {"method": "mmp", "prd": 8}
    usual = lose(synth.edf(ecg, 20), **options)[0].archive_bytes
    result, restored = lose(synth.edf(ecg, 20), **options, **{switch: switch[0] not in "dr"})
    assert_within(ecg, restored, options)
    assert result.archive_bytes != usual
    assert decode_archive(Path(result).read_bytes()) == {"rec.edf": Path("back.edf").read_bytes()}


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("bits", [4, 12, 20])
def test_quantized_floats_are_within_half_a_step(bits, dtype):
    values = ((X + np.random.default_rng(0).random(X.shape)) * [[1], [1e-6], [50]]).astype(dtype)
    values[0, 5:8] = np.nan, np.inf, -np.inf
    data = eegzip.encode(values, quantize_bits=bits, block_samples=2000)
    restored, finite = eegzip.decode(data), np.isfinite(values)
    assert restored[~finite].tobytes() == values[~finite].tobytes()
    for row, back, known in zip(values.astype(float), restored, finite, strict=True):
        assert 0.2 < np.abs(row[known] - back[known]).max() / (np.ptp(row[known]) / 2**bits) <= 0.5
    assert 8 * len(data) / values.size < bits


def test_extreme_floats_and_compressed_mat_files(here):
    values = synth.with_oddities(synth.floats(1000))
    assert np.array_equal(
        np.isnan(eegzip.decode(eegzip.encode(values, quantize_bits=8))), np.isnan(values)
    )
    smooth = synth.floats(3000)[:2]
    files = synth_formats.mat({"v": smooth, "t": np.linspace(0, 1, 999)}, zlib.compress)
    result = eegzip.compress_file(synth_formats.write(files, here), quantize_bits=10)
    back = scipy.io.loadmat(eegzip.decompress_file(result, "back.mat").output)
    assert 0 < np.abs(back["v"] - smooth).max() <= np.ptp(smooth) / 2**11
    assert np.array_equal(back["t"][0], np.linspace(0, 1, 999))


def test_every_command_says_lossy(cli, recording):
    Path("c.toml").write_text("max_error = 2")
    words = "LOSSY, bound: max_error=2; measured: largest error 2, largest PRD "
    assert words in cli("compress", "rec.edf", "--config", "c.toml").stdout
    for command in (
        "info rec.EEGzip",
        "test rec.EEGzip",
        "decompress rec.EEGzip -o a",
        "test -r .",
    ):
        assert words in cli(*command.split()).stdout
    assert "LOSSY" in cli("salvage", "rec.EEGzip", "-o", "b").stdout
    assert json.loads(cli("info", "rec.EEGzip", "--json").stdout)["lossy"]
    piped = cli("compress", "-", "--max-error", 2, stdin=recording.read_bytes()).stdout_bytes
    assert cli("decompress", "-", stdin=piped).stdout_bytes == Path("a").read_bytes()
    parts = [part for part in archives.split(piped) if part[0] != b"L"]
    assert "its lossy settings" in cli("test", "-", stdin=archives.join(parts), code=3).stderr


def test_rm_needs_a_second_flag(cli, recording):
    assert "--allow-lossy-rm" in cli("compress", "rec.edf", "--max-error", 1, "--rm", code=2).stderr
    assert not Path("rec.EEGzip").exists()
    cli("compress", "rec.edf", "--max-error", 1, "--rm", "--allow-lossy-rm")
    assert not recording.exists()


def test_rerun_takes_a_lossy_archive_only_for_the_same_bound(cli, recording):
    cli("compress", "-r", ".", "--max-error", 2)
    assert "1 skipped" in cli("compress", "-r", ".", "--max-error", 2).stdout
    assert "different error bound" in cli("compress", "-r", ".", "--max-error", 1, code=1).stderr
    assert "is LOSSY" in cli("compress", "-r", ".", "--rm", code=1).stderr
    assert recording.exists()
    cli("decompress", "rec.EEGzip", "-fo", "rec.edf")
    assert "is LOSSY" in cli("compress", "-r", ".", "--rm", code=1).stderr


@pytest.mark.parametrize(
    "flags",
    [
        "--method subband",
        "--prd 3",
        "--method mmp --prd 3 --max-error 1",
        "--live --max-error 1",
        "--method subband --prd 3 --coder huffman",
        "--max-error 1 --exact-channels Cz",
    ],
)
def test_settings_at_odds_are_refused(flags, cli, recording):
    assert len(cli("compress", "rec.edf", *flags.split(), code=2).stderr.splitlines()) == 1


def test_setting_for_other_samples_gets_a_warning(cli, recording):
    assert "all stay exact" in cli("compress", "rec.edf", "--quantize-bits", 8).stderr


def test_broken_bound_is_caught_even_without_verification(cli, recording, monkeypatch):
    real = stepped._expand
    monkeypatch.setattr(stepped, "_expand", lambda *arguments: real(*arguments) + 1)
    said = cli("compress", "rec.edf", "--max-error", 1, "--no-verify", code=1).stderr
    assert ("more than its bound" in said, Path("rec.EEGzip").exists()) == (True, False)


@pytest.mark.parametrize(("target", "least"), [(2, 4.3), (6, 7.8), (9, 10.7)])
def test_ratio_of_subband(target, least, shared, lose):
    path = shared / "corpus/chbmit/chb01_01_1ch_1h.edf"
    result, restored = lose(path.read_bytes(), method="subband", prd=target)
    with eegzip.open(path) as rec:
        assert_within(rec.read(physical=False), restored, {"prd": target})
    assert 16 / result.bits_per_sample >= least


def test_ratio_of_mmp_counting_11_bits(shared, tmp_path):
    """At the published point that is harder to beat. scripts/measure_lossy.py has the others."""
    path, options = shared / "corpus/mitdb/100.hea", {"method": "mmp", "prd": (3.98, 5.10)}
    result = eegzip.compress_file(path, tmp_path / "a", prd_baseline="zero", **options)
    with eegzip.open(path) as rec, eegzip.open(result) as back:
        assert_within(rec.read(physical=False), back.read(physical=False), options, 1024)
    assert 11 / result.bits_per_sample > 24.26


def test_sizes_with_a_largest_error_and_with_22_bits(shared, tmp_path):
    def bits(name, **options):
        return eegzip.compress_file(
            shared / "corpus" / name, tmp_path / "a", force=True, **options
        ).bits_per_sample

    for method in ("multichannel", "classic"):
        exact, near = (bits("eegmmidb/S001R03.edf", method=method, max_error=d) for d in (0, 1))
        assert exact - near >= 1.3
    assert bits("eeglab/eeglab_data.set", quantize_bits=22) <= 0.6 * 32


def test_baseline_of_wide_samples_does_not_overflow_where_integers_have_32_bits():
    assert set(baseline.interpolate(np.full(3, 1 << 30, np.int32), 9)) == {1 << 30}
