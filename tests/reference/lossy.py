"""Method 4, and what methods 5 and 6 share."""

from functools import partial

from reference import mmp, multichannel, subband
from reference.basics import Reader, summed


def decode_stepped(reader, signals, length, width):
    columns = map(summed, reader.lists(3, signals))
    group = multichannel.decode_group(reader, signals, length, width)
    return [
        [min(max(k * (2 * most + 1), low), high) for k in indices]
        for indices, most, low, high in zip(group, *columns, strict=True)
    ]


def decode_by_signal(decode_signal, reader, signals, length, width):
    is_lossy = reader.numbers(signals)
    exact = is_lossy.count(0)
    others = iter(multichannel.decode_group(reader, exact, length, width) if exact else [])

    def lossy(own):
        low = own.signed()
        high = low + own.varint()
        return [round(min(max(value, low), high)) for value in decode_signal(own, length)]

    return [lossy(Reader(reader.counted())) if flag else next(others) for flag in is_lossy]


decode_subband = partial(decode_by_signal, subband.decode_signal)
decode_mmp = partial(decode_by_signal, mmp.decode_signal)
