"""Method 2: modes, maps and runs."""

from reference import sets
from reference.basics import summed, wrap
from reference.notes import note
from reference.patterns import decode_patterns
from reference.restarting import decode_restarting_set

MAPS = ["none", "grid", "table"]
FORMS = ["plain", "folded", "restarting"]


def decode_group(reader, signals, length, width, segments=()):
    if length < 24:
        numbers = reader.numbers(signals * length)
        steps = iter(numbers[signals:])
        return [summed([x, *(next(steps) for _ in range(length - 1))]) for x in numbers[:signals]]
    maps, apart, forms = [], {}, []
    for signal, mode in enumerate(reader.numbers(signals)):
        note(f"signal mode {mode}", segments=segments)
        maps.append(read_map(reader, MAPS[mode % 6 // 2]))
        if mode % 2 == 0:
            forms.append(FORMS[mode // 6])
        elif mode in (1, 3, 5):
            apart[signal] = read_runs(reader, length, segments)
        else:
            assert mode in (7, 9, 11)
            apart[signal] = decode_patterns(reader.counted(), length)
    assert len(set(forms)) <= 1
    rest = iter(decode_set(reader, forms[0], len(forms), length, segments) if forms else [])
    return [list(map(maps[s], apart[s] if s in apart else next(rest))) for s in range(signals)]


def read_map(reader, kind):
    if kind == "grid":
        origin, step = reader.varint(), reader.varint()
        return lambda index: wrap(origin + step * index)
    return summed(reader.numbers(reader.varint())).__getitem__ if kind == "table" else int


def read_runs(reader, length, segments):
    count = reader.varint()
    lengths = reader.numbers(count - 1)
    lengths.append(length - sum(lengths))
    coding = reader.varint()
    note(f"runs of coding {coding}", segments=segments)
    if coding:
        (values,) = decode_set(reader, FORMS[coding - 1], 1, count)
    else:
        values = summed(reader.numbers(count))
    return [value for value, repeats in zip(values, lengths, strict=True) for _ in range(repeats)]


def decode_set(reader, form, signals, length, segments=()):
    if form == "restarting":
        return decode_restarting_set(reader, signals, length, segments)
    return sets.decode_whole_rows(reader, signals, length, is_folded=form == "folded")
