"""Parameters for the classic method's combinations 3 and 5, learnt from recordings."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eegzip import formats
from eegzip.array_types import Float64s, Int32s
from eegzip.coding.contexts import ACTIVITY_SCALE
from eegzip.errors import InputError, naming
from eegzip.formats.description import as_archived
from eegzip.layout.sweep import read_groups
from eegzip.methods.classic import run_stages
from eegzip.settings.config import Settings
from eegzip.storage.sources import DiskFiles
from eegzip.study.subjects import Subject

# A block with fewer samples for each coefficient says little about them.
_SAMPLES_PER_COEFFICIENT = 10


class Lesson(NamedTuple):
    """Sums over signals, so that lessons from any recordings can be added up."""

    signals: int
    sums: Float64s  # the variance, then the final coefficients, then the thresholds


def learn(subject: Subject, settings: Settings) -> Lesson:
    """Measure a recording. Each signal counts once, as the mean of its blocks that are not flat."""
    adaptive = replace(settings, method="classic", combination=1, thresholds=(), eta=None)
    blocks: dict[int, list[Float64s]] = {}
    with naming(subject.path), closing(DiskFiles(subject.path)) as files:
        found = formats.describe(files)
        for group, rows in read_groups(
            as_archived(found, files).read, found.layout, settings.block_length
        ):
            for number, row in zip(group.signals, rows, strict=True):
                is_long = len(row) >= _SAMPLES_PER_COEFFICIENT * settings.order
                if number in subject.numbers and is_long and row.min() < row.max():
                    blocks.setdefault(number, []).append(
                        _learn_block(row, group.type.bits, adaptive)
                    )
    zero = np.zeros(2 + settings.order + settings.contexts)
    return Lesson(len(blocks), sum((np.mean(rows, axis=0) for rows in blocks.values()), zero))


def _learn_block(samples: Int32s, bits: int, settings: Settings) -> Float64s:
    stages, fixed = (run_stages(samples, bits, replace(settings, combination=n)) for n in (1, 4))
    # One signal on which LMS diverges would spoil the mean of all.
    if len(stages.code) > 1.1 * len(fixed.code) or not np.isfinite(stages.prediction[1]).all():
        stages = fixed
    final = stages.prediction.final_coefficients
    return np.concatenate([[samples.var()], final, stages.thresholds / ACTIVITY_SCALE])


def trained_values(lessons: Sequence[Lesson], settings: Settings) -> dict[str, Any]:
    """The settings that take the place of a first pass over each signal."""
    signals = sum(lesson.signals for lesson in lessons)
    if not signals:
        raise InputError("every signal is flat, or too short to train on")
    means = (sum(lesson.sums for lesson in lessons) / signals).tolist()  # type: ignore[union-attr]
    return {
        "coefficients": [round(value, 6) for value in means[1 : 1 + settings.order]],
        "thresholds": [round(value, 2) for value in means[1 + settings.order :]],
        # The step sizes' harmonic mean. Quiet signals rule the plain one, and loud ones diverge.
        "eta": float(f"{settings.step / means[0]:.4g}"),
    }


def configuration(lessons: Sequence[Lesson], settings: Settings) -> str:
    values = {"order": settings.order, "contexts": settings.contexts}
    values |= trained_values(lessons, settings)
    lines = [
        f"# Trained on {sum(lesson.signals for lesson in lessons)} signals "
        f"in {len(lessons)} recording(s).",
        'method = "classic"',
        "# 5 keeps the coefficients fixed; 3 adapts them with the step size eta.",
        "combination = 5",
        f"bias_cancellation = {str(settings.bias_cancellation).lower()}",
        *(f"{key} = {value}" for key, value in values.items()),
    ]
    return "\n".join(lines) + "\n"
