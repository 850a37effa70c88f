"""The experiments of Ramos and Carbone's study, on any recordings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from eegzip.array_types import Float64s, Int64s
from eegzip.settings.config import Settings
from eegzip.study import train
from eegzip.study.grid import Grid
from eegzip.study.subjects import Subject
from eegzip.study.trial import Trial, open_bench
from eegzip.threads.pool import ordered_map

_COMBINATIONS = {
    1: "Levinson-Durbin, adapted",
    2: "zeros, adapted",
    3: "trained, adapted",
    4: "Levinson-Durbin, fixed",
    5: "trained, fixed",
}
_CODERS = {"golomb": None, "huffman": "huffman"}
_CONTEXTS_FOR_K = 8

Row = dict[str, Any]


class Case(NamedTuple):
    """A row of a table: what it is called, and how it differs from the base settings."""

    names: Row
    changes: dict[str, Any]


@dataclass
class Table:
    name: str
    title: str
    note: str
    rows: list[Row] = field(default_factory=list)


@dataclass
class Findings:
    base: Settings
    subjects: Sequence[Subject]
    tables: list[Table]
    histograms: Table  # too long to show as a table


def run_study(
    subjects: Sequence[Subject], grid: Grid, progress: Callable[[int], object]
) -> Findings:
    """Run all experiments. `progress` is called after each recording."""
    base, cases = grid.base, _cases(grid)
    lessons = list(ordered_map(partial(train.learn, settings=base), subjects, base.workers))
    if sum(lesson.signals > 0 for lesson in lessons) < 2:
        cases["combinations"] = [
            c for c in cases["combinations"] if c.changes["combination"] in (1, 2, 4)
        ]

    def run_all(index: int) -> tuple[dict[str, list[Trial]], tuple[float, float]]:
        def settings(case: Case) -> Settings:
            is_trained = (
                case.changes.get("combination") in (3, 5) and "coefficients" not in case.changes
            )
            others = [*lessons[:index], *lessons[index + 1 :]]
            return replace(
                base, **case.changes, **train.trained_values(others, base) if is_trained else {}
            )

        with open_bench(subjects[index]) as bench:
            run = cache(bench.run)
            return {name: [run(settings(c)) for c in cases[name]] for name in cases}, bench.zipped()

    results = []
    for result in ordered_map(run_all, range(len(subjects)), base.workers):
        results.append(result)
        progress(1)
    trials = {
        name: list(zip(*(found[name] for found, _ in results), strict=True)) for name in cases
    }
    tables = _tables(cases, trials, np.array([zipped for _, zipped in results]))
    return Findings(
        base, subjects, tables, _histograms(sum(t.histograms for t in trials["methods"][0]))
    )


def _cases(grid: Grid) -> dict[str, list[Case]]:
    def switch(names: Row, **changes: Any) -> list[Case]:
        return [
            Case(names | {"bias_cancellation": word}, changes | {"bias_cancellation": word == "on"})
            for word in ("off", "on")
        ]

    previous = {"order": 1, "combination": 5, "coefficients": (1.0,)}
    return {
        "order": [Case({"P": p}, {"order": p}) for p in grid.sweeps["order"]],
        "step": [Case({"n": n}, {"step": n, "combination": 1}) for n in grid.sweeps["step"]],
        "combinations": [
            Case({"combination": f"{n}: {name}"}, {"combination": n})
            for n, name in _COMBINATIONS.items()
        ],
        "bias": switch({}),
        "bias_predictors": [
            *switch({"predictor": "the last sample"}, **previous),
            *(
                c
                for p in dict.fromkeys((2, grid.base.order))
                for c in switch({"predictor": f"AR({p})"}, order=p)
            ),
        ],
        "k": [Case({}, {"contexts": _CONTEXTS_FOR_K, "coder": None})],
        "contexts": [Case({"N": n}, {"contexts": n}) for n in grid.sweeps["contexts"]],
        "coders": [Case({"coder": name}, {"coder": c}) for name, c in _CODERS.items()],
        "methods": [
            Case({"method": name}, {"method": name}) for name in ("classic", "multichannel")
        ],
    }


def spread(values: Float64s, name: str) -> Row:
    known = values[np.isfinite(values)]
    mean, variance = (float(known.mean()), float(known.var())) if len(known) else (np.nan, np.nan)
    return {name: mean, f"{name}_sd": variance**0.5, f"{name}_variance": variance}


def _tables(
    cases: dict[str, list[Case]], trials: dict[str, list[tuple[Trial, ...]]], zipped: Float64s
) -> list[Table]:
    def rows(name: str, **measures: str) -> list[Row]:
        found = []
        for case, runs in zip(cases[name], trials[name], strict=True):
            found.append(dict(case.names))
            for title, attribute in (measures or {"bits": "bits"}).items():
                found[-1] |= spread(np.hstack([getattr(run, attribute) for run in runs]), title)
        return found

    def sizes(name: str, title: str, note: str) -> Table:
        return Table(name, title, note, rows(name))

    k = np.vstack([trial.k for trial in trials["k"][0]])
    unseen = "Each recording is coded with what the others trained, never with its own."
    if len(cases["combinations"]) < len(_COMBINATIONS):
        unseen = "Combinations 3 and 5 are left out: they need a second recording to train on."
    zip_row = {"method": "zip", **spread(zipped[:, 0], "bits"), **spread(zipped[:, 1], "share")}
    return [
        sizes(
            "order", "Order of the predictor", "P is the number of past samples in a prediction."
        ),
        sizes("step", "Step size", "Combination 1 with the step n / variance. A large n diverges."),
        sizes("combinations", "The five combinations", unseen),
        Table(
            "bias_errors",
            "Errors with and without bias cancellation",
            "The mean and the variance of each signal's coded error, in digital steps.",
            rows("bias", error_mean="error_mean", error_variance="error_variance"),
        ),
        sizes("bias", "Size with and without bias cancellation", "After the base predictor."),
        sizes(
            "bias_predictors",
            "Bias cancellation after weaker predictors",
            "It can gain only what the predictor has left.",
        ),
        Table(
            "k",
            "Mean k in each context",
            f"The Golomb-Rice parameter, with N = {_CONTEXTS_FOR_K}.",
            [{"context": number, **spread(column, "k")} for number, column in enumerate(k.T)],
        ),
        sizes("contexts", "Number of coding contexts", "Each costs a stored threshold."),
        sizes("coders", "Golomb against Huffman", "Huffman's tables are stored and counted."),
        Table(
            "methods",
            "Against Zip and the multichannel method",
            "The share is of the original's size. Its spread, and Zip's, is over recordings.",
            [zip_row, *rows("methods", bits="bits", share="share")],
        ),
    ]


def _histograms(counts: Int64s | Any) -> Table:
    note = (
        "Folded errors (0, -1, 1, -2 ... as 0, 1, 2, 3 ...) and the geometric law with their mean."
    )
    table = Table("histograms", "Errors in each context against a geometric law", note)
    for context, row in enumerate(counts):
        if total := int(row.sum()):
            mean = float(row @ np.arange(len(row))) / total
            shown = min(int(np.searchsorted(np.cumsum(row), 0.995 * total)) + 2, len(row) - 1)
            table.rows += [
                {"context": context, "folded_error": value, "count": int(row[value])}
                | {
                    "share": int(row[value]) / total,
                    "geometric": (mean / (1 + mean)) ** value / (1 + mean),
                }
                for value in range(shown)
            ]
    return table
