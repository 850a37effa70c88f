"""Repair gives the sound archive back byte for byte, or else exit code 3 and no file."""

import errno
import io
import json
import os
import random
import sys
from pathlib import Path

import archives
import pytest
import synth
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import recovery as plain_recovery
from support import contents

import eegzip
from eegzip.archive.job import Job
from eegzip.archive.repair import repair
from eegzip.container import parity
from eegzip.container.archive_writer import ArchiveWriter
from eegzip.container.frames import Digest, Frame
from eegzip.layout.model import Layout, Member
from eegzip.settings.config import Settings
from eegzip.storage import rescuing

pytest.importorskip("reed_solomon_leopard")

SECTOR = 4096
GOLDEN = Path(__file__).parent.parent / "golden"
EDF = synth.edf_plus(synth.eeg(4, 30_000, 400), 50)


def zeroed(data, *spans):
    spoiled = bytearray(data)
    for span in spans:
        spoiled[span.start : span.stop] = bytes(len(spoiled[span.start : span.stop]))
    return bytes(spoiled)


def sectors(*numbers):
    return [range(number * SECTOR, (number + 1) * SECTOR) for number in numbers]


def stored(size, percent):
    """An archive of random bytes, which is quick to make at any size, and its plain size."""
    content, file, block = random.Random(size).randbytes(size), io.BytesIO(), 1 << 20
    writer = ArchiveWriter(file.write, {}, Layout("EEGzip", (Member("a", size, b""),)))
    for offset in range(0, size, block):
        piece = content[offset : offset + block]
        writer.add(Frame(0, offset, len(piece), 0, b"\0" + piece))
    writer.finish([Digest.of([content])])
    parity.protect(file, percent)
    return file.getvalue(), writer.size


def repaired(*copies):
    paths = [Path(name) for name in ("a.EEGzip", "copy.EEGzip")[: len(copies)]]
    for path, data in zip(paths, copies, strict=True):
        path.write_bytes(data)
    Path("b.EEGzip").unlink(missing_ok=True)
    repair(paths, Path("b.EEGzip"), Job(Settings(threads=1)))
    return Path("b.EEGzip").read_bytes()


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """The archives of one recording without recovery data, and with it."""
    source = tmp_path_factory.mktemp("pair") / "rec.edf"
    source.write_bytes(EDF)
    options = {"block_samples": 6000, "force": True}
    return [
        eegzip.compress_file(source, recovery=p, **options).output.read_bytes() for p in (0, 20)
    ]


