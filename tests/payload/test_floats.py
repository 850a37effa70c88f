"""Floats that exporters made of integers cost what the integers do, by whatever formula."""

import codings
import numpy as np
import pytest
import synth
from reference.container import decode_archive
from reference.notes import taking_notes

import eegzip
from eegzip.layout.blocks import Shape
from eegzip.layout.model import Field, sample_type
from eegzip.methods.table import METHODS
from eegzip.methods.trace import Trace
from eegzip.payload import formulas
from eegzip.payload.decoding import decode_block
from eegzip.payload.exact import encode_block
from eegzip.settings.config import Settings

F = np.float32
SINGLE_FORMULAS = {
    "product": lambda i: F(i * 0.0488281),
    "quotient": lambda i: F(i) / F(204.8),
    "two products": lambda i: F(i * 1e-8) * F(1e6),
    "two single products": lambda i: F(i) * F(0.0223517) * F(1e-6),
    "product, quotient": lambda i: F(i) * F(0.0298) / F(1e6),
    "by a range": lambda i: F(i) * F(6553.4) / F(65535),
    "quotient by a small unit": lambda i: F(i * 3.1e-8) / F(1e-6),
    "double, offset": lambda i: F(i * 0.0317 + 12.345),
    "offset, two products": lambda i: F(i * 1e-8 + 3.3e-9) * F(1e6),
    "offset last": lambda i: F(i) * F(0.03125113) + F(3.7),
    "baseline taken off": lambda i: F(i) * F(0.0312) - F(F(i.mean()) * F(0.0312)),
}
DOUBLE_FORMULAS = {
    "product": lambda i: i * 0.0488281,
    "quotient": lambda i: i / 204.8,
    "two products": lambda i: i * 0.0223517 * 1e-6,
    "from a single": lambda i: F(i * 0.0223517).astype(float) * 1e-6,
    "offset": lambda i: i * 0.0317 + 0.0125,
}
# Few samples over a wide range, as a drifting 24-bit channel has them; and a dense 16-bit one.
WALK = np.random.default_rng(0).normal(0, 300, (4, 4000)).cumsum(axis=1)
INTEGERS = {"sparse": np.rint(WALK + 1_500_000), "dense": synth.eeg(4, 4000, scale=60) * 1.0}


def bits(values, **settings):
    archive = eegzip.encode(values, **settings)
    assert eegzip.decode(archive).tobytes() == values.tobytes()
    return 8 * len(archive) / values.size


@pytest.mark.parametrize("kind", INTEGERS)
@pytest.mark.parametrize(
    "formula",
    [*SINGLE_FORMULAS.values(), *DOUBLE_FORMULAS.values()],
    ids=[*SINGLE_FORMULAS, *(f"double {name}" for name in DOUBLE_FORMULAS)],
)
def test_formula_costs_hardly_more_than_its_integers(formula, kind):
    integers = INTEGERS[kind]
    assert bits(formula(integers)) < bits(integers.astype("i4")) + 0.2


def test_unknown_formula_costs_a_correction_for_each_distinct_value():
    integers = synth.eeg(2, 30_000)
    assert bits(F(integers * 0.7371) * F(0.8123) * F(1.7137)) < bits(integers) + 0.15


def test_ramp_is_not_taken_for_a_coarser_grid():
    assert bits(np.arange(30_000)[None] * 7.8125) < 0.2


def test_later_blocks_reuse_the_formula_and_notice_a_new_one(monkeypatch):
    integers, searches, real = synth.eeg(2, 40_000, scale=500), [], formulas.find_spacing
    monkeypatch.setattr(formulas, "find_spacing", lambda d: (searches.append(1), real(d))[1])
    values = F(integers * 0.0317)
    alone = bits(values, block_samples=2000)
    assert len(searches) == 1
    values[:, 20_000:] = integers[:, 20_000:] * 0.05
    assert bits(values, block_samples=2000) < alone + 0.1
    assert len({eegzip.encode(values, block_samples=2000, threads=n) for n in (1, 2)}) == 1


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_every_path_and_the_plain_decoder_agree(dtype, monkeypatch):
    integers = synth.eeg(1, 1000)[0]
    made = [formula(integers) for formula in (SINGLE_FORMULAS | DOUBLE_FORMULAS).values()]
    values = synth.with_oddities(np.array([*synth.floats(1000), *made], dtype))
    archives = set()
    for path in ("on", "128", "off"):
        monkeypatch.setenv("EEGZIP_SIMD", path)
        archives.add(eegzip.encode(values))
        assert eegzip.decode(*archives).tobytes() == values.tobytes()
    assert decode_archive(*archives)["array.npy"].endswith(values.tobytes("F"))


@pytest.mark.usefixtures("small_limits")
def test_plain_decoder_agrees_on_every_mode_with_segments():
    values = np.vstack([synth.floats(1000), synth.eeg(1, 1000) * 0.25])
    doubles, singles = synth.with_oddities(values), synth.with_oddities(F(values))
    with taking_notes() as reached:
        for array in (singles, doubles, synth.with_oddities(F(values).astype("f8"))):
            assert decode_archive(eegzip.encode(array))["array.npy"].endswith(array.tobytes("F"))
    wanted = {c for c in codings.VERSION_3 if c.startswith(("float", "strays", "listing"))}
    assert {c for c in wanted if c.endswith("with segments")} - reached == set()


@pytest.mark.parametrize(("name", "most"), [("test-na-271", 8.4), ("Andy_101-raw", 5.6)])
def test_real_floats_that_were_rounded_twice(name, most, shared, tmp_path):
    path = shared / f"corpus/brainvision/{name}.vhdr"
    assert eegzip.compress_file(path, tmp_path / "a").bits_per_sample <= most


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", ["<f4", "<f8"])
def test_every_method_takes_floats_of_both_widths(method, dtype):
    values = (INTEGERS["dense"] * 0.0488281).astype(dtype)
    shape = Shape(1, (Field(sample_type(dtype), values.shape[1], len(values)),))
    payload = encode_block(values.tobytes(), shape, Settings(), Trace(), METHODS[method])
    assert decode_block(payload, shape, Trace()) == values.tobytes()
    assert payload.size < 2 * values.size
