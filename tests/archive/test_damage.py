"""Damage gives the exact original or exit code 3, and salvage keeps what is intact."""

import io
import json
from pathlib import Path

import archives
import numpy as np
import pyedflib
import pytest
import synth

import eegzip
from eegzip.archive.job import Job
from eegzip.archive.restore import restore
from eegzip.settings.config import Settings

METHODS = {
    "multichannel": {},
    "classic": {"method": "classic"},
    "live": {"live": True},
    "stepped": {"max_error": 2},
    "subband": {"method": "subband", "prd": 20},
    "mmp": {"method": "mmp", "prd": 20},
}


def variations(data):
    for size in range(len(data)):
        yield data[:size]
    for bit in range(8 * len(data)):
        flipped = bytearray(data)
        flipped[bit // 8] ^= 1 << bit % 8
        yield bytes(flipped)


@pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)
@pytest.mark.long
def test_every_bit_flip_and_truncation_is_refused(options, here):
    Path("a.edf").write_bytes(synth.edf_plus(synth.eeg(1, 600, scale=4), 2))
    result = eegzip.compress_file("a.edf", block_samples=300, **options)
    for data in variations(result.output.read_bytes()):
        with pytest.raises(eegzip.InputError) as refusal:
            restore(io.BytesIO(data), io.BytesIO(), Job(Settings(threads=1)))
        assert refusal.value.exit_code == 3


@pytest.fixture
def night(cli):
    """Ten frames of 10 s, in an archive that is large enough for the second header."""
    Path("rec.edf").write_bytes(content := synth.edf_plus(synth.eeg(4, 60_000, 400), 100))
    cli("compress", "rec.edf", "--block-samples", 6000, "--rm")
    data = Path("rec.EEGzip").read_bytes()
    assert (len(archives.spans(data, b"F")), len(archives.spans(data, b"h"))) == (10, 1)
    return content, data


def spoil(data, *spans):
    spoiled = bytearray(data)
    for span in spans:
        spoiled[span.start : span.stop] = bytes(len(span))
    Path("rec.EEGzip").write_bytes(spoiled)


def samples(path):
    with pyedflib.EdfReader(str(path)) as reader:
        return np.array([reader.readSignal(number, digital=True) for number in range(4)])


def test_damaged_frame_is_named_and_nothing_is_written(cli, night, here):
    spoil(night[1], archives.spans(night[1], b"F")[3][50:60])
    for command in ("test", "decompress"):
        assert cli(command, "rec.EEGzip", code=3).stderr == (
            "eegzip: rec.EEGzip: frame 4 (from 00:00:30) fails its checksum; no recovery data was "
            "found in it, so `eegzip repair` needs a second copy (--from); without one, "
            "`eegzip salvage` recovers the rest\n"
        )
    assert [path.name for path in here.iterdir()] == ["rec.EEGzip"]


@pytest.mark.parametrize("change", ["drop", "swap", "repeat", "sum", "append", "twice"])
def test_sound_sections_in_a_wrong_whole_are_refused(change, cli, night):
    parts = archives.split(night[1])
    parts = {
        "drop": parts[:3] + parts[4:],
        "swap": [*parts[:2], parts[3], parts[2], *parts[4:]],
        "repeat": parts[:4] + parts[3:],
        "sum": [*parts[:-1], (b"T", parts[-1][1][:10] + bytes(8) + parts[-1][1][18:])],
    }.get(change, parts)
    extra = {"append": b"\0", "twice": night[1]}.get(change, b"")
    Path("rec.EEGzip").write_bytes(archives.join(parts) + extra)
    cli("test", "rec.EEGzip", code=3)


def test_salvage_of_a_sound_archive_is_the_original(cli, night):
    assert "recovered whole" in cli("salvage", "rec.EEGzip", "-o", "out.edf").stdout
    assert Path("out.edf").read_bytes() == night[0]


@pytest.mark.parametrize("lost", [b"I", b"T", b"IT", b"IhT", b"PH"])
def test_salvage_needs_no_index_trailer_or_start(lost, cli, night):
    content, data = night
    spoil(data, range(9), *(archives.spans(data, bytes([tag]))[0] for tag in lost))
    cli("salvage", "rec.EEGzip", "-o", "out.edf")
    assert Path("out.edf").read_bytes() == content


def test_salvage_keeps_length_and_timing_and_lists_the_holes(cli, night):
    content, data = night
    frames = archives.spans(data, b"F")
    Path("rec.EEGzip").write_bytes(
        data[frames[0][99] : frames[4][7]]
        + data[frames[5][9] : frames[9][500]]
        + data[frames[9].stop :]
    )
    said = cli("salvage", "rec.EEGzip", "-o", "out.edf", code=3).stderr
    lost = [line.split()[3] for line in said.splitlines()]
    assert lost == ["00:00:00-00:00:10", "00:00:40-00:01:00", "00:01:30-00:01:40"]
    expected = synth.eeg(4, 60_000, 400)
    expected[:, :6000] = expected[:, 24_000:36_000] = expected[:, 54_000:] = 0
    assert Path("out.edf").stat().st_size == len(content)
    assert np.array_equal(samples("out.edf"), expected)


def test_salvage_of_a_truncated_archive_keeps_the_length(cli, night):
    content, data = night
    Path("rec.EEGzip").write_bytes(data[: archives.spans(data, b"F")[7][5]])
    assert "00:01:10-00:01:40" in cli("salvage", "rec.EEGzip", "-o", "out.edf", code=3).stderr
    assert json.loads(cli("info", "out.edf", "--json").stdout)["records"] == 100
    assert (
        Path("out.edf").read_bytes()[: len(content) * 7 // 10] == content[: len(content) * 7 // 10]
    )


def test_salvage_says_when_a_piped_recording_may_have_gone_on(cli, recording):
    data = cli("compress", "-", "--block-samples", 500, stdin=recording.read_bytes()).stdout_bytes
    Path("a").write_bytes(data[: archives.spans(data, b"F")[2].start])
    assert "may have been longer" in cli("salvage", "a", "-o", "out.edf", code=3).stderr
    assert json.loads(cli("info", "out.edf", "--json").stdout)["records"] == 10


def test_salvage_without_any_header_writes_nothing(cli, recording):
    cli("compress", "rec.edf")
    spoil(Path("rec.EEGzip").read_bytes(), range(100))
    assert "header is lost" in cli("salvage", "rec.EEGzip", "-o", "out.edf", code=3).stderr
    assert "nothing in it" in cli("salvage", "rec.edf", "-o", "out.edf", code=3).stderr
    assert not Path("out.edf").exists()
