"""A restarting set of method 2, and the code of a segment."""

from math import ceil
from typing import NamedTuple

from reference import sets
from reference.ans import Stream
from reference.basics import LowBits, Reader, rounded, summed, wrap
from reference.notes import note
from reference.prediction import predict
from reference.segments import Segment

HEAD = 32


class Restart(NamedTuple):
    order: int
    reflections: list
    head: list
    tail: list


def decode_restarting_set(reader, signals, length, segments):
    folds = sets.read_folds(reader, length)
    rows = folds * signals
    filters = sets.read_filters(reader, rows, has_first=False)
    restarts = read_restarts(reader, rows, filters[0].ahead)
    plans = sets.read_plans(reader, rows)
    lanes = reader.varint() if any(plans) else None
    note("restarting set", segments=segments)
    note("restarting set with folds", folds > 1, segments)
    done = [[] for _ in range(signals)]
    for segment in segments or [Segment(0, length, inline := Reader(reader.counted()))]:
        fold = segment.start // ceil(length / folds)
        own = slice(fold * signals, (fold + 1) * signals)
        decoded = decode_segment(segment, filters[own], restarts[own], plans[own], lanes)
        for x, part in zip(done, decoded, strict=True):
            x += part
    assert segments or inline.at_end()
    return done


def read_restarts(reader, rows, ahead):
    orders = summed(reader.numbers(rows))
    users = [r for m in range(max(orders)) for r in range(rows) if orders[r] > m + 1]
    reflections = [[] for _ in range(rows)]
    for user, q in zip(users, reader.numbers(len(users)), strict=True):
        reflections[user].append(q)
    widths = list(zip(*map(summed, reader.lists(HEAD + ahead, rows)), strict=True))
    return [
        Restart(orders[r], reflections[r], widths[r][:HEAD], widths[r][HEAD:]) for r in range(rows)
    ]


def decode_segment(segment, filters, restarts, plans, lanes):
    """Each signal's indices in `segment`. The lists hold the rows of its fold."""
    reader, length = segment.reader, segment.end - segment.start
    has_stretches = reader.varint()
    assert has_stretches in (0, 1)
    note("flat stretches in a segment", has_stretches)
    flat = sets.read_stretches(reader, len(plans)) if has_stretches else [()] * len(plans)
    low_bits = LowBits(Reader(reader.counted()))
    counts = [length - len(held) if plan else 0 for plan, held in zip(plans, flat, strict=True)]
    coded = read_coded_errors(reader.counted(), lanes, plans, counts)
    done = []
    for r, restart in enumerate(restarts):
        errors = add_low_bits(sets.spread(coded[r], flat[r], length), restart, low_bits)
        first = wrap(filters[r].centre + errors[0])
        filters[r] = filters[r]._replace(first=first)
        done.append(x := lattice(first, errors, flat[r], restart))
        for t in range(len(x), length):
            prediction = 0 if t in flat[r] else predict(filters, done, t)
            x.append(wrap(x[-1] + prediction + errors[t]))
        note("references in a segment", filters[r].references)
        note("wide sums in a segment", filters[r].wide)
        note("row without a shape in a segment", not plans[r])
    assert low_bits.reader.at_end()
    return done


def read_coded_errors(data, lanes, plans, counts):
    note(f"segment with {lanes or 'no'} lanes")
    if not lanes:
        assert not data
        return [[] for _ in plans]
    stream = Stream(data, lanes)
    errors = stream.errors(plans, counts)
    stream.finish()
    return errors


def add_low_bits(coded, restart, low_bits):
    errors, length = [], len(coded)
    for t, error in enumerate(coded):
        if t < HEAD:
            width = restart.head[t]
        else:
            width = restart.tail[length - 1 - t] if length - t <= len(restart.tail) else 0
        note("low bits of a head" if t < HEAD else "low bits of a tail", width)
        errors.append(wrap(error * 2**width + low_bits.take(width) - (2**width >> 1)))
    return errors


def lattice(first, errors, flat, restart):
    """The samples from 0 to `Q`."""
    note("lattice filter", any(restart.reflections))
    k = [2 * u / (1 + u * u) for u in (q / 128 for q in restart.reflections)]
    x, back = [first], []
    for t in range(1, min(restart.order, len(errors) - 1) + 1):
        total = 0.0
        for m in range(t - 1):
            total += k[m] * back[m]
        step = wrap((0 if t in flat else rounded(total)) + errors[t])
        x.append(wrap(x[-1] + step))
        f = g = float(step)
        for m in range(t - 1):
            old, back[m] = back[m], g
            g, f = old - k[m] * f, f - k[m] * old
        back.append(g)
    return x
