"""Method 2."""

from reference.ans import Stream
from reference.basics import summed, wrap
from reference.patterns import decode_patterns


def decode_group(reader, signals, length, width):
    if length < 24:
        numbers = reader.numbers(signals * length)
        steps = iter(numbers[signals:])
        return [summed([x, *(next(steps) for _ in range(length - 1))]) for x in numbers[:signals]]
    modes = reader.numbers(signals)
    maps, apart, is_folded = [], {}, False
    for signal, mode in enumerate(modes):
        maps.append(read_map(reader, mode % 6 // 2))
        if mode % 2 == 0:
            is_folded = mode >= 6
        elif mode < 6:
            apart[signal] = read_runs(reader, length)
        else:
            apart[signal] = decode_patterns(reader.counted(), length)
    count = signals - len(apart)
    rest = iter(
        (folded_set if is_folded else predicted_set)(reader, count, length) if count else []
    )
    return [list(map(maps[s], apart[s] if s in apart else next(rest))) for s in range(signals)]


def read_map(reader, kind):
    if kind == 1:
        origin, step = reader.varint(), reader.varint()
        return lambda index: wrap(origin + step * index)
    return summed(reader.numbers(reader.varint())).__getitem__ if kind == 2 else int


def read_runs(reader, length):
    count = reader.varint()
    lengths = reader.numbers(count - 1)
    lengths.append(length - sum(lengths))
    coding = reader.varint()
    read_set = folded_set if coding == 2 else predicted_set
    values = read_set(reader, 1, count)[0] if coding else summed(reader.numbers(count))
    return [value for value, repeats in zip(values, lengths, strict=True) for _ in range(repeats)]


def folded_set(reader, signals, length):
    folds = reader.varint()
    rows = predicted_set(reader, folds * signals, -(-length // folds), is_split=True)
    return [[x for row in rows[s::signals] for x in row][:length] for s in range(signals)]


def predicted_set(reader, signals, length, is_split=False):
    flat = read_stretches(reader, signals)
    lags, ahead = reader.varint(), reader.varint()
    table = reader.numbers(8 * signals)
    rows = [table[i * signals : (i + 1) * signals] for i in range(8)]
    centre, first, fine, coarse, wide, orders, counts, own_level = rows
    fine, orders, counts = summed(fine), summed(orders), summed(counts)
    numbers = iter(reader.numbers(sum(orders)))
    own = [[own_level[s], *(next(numbers) for _ in range(orders[s]))] for s in range(signals)]
    users = [s for rank in range(max(counts)) for s in range(signals) if rank < counts[s]]
    distances = reader.numbers(len(users))
    cross = reader.numbers(lags * len(users))
    errors = read_errors(reader, [length - len(held) for held in flat], is_split)

    done = []
    for s in range(signals):
        x = []
        done.append(x)
        sources = [(s, 0, own[s])]
        for i, user in enumerate(users):
            if user == s:
                sources.append((s - distances[i], ahead + 1, cross[i :: len(users)]))

        def at(signal, t):
            return (
                wrap(first[signal] + centre[signal]) if t < 0 else done[signal][min(t, length - 1)]
            )

        shift = fine[s] + coarse[s]
        for t in range(length):
            total = 2**shift >> 1
            for y, lead, weights in sources:
                total += weights[0] * (at(y, t - 1) - centre[y])
                for j in range(1, len(weights)):
                    total += (weights[j] << coarse[s]) * (
                        at(y, t + lead - j) - at(y, t + lead - j - 1)
                    )
            step = (
                0
                if t in flat[s]
                else (wrap(total, 64 if wide[s] else 32) >> shift) + next(errors[s])
            )
            x.append(wrap(at(s, t - 1) + step))
    return done


def read_stretches(reader, signals):
    counts = reader.numbers(signals)
    spans = iter(reader.numbers(2 * sum(counts)))
    flat = []
    for count in counts:
        held, end = set(), 0
        for _ in range(count):
            start = end + next(spans)
            end = start + next(spans)
            held.update(range(start, end))
        flat.append(held)
    return flat


def read_errors(reader, lengths, is_split):
    shapes = reader.numbers(len(lengths))
    coded = [s for s, shape in enumerate(shapes) if shape]
    choices = reader.numbers(2 * len(coded))
    errors = [[0] * length for length in lengths]
    if coded:
        lanes = reader.varint()
        count = reader.varint() if is_split else len(lengths)
        streams = [Stream(reader.counted(), lanes) for _ in range(0, len(lengths), count)]
        for s, pace, start in zip(coded, choices, summed(choices[len(coded) :]), strict=False):
            errors[s] = streams[s // count].errors(lengths[s], shapes[s] - 1, pace, start)
        for stream in streams:
            stream.finish()
    return [iter(row) for row in errors]
