"""The pages of a table of numbers as text, with exact fractions."""

import math
import struct
from collections import namedtuple
from fractions import Fraction

Column = namedtuple(
    "Column",
    "gain offset storage rounding precision ties_up zeros point plus hour_digits letter "
    "exponent_plus exponent_digits least_plain least_scientific width gap",
)
WHOLE, STEPS, GRID, SINGLE_GRID, SINGLE, DOUBLE = range(6)
PLACES, SIGNIFICANT, SHORTEST = range(3)
TEN = Fraction(10)


def table_page(plan, rest, records):
    columns = [Column(*each) for each in struct.iter_unpack("<2d11B2bB34p", plan[1:])]
    edits, position = {}, 0
    while distance := rest.varint():
        position, code = position + distance, rest.varint()
        extra = rest.signed() if code == 2 else rest.take(code - 3) if code > 2 else None
        edits[position] = code, extra
    texts, shows_text = [b""] * 2 * len(columns), [False] * 2 * len(columns)
    sums, page, position = [0] * len(columns), bytearray(), 0
    for record in records[0]:
        for field in range(2 * len(columns)):
            position, column = position + 1, columns[field // 2]
            code, extra = edits.pop(position, (None, None))
            if code is not None:
                shows_text[field] = code not in (0, 2)
                texts[field] = extra if code > 2 else texts[field]
            if shows_text[field] or field % 2 == 0:
                page += texts[field] if shows_text[field] else column.gap
            else:
                is_negative, digits, exponent = to_decimal(column, record, sums[field // 2])
                signed = wrap(-digits if is_negative else digits)
                if code == 2 and extra:
                    signed = wrap(signed + extra)
                    is_negative, digits = signed < 0, abs(signed)
                sums[field // 2] = signed
                page += spell(column, is_negative, digits, exponent)
            if field % 2:
                record = record[8 if column.storage == DOUBLE else 4 :]
    assert not edits
    page += rest.rest()
    encoding = (None, "utf-16-le", "utf-16-be")[plan[0]]
    return (
        page.decode(errors="surrogatepass").encode(encoding, "surrogatepass") if encoding else page
    )


def wrap(number):
    return (number + 2**63) % 2**64 - 2**63


def to_decimal(column, record, last):
    (index,) = struct.unpack_from("<i", record)
    if column.storage in (WHOLE, STEPS):
        signed = wrap(index + last * (column.storage == STEPS))
        return signed < 0, abs(signed), -column.precision
    value = index * column.gain + column.offset
    if column.storage == SINGLE_GRID and abs(value) < 1e30:  # larger ones count as 0 anyway
        (value,) = struct.unpack("<f", struct.pack("<f", value))
    elif column.storage in (SINGLE, DOUBLE):
        (value,) = struct.unpack_from("<f" if column.storage == SINGLE else "<d", record)
    return not math.isnan(value) and math.copysign(1, value) < 0, *round_float(column, abs(value))


def round_float(column, value):
    precision = column.precision
    exponent = (-precision, 1 - precision, 0)[column.rounding]
    if not (
        value >= 1e-40 and value * (10.0**precision if column.rounding == PLACES else 1) < 1e18
    ):
        return 0, exponent
    exact, ties_up = Fraction(value), column.ties_up
    if column.rounding == SIGNIFICANT:
        exponent = next(k for k in range(18, -42, -1) if TEN**k <= exact) + 1 - precision
    elif column.rounding == SHORTEST:
        half = Fraction(2) ** (math.frexp(value)[1] - 1 - (24 if column.storage == SINGLE else 53))
        low, high, ties_up = exact - half, exact + half, False
        exponent = next(k for k in range(18, -70, -1) if low // TEN**k < high // TEN**k)
    scaled = exact / TEN**exponent
    digits = math.floor(scaled + Fraction(1, 2)) if ties_up else round(scaled)
    if column.rounding == SIGNIFICANT and digits == 10**precision:
        return digits // 10, exponent + 1
    return digits, exponent


def spell(column, is_negative, digits, exponent):
    leading = len(str(digits)) - 1 + exponent if digits else 0
    places, needs_fraction, ending = -exponent, column.zeros >= 2, ""
    if not column.least_plain <= leading < column.least_scientific:
        sign = "-" if leading < 0 else "+" * bool(column.exponent_plus)
        ending = chr(column.letter) + sign + str(abs(leading) or "").zfill(column.exponent_digits)
        places, needs_fraction = places + leading, column.zeros == 3
    whole, fraction = divmod(digits, 10 ** max(places, 0))
    fraction = str(fraction).zfill(places) if places > 0 else ""
    fraction = (fraction.rstrip("0") if column.zeros else fraction) or "0" * needs_fraction
    text = str(whole)
    if column.hour_digits:
        text = f"{whole // 3600:0{column.hour_digits}}:{whole // 60 % 60:02}:{whole % 60:02}"
    text += "0" * -places + (chr(column.point) + fraction if fraction else "") + ending
    sign = "-" if is_negative else "+" * bool(column.plus)
    return (sign + text).rjust(column.width).encode("latin-1")
