"""Method 3."""

from reference.basics import rounded, summed, unfold, wrap
from reference.classic import Bits


def decode_group(reader, signals, length, width):
    order, firsts = reader.varint(), reader.numbers(signals)
    rows = map(summed, reader.lists(1 + order, signals))
    bits = Bits(reader.counted())
    return [
        decode_signal(bits, length, first, 2**scale // 2, [weight / 16 for weight in weights])
        for first, scale, *weights in zip(firsts, *rows, strict=True)
    ]


def decode_signal(bits, length, first, size, a):
    x, d, sizes, slow, power = [first], [0.0] * len(a), [size] * 6, 1024 * size, 2.0 * size * size
    while len(x) < length:
        s = sum(weight * m for weight, m in zip((4, 4, 3, 3, 2, 2), sizes, strict=True))
        error = unfold(bits.rice(min((18 * s + 5 * slow // 8 >> 10).bit_length(), 31)))
        total = 0.0
        for weight, step in zip(a, d, strict=True):
            total += weight * step
        step = wrap(rounded(total) + error)
        x.append(wrap(x[-1] + step))
        power += (float(step) * step - power) / 8
        rate = error / 128 / (1.0 + power) / len(a)
        a = [weight + rate * old for weight, old in zip(a, d, strict=True)]
        d, sizes = [float(step), *d[:-1]], [abs(error), *sizes[:5]]
        slow += 16 * abs(error) - slow // 64
    return x
