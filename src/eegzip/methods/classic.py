"""The classic method: AR prediction, bias cancellation and context Golomb coding.

Ramos and Carbone, "Compresión de Electroencefalogramas" (2014), after Memon, Kong and
Cinkler (1999). Each signal is coded alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float64s, Int32s, Int64s
from eegzip.coding import contexts, huffman, rice
from eegzip.coding.contexts import ACTIVITY_SCALE, CodeSteps
from eegzip.coding.wire import Cursor, counted, signed_varint, varint, varints
from eegzip.methods.bounds import Bound, limits_of
from eegzip.methods.trace import SAMPLES, Trace
from eegzip.predict import autoregressive
from eegzip.predict.autoregressive import Prediction, Predictor, Update
from eegzip.predict.bias import Bias, cancel_bias
from eegzip.predict.levinson import levinson_durbin
from eegzip.settings.config import MAX_CONTEXTS, MAX_ERROR, MAX_ORDER, Settings

_STORED_FLOAT = np.dtype("<f4")


class _Parameters(NamedTuple):
    """What all signals of a group share."""

    order: int
    contexts: int
    update: Update
    switches: int  # the sum of those below


_CANCEL_BIAS, _HUFFMAN, _NEAR_LOSSLESS = 1, 2, 4


@dataclass(frozen=True)
class Stages:
    """Every intermediate variable of one signal. `steps` begins at sample P."""

    samples: Int32s
    predictor: Predictor
    prediction: Prediction
    bias: Bias
    corrected: Int32s
    thresholds: Int64s
    steps: CodeSteps
    code: bytes


def run_stages(samples: Int32s, bits: int, settings: Settings, max_error: int = 0) -> Stages:
    """Take one signal through the whole method."""
    predictor = _choose_predictor(samples, bits, settings)
    if max_error:
        loop = predictor, settings.bias_cancellation, max_error
        corrected = autoregressive.quantize_errors(samples, *loop)
        samples, prediction, bias = autoregressive.restore(corrected, *loop)
    else:
        prediction, bias = autoregressive.predict(samples, predictor), Bias.none(len(samples))
        errors = samples - prediction.values
        if settings.bias_cancellation:
            bias = cancel_bias(samples, errors, predictor.order)
        corrected = errors - bias.means
    coded = corrected[predictor.order :]
    if settings.thresholds:
        thresholds = np.rint(np.array(settings.thresholds) * ACTIVITY_SCALE).astype(np.int64)
    else:
        activity = contexts.activity(coded)
        thresholds = contexts.equal_population_thresholds(activity, settings.contexts)
    code, steps = (huffman if settings.coder == "huffman" else rice).encode(coded, thresholds)
    return Stages(samples, predictor, prediction, bias, corrected, thresholds, steps, code)


def _choose_predictor(samples: Int32s, bits: int, settings: Settings) -> Predictor:
    coefficients: Float64s
    if settings.combination in (1, 4):
        coefficients = levinson_durbin(samples, settings.order)
    elif settings.combination == 2:
        coefficients = np.zeros(settings.order)
    else:
        coefficients = np.array(settings.coefficients)
    update, step = _update(settings), 0.0
    if update == Update.LMS:
        step = settings.step / (samples.var() or 1.0) if settings.eta is None else settings.eta
    # The encoder must predict with exactly the numbers that the decoder will read.
    stored = np.append(coefficients, step).astype(_STORED_FLOAT).astype(np.float64)
    return Predictor(stored[:-1], update, float(stored[-1]), bits)


def _update(settings: Settings) -> Update:
    return Update.LMS if settings.combination <= 3 else Update.FIXED


def encode(samples: Int32s, bits: int, settings: Settings, trace: Trace) -> bytes:
    return reduce(samples, bits, settings, trace, [Bound()] * len(samples))[0]


def reduce(
    samples: Int32s, bits: int, settings: Settings, trace: Trace, bounds: Sequence[Bound]
) -> tuple[bytes, Int32s]:
    """Return the code and the samples that it decodes to, each within its `max_error`."""
    is_near = any(bound.max_error for bound in bounds)
    restored = samples.copy() if is_near else samples
    switches = _CANCEL_BIAS * settings.bias_cancellation + _HUFFMAN * (settings.coder == "huffman")
    shared = _Parameters(
        settings.order, settings.contexts, _update(settings), switches + _NEAR_LOSSLESS * is_near
    )
    parts = [varints(*shared)]
    for row, signal in enumerate(samples):
        max_error, (low, high) = bounds[row].max_error, limits_of(signal)
        if not -(1 << 31) <= low - max_error <= high + max_error < 1 << 31:
            max_error = 0  # a sample might wrap around
        stages = run_stages(signal, bits, settings, max_error)
        if is_near:
            parts.append(varint(max_error) + signed_varint(low) + signed_varint(high))
            restored[row] = stages.samples.clip(low, high)
        numbers = list(stages.predictor.coefficients)
        if shared.update != Update.FIXED:
            numbers.append(stages.predictor.step)
        parts.append(np.array(numbers, _STORED_FLOAT).tobytes())
        parts.append(varints(*np.diff(stages.thresholds, prepend=0).tolist()))
        parts += map(signed_varint, signal[: shared.order].tolist())
        parts.append(counted(stages.code))
        if trace.wants(row):
            _report(stages, row, trace)
    return b"".join(parts), restored


def decode(cursor: Cursor, signals: int, length: int, bits: int, trace: Trace) -> Int32s:
    shared = _Parameters(
        cursor.within(1, MAX_ORDER, "the order"),
        cursor.within(1, MAX_CONTEXTS, "the context count"),
        Update(cursor.within(0, max(Update), "the update rule")),
        cursor.within(0, _CANCEL_BIAS + _HUFFMAN + _NEAR_LOSSLESS, "the switches"),
    )
    samples = np.empty((signals, length), np.int32)
    for row in range(signals):
        max_error, limits = 0, None
        if shared.switches & _NEAR_LOSSLESS:
            max_error = cursor.within(0, MAX_ERROR, "a largest error")
            limits = np.array([cursor.signed_varint(), cursor.signed_varint()])
        stages = _decode_signal(cursor, shared, length, bits, max_error)
        samples[row] = stages.samples if limits is None else stages.samples.clip(*limits)
        if trace.wants(row):
            _report(stages, row, trace)
    return samples


def _decode_signal(
    cursor: Cursor, shared: _Parameters, length: int, bits: int, max_error: int
) -> Stages:
    count = shared.order + (shared.update != Update.FIXED)
    numbers = np.frombuffer(cursor.take(count * _STORED_FLOAT.itemsize), _STORED_FLOAT).tolist()
    step = numbers[-1] if shared.update != Update.FIXED else 0.0
    predictor = Predictor(np.array(numbers[: shared.order]), shared.update, step, bits)
    thresholds = np.cumsum([cursor.varint() for _ in range(shared.contexts + 1)], dtype=np.int64)
    first = np.array([cursor.signed_varint() for _ in range(min(shared.order, length))], np.int64)
    code = cursor.counted()
    coder = huffman if shared.switches & _HUFFMAN else rice
    coded, steps = coder.decode(code, length - len(first), thresholds)
    corrected = np.concatenate([first.astype(np.int32), coded])
    samples, prediction, bias = autoregressive.restore(
        corrected, predictor, bool(shared.switches & _CANCEL_BIAS), max_error
    )
    return Stages(samples, predictor, prediction, bias, corrected, thresholds, steps, code)


def _report(stages: Stages, row: int, trace: Trace) -> None:
    first = stages.samples[: stages.predictor.order].tolist()
    first_lengths = np.array([8 * len(signed_varint(value)) for value in first])
    lead = len(first), 0
    lengths = np.concatenate([first_lengths, stages.steps.lengths])
    columns = {
        "sample": stages.samples,
        "prediction": stages.prediction.values,
        "error": stages.samples - stages.prediction.values,
        "bias_context": stages.bias.contexts,
        "bias": stages.bias.means,
        "corrected_error": stages.corrected,
        "s": np.pad(stages.steps.activity, lead) / ACTIVITY_SCALE,
        "coding_context": np.pad(stages.steps.contexts, lead),
        "k": np.pad(stages.steps.k, lead),
        "code_length": lengths,
    }
    trace.add(SAMPLES, row, columns)
    coefficients = {
        "lag": np.arange(1, stages.predictor.order + 1),
        "initial": stages.predictor.coefficients,
        "final": stages.prediction.final_coefficients,
    }
    trace.add("coefficients", row, coefficients)
    levels = np.arange(len(stages.thresholds))
    trace.add("thresholds", row, {"level": levels, "s": stages.thresholds / ACTIVITY_SCALE})
    stored_bytes = first_lengths.sum() // 8 + len(stages.code)
    trace.add("sizes", row, {"coded_bits": [lengths.sum()], "stored_bytes": [stored_bytes]})
