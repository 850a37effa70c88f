"""The intermediate variables of a group, for dumps. They come from its decoder."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence

import numpy as np

from eegzip.array_types import Int32s
from eegzip.coding import ans
from eegzip.layout.groups import describe_array
from eegzip.layout.model import INT32
from eegzip.methods.multichannel.decoder import Coded, Model, Stage
from eegzip.methods.trace import SAMPLES, Trace
from eegzip.native import Kernel
from eegzip.predict.linear import COARSE, SHIFT, Filters

_CODINGS = "predicted", "runs", "patterns", "runs"  # the last is for a group that is very short
_MAPS = "none", "grid", "table"

_mode = Kernel("ez_signal_mode", "any int")


def at_stage(model: Model, coded: Coded, rows: Sequence[int], stage: Stage) -> Int32s:
    values = np.empty((len(rows), model.length), np.int32)
    model.decode(
        coded, 0, model.length, values, describe_array(INT32, rows, model.length), 0, stage
    )
    return values


def explain(model: Model, coded: Coded, trace: Trace) -> None:
    if not (rows := trace.wanted_rows()):
        return
    stages = [at_stage(model, coded, rows, Stage(stage)) for stage in range(Stage.SAMPLES)]
    filters = _filters_of(model)
    for row, symbols, errors, indices, integers in zip(rows, *stages, strict=True):
        coding, kind = divmod(_mode(model.handle, row), 4)
        trace.add("modes", row, {"coding": [_CODINGS[coding]], "value_map": [_MAPS[kind]]})
        if _CODINGS[coding] == "predicted":
            for line in range(row, len(filters.table), model.signals):
                _explain_filter(filters, line, trace)
        else:
            # Runs and patterns have no code for each sample: their bits belong to the whole block.
            errors, symbols = np.diff(indices, prepend=np.int32(0)), np.zeros_like(symbols)
        contexts, raw_bits, lengths = ans.explain(symbols)
        columns = {"sample": integers, "mapped": indices, "prediction": indices - errors}
        columns |= {"error": errors, "coding_context": contexts, "k": raw_bits}
        trace.add(SAMPLES, row, {**columns, "code_length": lengths.astype(float).round(4)})


def _filters_of(model: Model) -> Filters:
    facts = model.facts()
    shape = facts.folds * model.signals, Filters.width(facts.references, facts.lags)
    data = ctypes.string_at(facts.at_filters, 4 * shape[0] * shape[1])
    table = np.frombuffer(data, np.int32).reshape(shape)
    return Filters(table, facts.references, facts.lags, facts.ahead)


def _explain_filter(filters: Filters, line: int, trace: Trace) -> None:
    row = line % len(trace.signals)
    references = [trace.signals[row - back] for back in filters.distances[line].tolist() if back]
    trace.add("references", row, {"rank": range(len(references)), "reference": references})
    sources = [(trace.signals[row], 1, filters.own[line])]
    sources += [(r, -filters.ahead, filters.cross[line, i]) for i, r in enumerate(references)]
    shift, coarse = filters.table[line, [SHIFT, COARSE]].tolist()
    terms = [
        (source, "step", first_lag + place - 1, value * 2.0 ** (coarse - shift))
        if place
        else (source, "level", 1, value * 2.0**-shift)
        for source, first_lag, values in sources
        for place, value in enumerate(values.tolist())
        if value
    ]
    names = "source", "term", "lag", "coefficient"
    trace.add("coefficients", row, {n: [term[i] for term in terms] for i, n in enumerate(names)})
