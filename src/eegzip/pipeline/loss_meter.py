"""Turns the lossy settings into a bound for each signal, and measures what was lost."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Float64s
from eegzip.errors import EegzipError, SettingsError
from eegzip.formats.description import Description, find_signals
from eegzip.layout import samples
from eegzip.layout.arrangement import Arrangement
from eegzip.layout.blocks import Shape
from eegzip.layout.files import Files
from eegzip.layout.groups import find_groups
from eegzip.layout.model import TABLE, Layout
from eegzip.layout.places import find_places
from eegzip.layout.sweep import read_groups
from eegzip.methods.bounds import Bound
from eegzip.methods.lossy import by_signal
from eegzip.settings.config import Settings

_EVENT_LABEL = re.compile(
    r"status|trig|marker|event|stim|annot|sync|counter|\b(sti|trg|ttl|mk)[\W\d]*$", re.I
)
# A step-like signal repeats its last value or its last step this often, or has so few values.
_REPEATS, _RAMPS, _FEW_VALUES = 0.75, 0.9, 8
# Rounding to whole samples alone has a squared error of 1/12, so a budget near that saves nothing.
_LEAST_MEAN_ERROR = 0.1


class _Survey:
    """What a first pass learns of one signal."""

    def __init__(self) -> None:
        self.count = self.repeats = self.ramps = 0
        self.mean = self.energy = 0.0  # about the mean
        self.block_energy = 0.0  # about each block's own mean, of those that can be lossy
        self.low, self.high = np.inf, -np.inf
        self.values: set[float] = set()

    def add(self, row: NDArray[Any], shortest: int, marker: int | None) -> None:
        known = row[np.isfinite(row)] if row.dtype.kind == "f" else row
        known = known if marker is None else known[known != marker]
        if not len(known):
            return
        steps = np.diff(known)
        self.repeats += len(steps) - int(np.count_nonzero(steps))
        self.ramps += int(np.count_nonzero(steps[1:] == steps[:-1]))
        self.low, self.high = min(self.low, float(known.min())), max(self.high, float(known.max()))
        for some in (known[:64], known):
            if len(self.values) <= _FEW_VALUES:
                self.values.update(np.unique(some)[: _FEW_VALUES + 1].tolist())
        mean, count = float(known.mean(dtype=np.float64)), self.count + len(known)
        energy = float(np.square(known - np.float64(mean)).sum())
        self.energy += energy + np.square(mean - self.mean) * self.count * len(known) / count
        self.mean, self.count = self.mean + (mean - self.mean) * len(known) / count, count
        self.block_energy += energy if len(known) == len(row) >= shortest else 0

    @property
    def is_step_like(self) -> bool:
        regular = self.repeats >= _REPEATS * self.count or self.ramps >= _RAMPS * self.count
        return regular or len(self.values) <= _FEW_VALUES


class LossMeter:
    """Sets and checks each signal's error bound.

    The constructor reads the whole recording. Arrays are indexed by the layout's signal numbers.
    """

    def __init__(self, files: Files, found: Description, settings: Settings) -> None:
        self._settings, self._fixed = settings, _in_deflated_tiles(found.layout)
        transcripts = (member.transcript for member in found.layout.members)
        self._is_text = any(each and each.kind == TABLE for each in transcripts)
        places = find_places(found.layout)
        markers = dict(zip(found.layout_numbers, found.missing, strict=False))
        zeros = dict(zip(found.layout_numbers, found.zeros, strict=False))
        surveys = [_Survey() for _ in places]
        shortest = by_signal.coder(settings.method).SHORTEST if settings.prd else 0
        with np.errstate(all="ignore"):
            for group, rows in read_groups(files.read, found.layout, settings.block_length):
                for number, row in zip(group.signals, rows, strict=True):
                    surveys[number].add(row, shortest, markers.get(number))
        self._energies = np.array([survey.energy for survey in surveys])
        if settings.prd_baseline == "zero":
            self._energies += [
                s.count * np.square(s.mean - zeros.get(n, 0)) for n, s in enumerate(surveys)
            ]
        self.bounds = [Bound()] * len(places)
        self._prds = np.full(len(places), np.inf)
        for number, prd in _open_to_loss(found, settings).items():
            survey = surveys[number]
            if survey.is_step_like or number in self._fixed:
                continue
            if places[number].field.type.kind == "f":
                steps = 2**settings.quantize_bits if settings.quantize_bits else np.inf
                self.bounds[number] = Bound(float_step=(survey.high - survey.low) / steps)
                continue
            budget = (prd / 100) ** 2 * self._energies[number]
            is_useful = survey.block_energy and budget >= _LEAST_MEAN_ERROR * survey.count
            share = budget / survey.block_energy if is_useful else 0
            self.bounds[number] = Bound(settings.max_error, share, marker=markers.get(number))
            self._prds[number] = prd if settings.prd else np.inf
        self._errors = np.zeros((2, len(places)))  # the sum of squares, and the largest

    @property
    def warnings(self) -> tuple[str, ...]:
        if any(b.max_error or b.error_share or b.float_step for b in self.bounds):
            return ()
        if self._is_text:
            return ("lossy settings do not apply to samples stored as text, so all stay exact",)
        if self._fixed:
            return ("lossy settings do not apply to deflated HDF5 chunks, so all stay exact",)
        return (
            "these lossy settings apply to no signal, so all stay exact; "
            "quantize_bits is for floats, and max_error and prd are for integers",
        )

    def measure(self, original: bytes, restored: bytes, shape: Shape) -> Float64s:
        """Return the errors of one block, from exactly the bytes that a restored file will have."""
        errors = np.zeros_like(self._errors)
        for group in find_groups(shape) if restored != original else ():
            before, after = (
                samples.read_group(samples.as_records(d, shape), group)
                for d in (original, restored)
            )
            with np.errstate(all="ignore"):
                sizes = np.abs(np.subtract(before, after, dtype=np.float64))
                sizes[before.view(f"i{before.itemsize}") == after.view(f"i{before.itemsize}")] = 0
                errors[:, group.signals] = np.einsum("ij,ij->i", sizes, sizes), sizes.max(axis=1)
        return errors

    def add(self, errors: Float64s) -> None:
        self._errors = np.array(
            [self._errors[0] + errors[0], np.maximum(self._errors[1], errors[1])]
        )

    def conclude(self) -> dict[str, object]:
        """Return the bound and the measured error, or raise if any signal exceeds its bound."""
        squares, largest = self._errors
        with np.errstate(all="ignore"):
            prds = np.where(squares > 0, 100 * np.sqrt(squares / self._energies), 0)
        allowed = [np.inf if b.error_share else b.max_error + b.float_step / 2 for b in self.bounds]
        if not (largest <= allowed).all() or (prds > self._prds).any():
            raise EegzipError("verification failed: a signal has lost more than its bound allows")
        return self._settings.of_loss() | {
            "measured_max_error": f"{largest.max(initial=0):.6g}",
            "measured_prd": f"{prds.max(initial=0):.4f}",
        }


def _open_to_loss(found: Description, settings: Settings) -> dict[int, float]:
    """Return the PRD of each signal that neither the settings nor its label keep exact."""
    labels, prds = [signal.label for signal in found.signals], settings.prd or (0.0,)
    if len(prds) not in (1, len(labels)):
        raise SettingsError(
            f"prd: it takes one value, or one for each of the {len(labels)} signals"
        )
    exact = {
        number for choice in settings.exact_channels for number in find_signals(labels, choice)
    }
    return {
        number: prds[place % len(prds)]
        for number, place in found.places_by_number.items()
        if place not in exact and not _EVENT_LABEL.search(labels[place])
    }


def _in_deflated_tiles(layout: Layout) -> set[int]:
    """Return the signals in deflated tiles, where changed samples would no longer fit."""
    fixed = {
        (member.name, stretch.place)
        for member in layout.members
        for stretch in Arrangement.of(member).in_archive
        if stretch.tiling is not None and member.tilings[stretch.tiling].level
    }
    return {n for n, p in enumerate(find_places(layout)) if (p.file, p.region.offset) in fixed}
