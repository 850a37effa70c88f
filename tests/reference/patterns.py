"""The patterns of method 2."""

from collections import defaultdict

from reference.basics import RangeDecoder, wrap

H = 0x2F0B4C47


def mix(a, b):
    h = (a + b + 1) * H % 2**32
    return h ^ (h >> 15)


def decode_patterns(code, length):
    coder, slots, places = RangeDecoder(code), defaultdict(lambda: (0, 0)), {}
    steps, samples = [], []
    history = rolling = still = matched = 0
    match = None

    def bit(node):
        keys = [(i, (context + node) % 65536) for i, context in enumerate(contexts)]
        total = sum(slots[key][0] for key in keys)
        size = min(abs(total), 3840)
        lesser = 2**24 // (256 + ((256 + size % 256) << (size // 256)))
        chance = lesser if total < 0 else 65536 - lesser
        found = coder.bit_with(chance)
        for key in keys:
            weight, seen = slots[key]
            rate = (256 >> (seen.bit_length() // 2)) + 8
            weight += ((65536 * found - chance) * rate + 32768) >> 16
            slots[key] = max(min(weight, 2047), -2047), min(seen + 1, 63)
        return found

    def read_step():
        if not bit(0):
            return 0
        negative, width, size = bit(1), 1, 1
        while width < 32 and bit(2 * width + negative):
            width += 1
        for _ in range(width - 1):
            size = 2 * size + bit(mix(2 * width + negative, size))
        return wrap(-size if negative else size)

    for t in range(length):
        expected, last = 0 if match is None else steps[match], samples[-1] if t else 0
        if matched >= 48 and coder.bit(expected != 0, matched.bit_length()):
            step = expected
        else:
            contexts = [
                mix(history % 16, 16 * still.bit_length()),
                mix(1, history % 2**8),
                mix(2, history % 2**16),
                mix(mix(3, history % 2**32), (history >> 32) % 2**16),
                mix(mix(4, last), history % 2**8),
                mix(mix(5, expected), 0 if matched >= 48 else matched.bit_length() + 1),
            ]
            step = read_step()
        steps.append(step)
        samples.append(wrap(last + step))
        folded = 2 * step if step >= 0 else -2 * step - 1
        digit = folded if folded < 9 else 9 + folded % 2 + 2 * (folded > 16)
        history, still = (16 * history + digit) % 2**48, 0 if step else still + 1
        rolling = (4 * rolling + folded * H) % 2**32
        matched = min(matched + 1, 65536) if step == expected else 0
        key = (rolling * H % 2**32) >> 16
        match = match + 1 if matched and match is not None else places.get(key)
        places[key] = t + 1
    return samples