@pytest.mark.parametrize("size", [10_000_000, 17_000_000], ids=["one stripe", "two"])
def test_five_percent_survive_sectors_a_run_and_the_loss_of_the_end(size, here):
    sound, plain_size = stored(size, 5)
    assert len(sound) <= 1.065 * plain_size
    count, run = -(-len(sound) // SECTOR), len(sound) // 50
    scattered = sectors(0, count - 1, *random.Random(1).sample(range(count), count // 100))
    runs = [range(start, start + run) for start in (0, plain_size - run // 2, len(sound) - run)]
    for damaged in zeroed(sound, *scattered), *(zeroed(sound, r) for r in runs), sound[: -run // 2]:
        assert repaired(damaged) == sound


@pytest.mark.parametrize(
    ("size", "percent", "only"),
    [(100, 5, None), (40_000, 60, None), (40_000, 100, [9]), (300_000, 13, [0, 9])],
)
def test_recovery_data_is_what_the_format_says(size, percent, only):
    data, _ = stored(size, percent)
    found = [(at.start, at.stop, body) for tag, body, at, _ in archives.split(data) if tag == b"r"]
    plain_recovery.check(data, found, only)


_SPAN = st.tuples(st.floats(0, 1), st.sampled_from([1, 2, 30, 512, 4096, 9000, 40_000]))
_DAMAGE = st.lists(
    st.tuples(st.sampled_from(["zero", "noise", "noise", "cut", "drop", "echo"]), _SPAN), max_size=4
)


def harmed(data, damage):
    data = bytearray(data)
    for kind, (place, size) in damage:
        start = int(place * max(len(data) - 1, 0))
        old = data[start : start + size]
        new = {"zero": bytes(len(old)), "echo": data[: len(old)], "drop": b"", "cut": b""}.get(kind)
        stop = len(data) if kind == "cut" else start + size
        data[start:stop] = random.Random(start).randbytes(size) if new is None else new
    return bytes(data)


def test_repair_never_returns_wrong_bytes(pair, here):
    @settings(max_examples=int(os.environ.get("EEGZIP_GAMES", 100)))
    @given(st.booleans(), st.lists(_DAMAGE, min_size=1, max_size=2))
    def check(has_recovery, damages):
        sound = pair[has_recovery]
        copies = [harmed(sound, damage) for damage in damages]
        try:
            assert repaired(*copies) == sound
        except eegzip.InputError:
            assert sound not in copies
            assert not Path("b.EEGzip").exists()

    check()


def test_test_says_whether_and_how_damage_can_be_repaired(cli, pair):
    plain, sound = pair
    for damaged in (
        zeroed(sound, *sectors(0)),
        zeroed(sound, *sectors(3, 9)),
        zeroed(sound, range(len(plain), len(plain) + 9)),  # the recovery data alone
        sound[:8] + b"\7" + sound[9:],
        sound[:-1],
        sound + b"more",
    ):
        Path("a.EEGzip").write_bytes(damaged)
        for command in (["test", "a.EEGzip"], ["test", "-r", "."], ["decompress", "a.EEGzip"]):
            assert "can be repaired: run `eegzip repair a.EEGzip -o" in cli(*command, code=3).stderr
        assert ": repaired" in cli("repair", "a.EEGzip", "-o", "b.EEGzip").stdout
        assert contents(".") == {"a.EEGzip": damaged, "b.EEGzip": sound}
        Path("b.EEGzip").unlink()


@pytest.mark.parametrize("has_recovery", [False, True])
def test_damage_beyond_repair_points_to_salvage_and_changes_nothing(has_recovery, cli, pair):
    before = {"a.EEGzip": zeroed(pair[has_recovery], range(5000, 70_000)), "b.EEGzip": b"old"}
    for name, data in before.items():
        Path(name).write_bytes(data)
    said = cli("test", "a.EEGzip", code=3).stderr
    assert ("needs a second copy" in said, "can be repaired" in said) == (True, False)
    for more in [], ["--from", "a.EEGzip"], ["--recovery", 5]:
        said = cli("repair", "a.EEGzip", "-fo", "b.EEGzip", *more, code=3).stderr
        assert ("beyond repair" in said, "eegzip salvage" in said) == (True, True)
    assert contents(".") == before


@pytest.mark.parametrize("sector", [0, 2])
def test_salvage_points_to_recovery_data(sector, cli):
    sound = (GOLDEN / "recovery.EEGzip").read_bytes()
    Path("a.EEGzip").write_bytes(zeroed(sound, *sectors(sector)))
    assert "it has recovery data" in cli("salvage", "a.EEGzip", "-o", "a.edf", code=3).stderr


def test_dropped_or_swapped_recovery_sections_are_damage(cli, pair):
    sound, spans = pair[1], archives.spans(pair[1], b"r")
    first, second, last = (sound[span.start : span.stop] for span in (*spans[:2], spans[-1]))
    for damaged in sound.replace(last, b""), sound.replace(first + second, second + first):
        Path("a.EEGzip").write_bytes(damaged)
        cli("test", "a.EEGzip", code=3)
        assert repaired(damaged) == sound


def test_repair_follows_the_rule_for_the_disk(cli, pair):
    Path("a.EEGzip").write_bytes(pair[1])
    Path("b.EEGzip").write_bytes(pair[0])
    os.chmod("a.EEGzip", 0o640)
    os.utime("a.EEGzip", (10**9, 10**9))
    cli("repair", "a.EEGzip", "-o", "b.EEGzip", code=1)
    cli("repair", "a.EEGzip", "-fo", "a.EEGzip", code=2)
    cli("repair", "a.EEGzip", "--from", "b.EEGzip", "-fo", "b.EEGzip", code=2)
    assert contents(".") == {"a.EEGzip": pair[1], "b.EEGzip": pair[0]}
    assert "not damaged" in cli("repair", "a.EEGzip", "-fo", "b.EEGzip").stdout
    old, new = os.stat("a.EEGzip"), os.stat("b.EEGzip")
    assert (new.st_mode, new.st_mtime, new.st_size) == (old.st_mode, 10**9, len(pair[1]))


@pytest.mark.parametrize("archive", sorted(GOLDEN.glob("*.EEGzip"))[::4], ids=lambda p: p.stem)
def test_two_copies_of_any_version_merge(archive, here):
    sound = archive.read_bytes()
    edges = [len(sound) * n // 4 for n in range(5)]
    quarters = [*map(range, edges, edges[1:])]
    assert repaired(zeroed(sound, *quarters[::2]), zeroed(sound, *quarters[1::2])) == sound
    assert repaired(sound[: edges[2]], zeroed(sound, range(30))) == sound


def test_golden_recovery_data_still_repairs(here):
    sound = (GOLDEN / "recovery.EEGzip").read_bytes()
    assert repaired(zeroed(sound, *sectors(0, 1))) == sound


def test_copies_merge_within_one_segment_and_with_or_without_recovery_data(pair, here):
    for first in pair:
        for second in pair:
            one = harmed(first, [("noise", (0.3, 3)), ("zero", (0.05, 15_000))])
            start = int(0.3 * (len(first) - 1)) + 20
            other = second[:start] + b"noise" + second[start + 5 :]
            assert repaired(one, zeroed(other, range(50_000, 90_000))) == first


def test_another_archive_is_no_second_copy(pair, here):
    Path("rec.edf").write_bytes(EDF)
    other = eegzip.compress_file("rec.edf", level="fast").output.read_bytes()
    for first in zeroed(other, range(60, 90)), zeroed(other, range(90), range(-60, len(other))):
        for second in pair:
            with pytest.raises(eegzip.InputError):
                repaired(first, second)


def test_sectors_that_the_disk_cannot_read_are_repaired(pair, here, monkeypatch):
    def failing(file):
        def read(size):
            if file.tell() < 6 * SECTOR and file.tell() + size > 5 * SECTOR:
                raise OSError(errno.EIO, "Input/output error")
            return file.read(size)

        return read

    monkeypatch.setattr(rescuing, "full_reader", failing)
    assert repaired(pair[1]) == pair[1]
    with pytest.raises(eegzip.DamagedArchiveError):
        repaired(pair[0])


def test_every_way_to_add_recovery_data_gives_the_same_archive(cli, pair):
    Path("rec.edf").write_bytes(EDF)
    Path("a.EEGzip").write_bytes(pair[0])
    Path("a.toml").write_text("recovery = 20\nblock_samples = 6000")
    assert cli("compress", "rec.edf", "-c", "--config", "a.toml").stdout_bytes == pair[1]
    cli("repair", "a.EEGzip", "--recovery", 50, "-o", "b.EEGzip")
    cli("repair", "b.EEGzip", "--recovery", 20, "-o", "c.EEGzip")
    assert Path("c.EEGzip").read_bytes() == pair[1]
    shares = [
        f["archive"]["recovery_percent"]
        for f in json.loads(cli("info", "-r", ".", "--json").stdout)
        if "archive" in f
    ]
    assert [round(share, -1) for share in shares] == [0, 50, 20]
    assert cli("decompress", "-", stdin=pair[1]).stdout_bytes == EDF
    with eegzip.open("c.EEGzip") as ours, eegzip.open("rec.edf") as plain:
        assert (ours.read(start=45) == plain.read(start=45)).all()


def test_live_archive_gets_its_recovery_data_at_the_end(cli):
    cli("compress", "-", "--live", "--recovery", 5, "-o", "live.EEGzip", stdin=EDF)
    sound = Path("live.EEGzip").read_bytes()
    assert repaired(zeroed(sound, *sectors(0))) == sound
    assert cli("decompress", "-c", "b.EEGzip").stdout_bytes == EDF


def test_mirror_gains_and_keeps_recovery_data(cli, dataset):
    def protected():
        return {bool(archives.spans(data, b"r")) for data in contents("m", "*.EEGzip").values()}

    job = "compress", "-r", "data", "--mirror", "--output-dir", "m"
    cli(*job)
    archive = next(Path("m").rglob("*.EEGzip"))
    cli("repair", archive, "--recovery", 5, "-o", "new")
    os.replace("new", archive)
    cli("test", "-r", "m", "--quick")
    assert protected() == {False, True}
    cli(*job, "--recovery", 5)
    for path in Path("data").rglob("*"):
        os.utime(path, (10**9, 10**9))
    for more in [], ["-f"]:
        cli(*job, *more)
        assert protected() == {True}
    cli("test", "-r", "m", "--against", "data")
    archive.write_bytes(archive.read_bytes()[:-1])
    cli("test", "-r", "m", "--quick", code=3)


def test_only_writing_and_repairing_need_the_library(cli, pair, monkeypatch):
    monkeypatch.setitem(sys.modules, "reed_solomon_leopard", None)
    Path("a.EEGzip").write_bytes(pair[1])
    cli("decompress", "a.EEGzip")
    Path("a.EEGzip").write_bytes(pair[1][:-9])
    assert "can be repaired" in cli("test", "a.EEGzip", code=3).stderr
    for command in ["repair", "a.EEGzip"], ["compress", "a.edf", "--recovery", 5]:
        assert "extra `recovery`" in cli(*command, "-o", "b.EEGzip", code=1).stderr
    assert not Path("b.EEGzip").exists()
