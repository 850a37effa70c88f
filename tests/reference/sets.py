"""A set of method 2: its parts, and the plain and the folded form."""

from math import ceil
from typing import NamedTuple

from reference.ans import Plan, Stream
from reference.basics import summed, wrap
from reference.prediction import predict


class Filter(NamedTuple):
    centre: int
    first: int | None  # a restarting set has it in each segment
    fine: int
    coarse: int
    wide: int
    own: list
    references: list  # for each, how many rows back it is, and its `cross`
    ahead: int


def read_folds(reader, length):
    folds = reader.varint()
    assert folds == 1 or 1 < folds <= length / 1024
    return folds


def read_stretches(reader, rows):
    """For each row, the places that lie in its flat stretches."""
    counts = reader.numbers(rows)
    spans = reader.numbers(2 * sum(counts))
    assert all(span >= 1 for span in spans)
    flat, spans = [], iter(spans)
    for count in counts:
        held, end = set(), 0
        for _ in range(count):
            start = end + next(spans)
            end = start + next(spans)
            held.update(range(start, end))
        flat.append(held)
    return flat


def read_filters(reader, rows, has_first):
    lags, ahead = reader.varint(), reader.varint()
    assert 0 <= ahead <= lags - 2 <= 14
    centres, *lists = reader.lists(8 if has_first else 7, rows)
    firsts = [None] * rows
    if has_first:
        firsts = [wrap(centre + rise) for centre, rise in zip(centres, lists.pop(0), strict=True)]
    fine, coarse, wide, orders, counts, levels = lists
    fine, orders, counts = summed(fine), summed(orders), summed(counts)
    numbers = iter(reader.numbers(sum(orders)))
    own = [[levels[r], *(next(numbers) for _ in range(orders[r]))] for r in range(rows)]
    users = [r for rank in range(max(counts)) for r in range(rows) if rank < counts[r]]
    distances, cross = reader.numbers(len(users)), reader.numbers(lags * len(users))
    references = [[] for _ in range(rows)]
    for i, user in enumerate(users):
        references[user].append((distances[i], cross[i :: len(users)]))
    columns = zip(centres, firsts, fine, coarse, wide, own, references, strict=True)
    return [Filter(*facts, ahead) for facts in columns]


def read_plans(reader, rows):
    """For each row its plan, or None if it has no coded errors."""
    shapes = reader.numbers(rows)
    paces, contexts = reader.lists(2, sum(map(bool, shapes)))
    choices = zip(paces, summed(contexts), strict=True)
    return [Plan(shape - 1, *next(choices)) if shape else None for shape in shapes]


def spread(coded, flat, length):
    """A row's coded error at each sample: 0 in flat stretches, and wherever it has none."""
    coded = iter(coded)
    return [0 if t in flat else next(coded, 0) for t in range(length)]


def decode_whole_rows(reader, signals, length, is_folded):
    folds = read_folds(reader, length) if is_folded else 1
    rows, row_length = folds * signals, ceil(length / folds)
    flat = read_stretches(reader, rows)
    filters = read_filters(reader, rows, has_first=True)
    coded = read_errors(reader, [row_length - len(held) for held in flat], is_folded)
    done = []
    for r in range(rows):
        done.append(x := [])
        for t, error in enumerate(spread(coded[r], flat[r], row_length)):
            prediction = 0 if t in flat[r] else predict(filters, done, t)
            x.append(wrap((x[-1] if t else filters[r].first) + prediction + error))
    return [[x for row in done[s::signals] for x in row][:length] for s in range(signals)]


def read_errors(reader, counts, is_folded):
    """Each row's coded errors, given how many a row with a shape has."""
    rows = len(counts)
    plans = read_plans(reader, rows)
    errors = [[] for _ in plans]
    if any(plans):
        lanes = reader.varint()
        per_stream = reader.varint() if is_folded else rows
        streams = [Stream(reader.counted(), lanes) for _ in range(0, rows, per_stream)]
        for r, plan in enumerate(plans):
            if plan:
                (errors[r],) = streams[r // per_stream].errors([plan], [counts[r]])
        for stream in streams:
            stream.finish()
    return errors
