"""The kernel that prints a table's numbers, beside Python's and the plain decoder's."""

import numpy as np
import pytest
from reference.basics import Reader
from reference.tables import table_page

from eegzip.coding.wire import signed_varint, varints
from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import TABLE, Page, Transcript
from eegzip.rewriting.transcripts import tables
from eegzip.rewriting.transcripts.tables import Column


def printed(plan, values, rest=b"\0"):
    joiner = tables.Joiner(Transcript(TABLE, b"", plan, (values.itemsize,)))
    return joiner.join(Page(200 * len(values), len(rest), (len(values),)), rest, [values.tobytes()])


def doubles(random, count, low=-39, high=17):
    """Of all sizes, and many that lie halfway between two short decimals."""
    sizes = 10.0 ** random.uniform(low, high, count)
    halves = random.integers(1, 10**5, count) / 2.0 ** random.integers(0, 12, count)
    return np.where(random.random(count) < 0.7, sizes, halves) * random.choice([-1, 1], count)


_ALWAYS = {"least_plain": 0, "least_scientific": 0}
_LIKE_G = {"zeros": tables.NO_ZEROS, "least_plain": -4}
FORMATS = {
    **{f".{n}f": Column(precision=n) for n in (0, 2, 9)},
    **{f".{n - 1}e": Column(rounding=1, precision=n, **_ALWAYS) for n in (1, 8, 19)},
    **{f".{n}g": Column(rounding=1, precision=n, least_scientific=n, **_LIKE_G) for n in (6, 17)},
    "": Column(rounding=2, zeros=tables.ONE_IF_PLAIN, least_plain=-4, least_scientific=16),
}


@pytest.mark.parametrize("spec", FORMATS)
def test_digits_equal_those_of_python(spec):
    values = doubles(np.random.default_rng(0), 5000, high=8 if "f" in spec else 15)
    plan = tables.spell_plan([FORMATS[spec]._replace(storage=tables.DOUBLE)], 0)
    assert printed(plan, values).decode().split() == [format(v, spec) for v in values.tolist()]


def test_any_column_prints_as_the_format_says():
    random = np.random.default_rng(1)
    for _ in range(400):
        ranges = [6, 3, 20, 2, 4, 256, 2, 2, 256, 2, 5]
        ends = [*random.choice([-99, -4, 0, 7, 99], 2).tolist(), int(random.integers(30))]
        column = Column(*doubles(random, 2, -9, 3), *random.integers(ranges).tolist(), *ends, b";")
        if not column.is_sound:
            continue
        with np.errstate(all="ignore"):
            floats = np.append(doubles(random, 12, -45, 22), [0, -0.0, np.nan, -np.inf, 999.9999])
            integers = random.integers(-(2**31), 2**31, 17) >> random.integers(0, 32, 17)
            values = floats if column.storage >= tables.SINGLE else integers
            values = values.astype(column.field.type.dtype)
        correction = signed_varint(int(random.integers(-(2**61), 2**61) >> random.integers(62)))
        rest = varints(4, 2) + correction + varints(2, 4) + b"x" + varints(2, 0, 3, 1, 0) + b"end"
        plan = tables.spell_plan([column], 0)
        expected = table_page(plan, Reader(rest), [[value.tobytes() for value in values]])
        assert printed(plan, values, rest) == expected, column


@pytest.mark.parametrize(("place", "byte"), [(0, 3), (17, 6), (19, 20), (30, 65), (31, 34)])
def test_plan_out_of_range_is_refused(place, byte):
    plan = bytearray(tables.spell_plan([Column()], 0))
    plan[place] = byte
    with pytest.raises(DamagedArchiveError):
        printed(bytes(plan), np.zeros(3, "i4"))
