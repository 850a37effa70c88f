"""Finds how each column's numbers were printed, by trying the ways that their looks suggest.

A wrong choice only costs size, because whatever does not print back is kept as it is.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float64s
from eegzip.formats.table.cells import Cells
from eegzip.formats.table.dialect import CLOCK, NUMBER, Dialect
from eegzip.predict.spacing import Spacing, find_spacing_of_rounded
from eegzip.rewriting.transcripts import tables
from eegzip.rewriting.transcripts.tables import Column

_PIECES, _PIECE_ROWS = 16, 12
_BITS_PER_EDIT_BYTE = 5  # after the general-purpose compressor
_FLOAT_BITS = 1  # that floats lose to integers
_LARGEST_WHOLE = 2**28  # which leaves room for larger numbers further down
_SINGLE_DIGITS, _DOUBLE_DIGITS = 9, 15
_FEWEST_ON_GRID = 16  # different values
_MOST_FAILURES = 8  # searches in a row that find no grid

_NUMBER = re.compile(rb"([-+]?)([\d:]*)(?:([.,])(\d*))?(?:([eE])([-+]?)(\d+))?")


class _Looks(NamedTuple):
    spelling: Column
    places: int
    digits: int  # significant ones


class _Probe:
    """Some runs of one column's numbers."""

    def __init__(self, cells: Cells, column: int) -> None:
        rows = np.flatnonzero(np.isfinite(cells.values[:, column]))
        self.all_values = cells.values[rows, column]
        steps = np.diff(self.all_values)
        self.is_rising = bool(steps.any() and (steps >= 0).all())  # as times are
        if len(rows) > _PIECES * _PIECE_ROWS:
            rows = rows[: len(rows) // _PIECES * _PIECES].reshape(_PIECES, -1)[:, -_PIECE_ROWS:]
        self.rows = rows = rows.ravel()
        self.values = cells.values[rows, column]
        self.texts = [cells.text[start:end] for start, end in cells.spans[rows, column].tolist()]
        sizes = np.array([*map(len, self.texts)], np.int32)
        ends = np.cumsum(sizes + 1, dtype=np.int32)
        self._text, self._spans = b"\n".join([b"", *self.texts]), np.stack([ends - sizes, ends], 1)
        self._moves = np.abs(np.diff(self.values, prepend=self.values[:1]))

    def edits(self, column: Column) -> int:
        """Return the size in bytes of the edits that this column's format would need."""
        plan = tables.spell_plan([column], 0)
        return len(tables.split(plan, self._text, self._spans, self.values[:, None])[0]) - 1

    def prints_nearly(self, column: Column) -> bool:
        return self.edits(column) <= len(self.values) // 2

    def is_like(self, grid: Column) -> bool:
        """Whether the numbers lie on the grid, and often move by few of its steps."""
        closest = np.diff(np.unique(self.values)).min(initial=np.inf)
        return closest < 8 * grid.gain and not self.edits(grid)

    def bits(self, column: Column) -> float:
        """Estimate the size in bits, with each number predicted by the previous one."""
        size = float(_BITS_PER_EDIT_BYTE * self.edits(column))
        if column.storage in (tables.SINGLE, tables.DOUBLE):
            significand = 24 if column.storage == tables.SINGLE else 53
            steps = np.maximum(np.abs(self.values), self._moves) * 2.0 ** (0.5 - significand)
            size += _FLOAT_BITS * len(steps)
        else:
            is_decimal = column.storage in (tables.WHOLE, tables.STEPS)
            steps = np.float64(10.0**-column.precision if is_decimal else column.gain)
        return size + float(np.nansum(np.log2(1 + self._moves / steps)))


@np.errstate(all="ignore")
def find_columns(cells: Cells, dialect: Dialect) -> list[Column]:
    """Choose each column's format from the cells of the first page."""
    probes = [_Probe(cells, place) for place in range(len(dialect.stored))]
    search, kinds = _Search(dialect.point), dialect.kinds or bytes([NUMBER])
    pairs = zip(probes, dialect.stored, strict=True)
    columns = [search.find(probe, kinds[place] == CLOCK) for probe, place in pairs]
    columns = [*map(search.with_known_grid, probes, columns)]
    return [
        _with_gap(_as_the_others(probe, column, columns), cells, place, probe)
        for place, (probe, column) in enumerate(zip(probes, columns, strict=True))
    ]


def _find_looks(texts: Sequence[bytes], point: str) -> _Looks:
    found = [m.groups(b"") for m in map(_NUMBER.fullmatch, dict.fromkeys(texts)) if m]
    if not found:
        return _Looks(Column(point=ord(point)), 0, 1)
    signs, wholes, points, fractions, letters, exponent_signs, exponents = zip(*found, strict=True)
    powers = [
        int(sign + text[:4] or 0) for sign, text in zip(exponent_signs, exponents, strict=True)
    ]
    spelling = Column(point=ord(max(points) or point), plus=b"+" in signs)
    if b":" in wholes[0]:
        spelling = spelling._replace(hour_digits=min(min(w.find(b":") for w in wholes), 4) % 5)
    if any(letters):
        written = [power for power, letter in zip(powers, letters, strict=True) if letter]
        least_plain = max((power + 1 for power in written if power < 0), default=-3)
        least_scientific = min((power for power in written if power >= 0), default=99)
        spelling = spelling._replace(
            letter=ord(max(letters)),
            exponent_plus=b"+" in exponent_signs or max(written) < 0,
            exponent_digits=min(4, *(len(text) for text in exponents if text)),
            least_plain=0 if all(letters) and len({*written}) > 1 else max(least_plain, -99),
            least_scientific=0 if all(letters) and min(written) < 7 else min(least_scientific, 99),
        )
    if len({*map(len, fractions)}) == 1 or sum(f[1:].endswith(b"0") for f in fractions) > 2:
        zeros = tables.ALL_ZEROS
    elif b"0" in fractions or all(fractions):
        zeros = tables.ONE_ZERO if b"E" in letters else tables.ONE_IF_PLAIN
    else:
        zeros = tables.NO_ZEROS
    places = [len(fraction) - power for fraction, power in zip(fractions, powers, strict=True)]
    digits = [len((w + f).lstrip(b"0")) for w, f in zip(wholes, fractions, strict=True)]
    return _Looks(spelling._replace(zeros=zeros), _usual_most(places, 0), _usual_most(digits, 1))


def _usual_most(counts: Sequence[int], least: int) -> int:
    """Return the largest count, ignoring a few outliers."""
    return min(max(sorted(counts)[-1 - len(counts) // 40], least), tables.MOST_DIGITS)


def _roundings(looks: _Looks) -> list[Column]:
    spelling, places, digits = looks
    by_digits = spelling._replace(rounding=tables.SIGNIFICANT, precision=digits)
    return [spelling._replace(precision=places), by_digits]


def _plain_ways(probe: _Probe, looks: _Looks) -> Iterator[Column]:
    by_places, by_digits = _roundings(looks)
    values = probe.all_values
    is_small = np.abs(values).max(initial=0) * 10.0**looks.places < _LARGEST_WHOLE
    yield by_places._replace(
        storage=tables.WHOLE if is_small and not probe.is_rising else tables.STEPS
    )
    if looks.digits < 4:
        return
    shortest = looks.spelling._replace(rounding=tables.SHORTEST)
    for rounding in (shortest, by_digits, by_places):
        yield from (rounding._replace(storage=each) for each in (tables.SINGLE, tables.DOUBLE))
        if rounding is not shortest:
            yield rounding._replace(storage=tables.SINGLE, ties_up=True)
    if looks.digits <= _SINGLE_DIGITS and (usual := float(np.median(np.abs(values)))):
        # The last digit of a usual number. Corrections give the further digits of smaller ones.
        last_place = math.floor(math.log10(usual)) + 1 - looks.digits
        for place in (last_place, last_place - 1, last_place - 2):
            yield by_digits._replace(storage=tables.GRID, gain=10.0**place)


class _Search:
    """Searches for each column's grid. Most numbers were ADC integers, often with a shared gain."""

    def __init__(self, point: str) -> None:
        self._point, self._failures = point, 0
        self._grids: list[Column] = []

    def find(self, probe: _Probe, is_clock: bool) -> Column:
        distinct = np.unique(probe.all_values)
        is_telling = len(distinct) >= _FEWEST_ON_GRID
        if self._grids and is_telling and probe.is_like(self._grids[0]):
            return self._grids[0]
        looks = _find_looks(probe.texts, self._point)
        if is_clock:
            return looks.spelling._replace(storage=tables.STEPS, precision=looks.places)
        # So many digits are no float's shortest by chance. Frames find the grid of true floats.
        storage = tables.DOUBLE if looks.digits > _DOUBLE_DIGITS else tables.SINGLE
        shortest = looks.spelling._replace(storage=storage, rounding=tables.SHORTEST)
        is_long = looks.digits >= _SINGLE_DIGITS - 1 and looks.places and not probe.is_rising
        if is_long and probe.prints_nearly(shortest):
            return shortest
        best = self.with_known_grid(probe, min(_plain_ways(probe, looks), key=probe.bits))
        may_have_grid = is_telling and looks.places and looks.digits <= _DOUBLE_DIGITS
        if not may_have_grid or self._failures >= _MOST_FAILURES:
            return best
        found = _find_grid(probe, distinct, looks)
        if found and probe.bits(found) < probe.bits(best) - len(probe.values) / 4:
            self._grids, self._failures = [found, *self._grids[:2]], 0
            return found
        self._failures += 1
        return best

    def with_known_grid(self, probe: _Probe, column: Column) -> Column:
        """Try the grids of other columns, as a grid can be too fine to detect in this one."""
        fitting = [grid for grid in self._grids if grid != column and probe.prints_nearly(grid)]
        return min([*fitting, column], key=probe.bits) if fitting else column


def _find_grid(probe: _Probe, distinct: Float64s, looks: _Looks) -> Column | None:
    spacing = find_spacing_of_rounded(distinct, 10.0**-looks.places)
    if not spacing or spacing.step > 2 * np.median(np.diff(distinct)):  # those are only clusters
        return None
    rounding = min((r._replace(storage=tables.DOUBLE) for r in _roundings(looks)), key=probe.edits)
    tried = {}
    for grid in _grids(distinct, spacing, rounding):
        tried[grid] = probe.edits(grid)
        if not tried[grid]:
            break
    return min(tried, key=tried.__getitem__)


def _grids(distinct: Float64s, spacing: Spacing, rounding: Column) -> Iterator[Column]:
    """Yield candidate grids, the likelier ones first."""
    step, origin = spacing
    # A gain through zero is known much better, since the numbers lie far from it.
    first = round(origin / step)
    indices = np.rint((distinct - origin) / step) + first
    is_near = np.abs(distinct - origin - (indices - first) * step) < step / 4
    gain = float(indices[is_near] @ distinct[is_near] / (indices[is_near] @ indices[is_near]))
    singles = np.float32(gain) + np.spacing(np.float32(gain)) * np.array([0, -1, 1, -2, 2], "f4")
    gains = [*(float(f"{gain:.{digits}g}") for digits in (3, 6, 9)), gain, *singles.tolist()]
    lines = [*((each, 0.0) for each in dict.fromkeys(gains)), (step, origin - first * step)]
    for storage in (tables.GRID, tables.SINGLE_GRID):
        for ties_up in (False, True):
            way = rounding._replace(storage=storage, ties_up=ties_up)
            yield from (way._replace(gain=a, offset=b) for a, b in lines if a > 0)


def _as_the_others(probe: _Probe, column: Column, others: Sequence[Column]) -> Column:
    """Give a column with too few values to tell the format of the other columns."""
    if len({*probe.texts}) > 2:
        return column
    usual = Counter(c._replace(gain=1.0, offset=0.0, storage=tables.DOUBLE) for c in others)
    way = usual.most_common(1)[0][0]
    is_open = way.rounding != tables.PLACES or not probe.texts
    return way if is_open and not probe.edits(way) else column


def _with_gap(column: Column, cells: Cells, place: int, probe: _Probe) -> Column:
    """Add the text that usually precedes a number, and the width that spaces fill it to."""
    rows = probe.rows if len(probe.rows) else np.arange(len(cells.values))[:_PIECE_ROWS]
    flat, at = cells.spans.reshape(-1, 2), rows * cells.spans.shape[1] + place
    at = at[at > 0]
    pairs = zip(flat[at - 1, 1].tolist(), flat[at].tolist(), strict=True)
    gaps = [(cells.text[before:start], end - before) for before, (start, end) in pairs]
    if not gaps:
        return column
    ((gap, uses),) = Counter(gap for gap, _ in gaps).most_common(1)
    ((size, size_uses),) = Counter(size for _, size in gaps).most_common(1)
    if size_uses > uses or (size_uses == uses and gap.endswith(b"  ")):
        gap = gap.rstrip(b" ") or b" "
        column = column._replace(width=min(max(size - len(gap), 0), tables.WIDEST))
    return column._replace(gap=gap[: tables.LONGEST_GAP])
