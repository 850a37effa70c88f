"""The prediction of method 2."""

from reference.basics import wrap


def predict(filters, rows, t):
    """`p` for sample `t` of the last of `rows`. Those before it are complete."""
    number = len(rows) - 1
    own = filters[number]
    sources = [(number, 0, own.own)]
    sources += [(number - distance, own.ahead + 1, cross) for distance, cross in own.references]
    shift = own.fine + own.coarse
    total = 2**shift >> 1
    for source, lead, weights in sources:
        y, centre, first = rows[source], filters[source].centre, filters[source].first
        total += weights[0] * (sample(y, first, t - 1) - centre)
        for j in range(1, len(weights)):
            step = sample(y, first, t + lead - j) - sample(y, first, t + lead - j - 1)
            total += weights[j] * 2**own.coarse * step
    return wrap(total, 64 if own.wide else 32) >> shift


def sample(row, first, t):
    return first if t < 0 else row[t] if t < len(row) else row[-1]
