"""Method 2."""

from reference.ans import Stream
from reference.basics import summed, wrap


def decode_group(reader, signals, length, width):
    if length < 24:
        numbers = reader.numbers(signals * length)
        steps = iter(numbers[signals:])
        return [summed([x, *(next(steps) for _ in range(length - 1))]) for x in numbers[:signals]]
    modes = reader.numbers(signals)
    maps, runs = [], {}
    for signal, mode in enumerate(modes):
        maps.append(read_map(reader, mode // 2))
        if mode % 2:
            runs[signal] = read_runs(reader, length)
    rest = iter(predicted_set(reader, signals - len(runs), length) if len(runs) < signals else [])
    return [list(map(maps[s], runs[s] if s in runs else next(rest))) for s in range(signals)]


def read_map(reader, kind):
    if kind == 1:
        origin, step = reader.varint(), reader.varint()
        return lambda index: wrap(origin + step * index)
    return summed(reader.numbers(reader.varint())).__getitem__ if kind == 2 else int


def read_runs(reader, length):
    count = reader.varint()
    lengths = reader.numbers(count - 1)
    lengths.append(length - sum(lengths))
    values = (
        predicted_set(reader, 1, count)[0] if reader.varint() else summed(reader.numbers(count))
    )
    return [value for value, repeats in zip(values, lengths, strict=True) for _ in range(repeats)]


def predicted_set(reader, signals, length):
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
    errors = read_errors(reader, [length - len(held) for held in flat])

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


def read_errors(reader, lengths):
    shapes = reader.numbers(len(lengths))
    coded = [s for s, shape in enumerate(shapes) if shape]
    choices = reader.numbers(2 * len(coded))
    errors = [[0] * length for length in lengths]
    if coded:
        lanes = reader.varint()
        stream = Stream(reader.counted(), lanes)
        for s, pace, start in zip(coded, choices, summed(choices[len(coded) :]), strict=False):
            errors[s] = stream.errors(lengths[s], shapes[s] - 1, pace, start)
        stream.finish()
    return [iter(row) for row in errors]
