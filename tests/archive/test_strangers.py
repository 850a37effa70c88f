"""Archives that were made to do harm, and recordings that are merely huge."""

import filecmp
import hashlib
from pathlib import Path

import archives
import numpy as np
import pytest
import synth
from systems import IS_WINDOWS, NEWLINE

from eegzip.coding import general
from eegzip.coding.wire import varint
from eegzip.container import limits, sections
from eegzip.container.frames import Digest, Frame
from eegzip.layout.model import INT16, Field, Layout, Member, Region, SampleType

# Address space, most of which is libraries and thread stacks that are never touched.
MEMORY = {"AS": 1 << 30}
CAPPED = MEMORY | {"CPU": 20}


def holding(*names):
    digests = [Digest(4, hashlib.sha256(b"evil").digest())] * len(names)
    members = tuple(Member(name, 4, b"evil") for name in names)
    return archives.forge(Layout("EDF", members), digests=digests)


@pytest.mark.parametrize(
    "name", ["../x.edf", "/x.edf", "a/../../x.edf", "..", "x./../../y", "x.\0"]
)
@pytest.mark.parametrize("others", [(), ("a.hea",)])
def test_stored_name_cannot_leave_the_target_folder(name, others, spawn, here):
    Path("in/deep").mkdir(parents=True)
    Path("in/deep/a.EEGzip").write_bytes(holding(*others, name))
    process = spawn("decompress", "in/deep/a.EEGzip")
    assert b"Traceback" not in process.communicate()[1]
    assert process.returncode in ((3,) if others else (0, 3))
    assert {path.parent for path in here.rglob("*") if path.is_file()} == {here / "in/deep"}


def test_stored_name_is_escaped_on_the_terminal(cli):
    Path("a.EEGzip").write_bytes(holding("a.\x1b]0;x\x07"))
    assert "\x1b" not in cli("decompress", "a.EEGzip", code=3 * IS_WINDOWS).output


def recording(size, *fields, count=1):
    return Layout("EDF", (Member("a.edf", size, b"", (Region(0, size, fields),)),) * count)


SAMPLE = Field(INT16, 1)
START = sections.SIGNATURE + sections.pack_section(b"P", b"")
BOMB = general.pack(bytes(1 << 27), thorough=False)
HOSTILE = {
    "bytes in a file": archives.forge(recording(1 << 60, SAMPLE)),
    "signals": archives.forge(recording(2, Field(INT16, 1, 1 << 40))),
    "more than 65,535 signals": archives.forge(recording(2, *[Field(INT16, 1, 60_000)] * 2)),
    "files": archives.forge(recording(2, SAMPLE, count=limits.MAX_MEMBERS + 1)),
    "bytes in a block": archives.forge(recording(1 << 40, SAMPLE), Frame(0, 0, 1 << 40, 2, b"")),
    "bytes of header": START + sections.pack_section(b"H", varint(1 << 40) + BOMB),
    "bytes; the limit": START + sections.MARKER + b"H" + varint(1 << 50) + bytes(99),
    "declared size": archives.forge(recording(1000, SAMPLE), Frame(0, 0, 1000, 0, BOMB)),
    "method 99 is unknown": archives.forge(recording(2, SAMPLE), Frame(0, 0, 2, 99, b"")),
    "sample type 99 is unknown": archives.forge(recording(2, Field(SampleType(99, "i", 16), 1))),
    "section 'Z' is unknown": START + sections.pack_section(b"Z", b""),
    "format version 4 is unknown": sections.MAGIC + b"\4",
}


@pytest.mark.parametrize("cause", HOSTILE)
def test_declared_size_or_unknown_part_is_refused_at_once(cause, spawn, here):
    Path("a.EEGzip").write_bytes(HOSTILE[cause])
    process = spawn("decompress", "a.EEGzip", "-T2", limits=CAPPED)
    (line,) = process.communicate()[1].decode().splitlines()
    assert cause in line
    assert process.returncode == 3
    assert len(list(here.iterdir())) == 1


def test_unknown_optional_section_is_skipped(cli, recording):
    parts = archives.split(cli("compress", "-c", "rec.edf").stdout_bytes)
    data = archives.join([*parts[:-1], (b"z", b"from a later release"), parts[-1]])
    assert cli("decompress", "-", stdin=data).stdout_bytes == recording.read_bytes()


def test_salvage_gives_up_on_a_flood_of_false_markers(spawn, here):
    Path("a").write_bytes((sections.MARKER + b"F" + varint(1 << 21)) * 500_000)
    process = spawn("salvage", "a", "-o", "b", limits=CAPPED)
    assert b"false section markers" in process.communicate()[1]


def through_pipes(spawn, path, *flags):
    """Compress and test under the cap on memory."""
    packer = spawn("compress", path, "-cq", "-T2", "--no-verify", *flags, limits=MEMORY)
    checker = spawn("test", "-", "-T2", stdin=packer.stdout, limits=MEMORY)
    return checker.communicate()[0] + packer.stderr.read()


def test_9999_signals(cli):
    Path("a.edf").write_bytes(synth.edf(synth.eeg(9999, 60), 2))
    cli("compress", "a.edf", "-o", "b.EEGzip")
    cli("decompress", "b.EEGzip")
    assert filecmp.cmp("a.edf", "b.edf", shallow=False)
    assert Path("b.EEGzip").stat().st_size < 9999 * 60 * 2


def sparse_recording(signals, samples, records):
    """Zeros, which take no room on the disk, but for some EEG at both ends."""
    head = synth.edf([[0]] * signals, 1, samples=samples, record_count=records)[: -2 * signals]
    eeg = synth.eeg(1, 50_000).astype(np.int16).tobytes()
    with open("big.edf", "wb") as file:
        file.write(head + eeg)
        file.seek(len(head) + 2 * signals * samples * records - len(eeg))
        file.write(eeg)


def test_single_record_of_300_mb(spawn):
    sparse_recording(3, 50_000_001, 1)
    assert through_pipes(spawn, "big.edf") == b"-: OK" + NEWLINE


@pytest.mark.long
def test_file_past_4_gib(spawn):
    sparse_recording(64, 1000, 33_600)
    assert Path("big.edf").stat().st_size > 1 << 32
    assert through_pipes(spawn, "big.edf", "--level", "fast") == b"-: OK" + NEWLINE
