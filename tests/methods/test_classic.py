"""The stages of the classic method, each against its formula."""

import numpy as np
import pytest
import synth
from scipy.linalg import solve_toeplitz

from eegzip.coding import contexts, huffman, rice
from eegzip.predict import autoregressive, bias, levinson
from eegzip.predict.autoregressive import Predictor, Update

X = synth.eeg(1, 3000)[0]
GIVEN = {"coefficients": [1.5, -0.6, 0, 0, 0, 0]}


def test_levinson_durbin_solves_the_normal_equations():
    sums = levinson.autocorrelation(X, 6)
    assert np.allclose(levinson.levinson_durbin(X, 6), solve_toeplitz(sums[:-1], sums[1:]))


def test_fixed_prediction_is_the_rounded_sum():
    a = np.array([1.5, -0.625, 0.125])
    expected = np.floor(np.convolve(X, a)[2 : len(X) - 1] + 0.5)
    assert np.array_equal(autoregressive.predict(X, Predictor(a)).values[3:], expected)


def test_lms_follows_the_published_rule_downhill():
    a, w, eta = np.zeros(2), np.zeros(2), 1e-4 / X.var()
    for t in range(2, len(X)):
        v = X[[t - 1, t - 2]]
        w += (X[t] - np.floor(a @ v + 0.5)) * v
        a += eta * (2 / (t + 1)) * w
    found = autoregressive.predict(X, Predictor(np.zeros(2), Update.LMS, eta))
    assert np.allclose(found.final_coefficients, a)
    assert np.std((X - found.values)[-500:]) < 0.8 * np.std(X[-500:])


def test_bias_is_the_mean_of_earlier_errors_after_the_same_five_signs():
    errors = np.diff(X, prepend=np.int32(0))
    found, seen = bias.cancel_bias(X, errors, 6), {}
    for t in range(6, 500):
        earlier = seen.setdefault(tuple(errors[t - 5 : t] > 0), [])
        assert abs(found.means[t] - np.mean(earlier or 0)) <= 0.5
        earlier.append(errors[t])
    assert len(seen) == len(set(found.contexts[6:500]))


def test_activity_weighs_the_last_six_errors():
    expected = np.convolve(np.abs(X), [0, 1, 1, 0.75, 0.75, 0.5, 0.5])[: len(X)]
    assert np.array_equal(contexts.activity(X) / contexts.ACTIVITY_SCALE, expected)


def test_contexts_are_about_equally_full():
    activity = contexts.activity(X)
    thresholds = contexts.equal_population_thresholds(activity, 4)
    assert list(thresholds) == [0, *np.sort(activity)[[749, 1499, 2249, -1]]]
    assert np.allclose(np.bincount(rice.encode(X, thresholds)[1].contexts), 750, atol=5)


def test_rice_parameter_is_the_least_that_covers_the_mean_size():
    _, steps = rice.encode(X, np.zeros(2, np.int64))
    count, total = np.arange(1, len(X)), np.cumsum(np.abs(X))[:-1]
    k = steps.k[1:]
    assert np.all(2.0**k * count >= total)
    assert np.all((k == 0) | (2.0 ** (k - 1) * count < total))


def test_rice_escape_limits_the_length():
    errors = np.array([0, 0, 0, -(2**31), 2**31 - 1, 0], np.int32)
    code, steps = rice.encode(errors, np.zeros(2, np.int64))
    assert steps.lengths.max() == 56
    assert np.array_equal(rice.decode(code, 6, np.zeros(2, np.int64))[0], errors)


def test_huffman_code_is_complete_and_within_a_bit_of_the_entropy():
    counts = np.bincount(np.abs(X))
    widths, shares = huffman.code_widths(counts)[counts > 0], counts[counts > 0] / len(X)
    assert (0.5**widths).sum() == 1
    assert 0 <= shares @ (widths + np.log2(shares)) < 0.1
    assert huffman.code_widths(2 ** np.arange(40)).max() <= 32


def test_huffman_tables_are_stored_and_counted():
    errors = np.tile([40, -40, 40, 3000, -(2**31)], 400).astype(np.int32)
    thresholds = contexts.equal_population_thresholds(contexts.activity(errors), 3)
    code, steps = huffman.encode(errors, thresholds)
    assert steps.lengths.sum() + 64 < 8 * len(code) < 8 * len(rice.encode(errors, thresholds)[0])
    back, again = huffman.decode(code, len(errors), thresholds)
    assert np.array_equal(back, errors)
    assert np.array_equal(again, steps)


@pytest.mark.parametrize("coder", ["golomb", "huffman"])
@pytest.mark.parametrize("cancel", [True, False])
@pytest.mark.parametrize("combination", range(1, 6))
@pytest.mark.parametrize("bits", [16, 24])
def test_every_combination_round_trips(bits, combination, cancel, coder, round_trip):
    signals = [*synth.awkward(), *synth.noise(1, 1200, bits), [0, 1, 2, 3]]
    options = {"combination": combination, "bias_cancellation": cancel, "coder": coder, **GIVEN}
    result = round_trip(synth.edf(signals, 4, bdf=bits == 24), method="classic", **options)
    assert result.ratio > 1.2


@pytest.mark.parametrize("step", [1e-2, 1, 1e6])
def test_diverging_lms_costs_bits_only(step, round_trip):
    content = synth.edf(synth.eeg(), 20)
    calm, wild = (round_trip(content, method="classic", combination=1, step=s) for s in (0, step))
    assert wild.archive_bytes >= calm.archive_bytes


@pytest.mark.parametrize("method", ["classic", "multichannel"])
def test_noise_grows_by_the_frame_overhead_at_most(method, round_trip):
    empty = round_trip(synth.edf(synth.noise(4, 5000, 16), 1)[:1280], method=method)
    full = round_trip(synth.edf(synth.noise(4, 5000, 16), 1), method=method)
    assert full.archive_bytes - empty.archive_bytes <= 40_000 + 40
