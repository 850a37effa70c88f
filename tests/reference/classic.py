"""Method 1."""

import math

from reference.basics import Reader, summed, trunc, unfold, wrap


class Bits:
    def __init__(self, data):
        self.bits = iter("".join(f"{byte:08b}" for byte in data))

    def take(self, count):
        return int("0" + "".join(next(self.bits) for _ in range(count)), 2)

    def rice(self, k):
        low, quotient = self.take(k), 0
        while quotient < 24 and not self.take(1):
            quotient += 1
        return (self.take(32 - k) if quotient == 24 else quotient) * 2**k + low

    def huffman(self, codes):
        code = ""
        while code not in codes:
            code += next(self.bits)
        extra = codes[code] - 4096 + 12
        return codes[code] if extra < 12 else 2**extra + self.take(extra)


def read_huffman_codes(reader, contexts):
    size, tables = reader.varint(), []
    rises = reader.numbers(contexts * size)
    for start in range(0, len(rises), size):
        tables.append({})
        code = 0  # in 32 bits
        for width, symbol in sorted(
            zip(summed(rises[start : start + size]), range(size), strict=True)
        ):
            if width:
                tables[-1][f"{code:032b}"[:width]] = symbol
                code += 2 ** (32 - width)
    return tables


def decode_group(reader, signals, length, width):
    order, contexts, update, switches = (reader.varint() for _ in range(4))
    group = []
    for _ in range(signals):
        most, low, high = 0, -(2**31), 2**31
        if switches & 4:
            most, low, high = reader.varint(), reader.signed(), reader.signed()
        coefficients = [reader.float32() for _ in range(order)]
        step = reader.float32() if update else 0.0
        rises = [reader.varint() for _ in range(contexts + 1)]
        thresholds = [sum(rises[: i + 1]) for i in range(contexts + 1)]
        signal = Signal(coefficients, update, step, switches & 1, thresholds, width)
        signal.spacing = 2 * most + 1
        signal.x = [reader.signed() for _ in range(min(order, length))]
        code = Reader(reader.counted())
        tables = switches & 2 and read_huffman_codes(code, contexts)
        bits = Bits(code.rest())
        while len(signal.x) < length:
            signal.append(
                unfold(bits.huffman(tables[signal.context()])) if tables else signal.read_rice(bits)
            )
        group.append([min(max(sample, low), high) for sample in signal.x])
    return group


class Signal:
    def __init__(self, coefficients, update, step, bias, thresholds, width):
        self.a, self.w = coefficients, [0.0] * len(coefficients)
        self.update, self.step, self.bias = update, step, bias
        self.thresholds, self.limit = thresholds, 2 ** (width - 1)
        self.x, self.sizes, self.rice, self.means = [], [0] * 6, {}, {}

    def context(self):
        s = sum(weight * m for weight, m in zip((4, 4, 3, 3, 2, 2), self.sizes, strict=True))
        return sum(s > threshold for threshold in self.thresholds[1:-1])

    def read_rice(self, bits):
        context = self.context()
        count, total = self.rice.get(context, (0, 0))
        k = 0
        while count * 2**k < total:
            k += 1
        coded = unfold(bits.rice(k))
        self.rice[context] = count + 1, total + abs(coded)
        return coded

    def append(self, coded):
        x, t = self.x, len(self.x)
        self.sizes = [abs(coded), *self.sizes[:5]]
        past = [x[t - 1 - i] for i in range(len(self.a))]
        total = 0.0
        for a, sample in zip(self.a, past, strict=True):
            total += a * sample
        total += 0.5
        prediction = -self.limit
        if total >= -self.limit:
            prediction = math.floor(min(total, self.limit - 1))
        error = coded = wrap(coded * self.spacing)
        if self.bias:
            context = tuple(i < t and x[t - i] > x[t - i - 1] for i in range(1, 6))
            count, errors = self.means.get(context, (0, 0))
            if count:
                error = wrap(
                    coded + trunc(2 * errors + (count if errors >= 0 else -count), 2 * count)
                )
            self.means[context] = count + 1, errors + error
        x.append(wrap(prediction + error))
        if self.update == 1:
            for i, sample in enumerate(past):
                self.w[i] += float(error) * sample
                self.a[i] += (self.step * (2 / (t + 1))) * self.w[i]
