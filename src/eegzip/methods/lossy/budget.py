"""Searches for the coarsest setting whose squared error stays within a budget."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from eegzip.array_types import Float64s, Int32s

Outcome = TypeVar("Outcome")

# Of the budget. The PRD is the square root, so it ends within half as much of its target.
_TOLERANCE = 0.015
_WIDE_TOLERANCE = 0.06
_LEAP = 0.005  # between settings this close, the error leaps over the budget


def meet(
    budget: float,
    attempt: Callable[[float], tuple[float, Outcome]],
    guess: float,
    slope: float,
    rounds: int = 16,
    enough: int = 8,
) -> tuple[float, Outcome] | None:
    """The setting that came closest from below, and its outcome. None if none is fine enough.

    `attempt` gives the error and an outcome. The error grows about as `setting ** slope`.
    After `enough` rounds, a result that is less close will do.
    """
    aim, place = math.log(budget * (1 - _TOLERANCE / 2)), math.log(guess)
    below = above = last = None
    best: tuple[float, float, Outcome] | None = None
    for done in range(1, rounds + 1):
        error, outcome = attempt(math.exp(place))
        point = place, math.log(max(error, budget * 1e-6))
        if error <= budget and (best is None or error >= best[0]):
            best = error, math.exp(place), outcome
        if best and best[0] >= budget * (1 - (_TOLERANCE if done < enough else _WIDE_TOLERANCE)):
            break
        below, above = (point, above) if error <= budget else (below, point)
        if below and above and abs(above[0] - below[0]) < _LEAP:
            break
        if below and above:
            share = (aim - below[1]) / (above[1] - below[1])
            place = below[0] + min(max(share, 0.1), 0.9) * (above[0] - below[0])
            continue
        if last and point[0] != last[0]:
            slope = min(max((point[1] - last[1]) / (point[0] - last[0]), slope / 4), 4)
            if point[1] == last[1] and abs(point[0] - last[0]) > 1.9:
                break  # nothing is left to gain or to lose
        place, last = place + min(max((aim - point[1]) / slope, -2), 2), point
    return best and best[1:]


def is_spent(budget: float, samples: Int32s, restored: Int32s) -> bool:
    return squared_error(samples, restored) >= (1 - _WIDE_TOLERANCE) * budget


def to_samples(values: Float64s, limits: tuple[int, int]) -> Int32s:
    """Clip and round `values` to even, overwriting them, and return them as integers."""
    values.clip(*map(float, limits), out=values)
    return np.rint(values, out=values).astype(np.int32)


def squared_error(samples: Int32s, others: Int32s) -> float:
    errors = np.subtract(samples, others, dtype=np.float64)
    return float(errors @ errors)
