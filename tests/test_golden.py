"""Archives that were written once must decode for ever, and as docs/format.md says."""

import hashlib
import re
from functools import cache
from pathlib import Path

import codings
import numpy as np
import pytest
from reference import container
from reference.notes import taking_notes
from support import contents

import eegzip
from eegzip.container import frames, sections
from eegzip.container.index import read_contents
from eegzip.methods import classic
from eegzip.methods.table import METHODS
from eegzip.methods.trace import Trace
from eegzip.settings.config import RULES, Settings

GOLDEN = sorted((Path(__file__).parent / "golden").glob("*.EEGzip"))
each_golden = pytest.mark.parametrize("archive", GOLDEN, ids=lambda path: path.stem)


def expected_sums(archive):
    lines = archive.with_suffix(".sha256").read_text().splitlines()
    return {line[66:]: line[:64] for line in lines}


@each_golden
@pytest.mark.parametrize("simd", ["on", "128", "off"])
def test_golden_archive_restores(archive, simd, tmp_path, monkeypatch):
    monkeypatch.setenv("EEGZIP_SIMD", simd)
    expected = expected_sums(archive)
    eegzip.decompress_file(archive, tmp_path / (next(iter(expected)).split("/")[0] or "piped"))
    restored = [hashlib.sha256(data).hexdigest() for data in contents(tmp_path).values()]
    assert sorted(restored) == sorted(expected.values())


@cache
def decode_plainly(archive):
    """Its members, and the codings that it uses."""
    with taking_notes() as reached:
        return container.decode_archive(archive.read_bytes()), reached


@each_golden
def test_plain_decoder_reads_golden_archive(archive):
    members, _ = decode_plainly(archive)
    sums = {
        name: hashlib.sha256(data).hexdigest() for name, data in members.items() if data is not None
    }
    assert sums == expected_sums(archive)


def test_golden_archives_of_version_3_reach_every_coding_that_it_adds():
    archives = [path for path in GOLDEN if path.read_bytes()[len(sections.MAGIC)] == 3]
    reached = set().union(*(decode_plainly(archive)[1] for archive in archives))
    assert codings.VERSION_3 - reached == set()


@pytest.mark.parametrize("key", ["method", "level", "coder"])
def test_every_choice_has_a_golden_archive(key):
    seen = set()
    for archive in GOLDEN:
        with archive.open("rb") as file:
            seen.add(read_contents(file).parameters.get(key))
    assert seen >= set(RULES[key].choices) - {"golomb"}  # the default, which is not written down
    assert key != "method" or seen >= METHODS.keys()


def test_frame_by_hand_is_what_the_encoder_writes():
    page = (Path(__file__).parent.parent / "docs" / "format.md").read_text(encoding="utf-8")
    listing = page.partition("## A frame by hand")[2].split("```")[1]
    printed = bytes.fromhex(" ".join(re.findall(r"^(?:[0-9A-F]{2} )+", listing, re.M)))
    settings = Settings(
        "classic", order=1, contexts=1, combination=5, coefficients=[1], bias_cancellation=False
    )
    samples = np.array([[100, 103, 101, 96]], np.int32)
    payload = classic.encode(samples, 16, settings, Trace())
    body = frames.pack_frame(frames.Frame(0, 512, 8, 1, payload))
    assert sections.pack_section(sections.FRAME, body) == printed
