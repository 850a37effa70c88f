"""Standard input and output."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import synth
from systems import IS_WINDOWS, NEWLINE, not_on_windows


@pytest.mark.parametrize("cut", [0, 1, 777])
@pytest.mark.parametrize("flags", [[], ["--block-samples", "300"]])
def test_recording_of_unknown_length_goes_through_two_pipes(cut, flags, spawn):
    content = synth.edf_plus(synth.eeg(), 20, record_count=-1)
    content = content[: len(content) - cut]
    archive, said = spawn("compress", "-", *flags).communicate(content)
    assert b"bits per sample" in said
    assert spawn("decompress", "-").communicate(archive)[0] == content
    assert spawn("test", "-").communicate(archive)[0] == b"-: OK" + NEWLINE


@pytest.mark.parametrize("flags", [[], ["--live"]])
@pytest.mark.parametrize(
    ("count", "cut", "warning"),
    [(-1, 0, ""), (20, 0, ""), (-1, 5, "cut-off"), (20, 5, "cut-off"), (20, 800, "holds 19")],
)
def test_pipe_that_is_cut_off_gets_a_warning(count, cut, warning, flags, cli):
    content = synth.edf(synth.eeg(), 20, record_count=count)
    said = cli("compress", "-", "-o", "a", *flags, stdin=content[: len(content) - cut]).stderr
    assert (warning in said, bool(said)) == (True, bool(warning))


def test_archive_from_a_pipe_knows_its_length_and_format(cli, recording):
    cli("compress", "-", "-o", "piped.EEGzip", stdin=recording.read_bytes())
    assert json.loads(cli("info", "piped.EEGzip", "--json").stdout)["records"] == 20
    cli("decompress", "piped.EEGzip")
    assert Path("piped.edf").read_bytes() == recording.read_bytes()


def test_stdout_gets_the_same_archive_as_a_file(cli, spawn, recording):
    cli("compress", "rec.edf")
    for flags in (["-c"], ["-o", "-"], ["-o", "/dev/stdout"])[: 2 if IS_WINDOWS else 3]:
        piped, _ = spawn("compress", "rec.edf", *flags).communicate()
        assert piped == Path("rec.EEGzip").read_bytes()


def test_stream_is_handled_before_it_ends(spawn):
    """So memory is bounded: output comes while the input is still open."""
    content = synth.edf(synth.eeg(2, 4000), 40, record_count=-1)
    packer = spawn("compress", "-", "-T1", "--block-samples", 100, "--method", "classic")
    unpacker = spawn("decompress", "-", "-T1", stdin=packer.stdout)
    with ThreadPoolExecutor(1) as reader:  # a pipe may hold less than is written
        restored = reader.submit(unpacker.stdout.read, len(content))
        packer.stdin.write(content + content[768:2768])
        packer.stdin.flush()
        assert restored.result() == content


@not_on_windows("pseudo-terminals")
def test_binary_output_to_a_terminal_is_refused(spawn, recording):
    screen, terminal = os.openpty()
    with open(screen, "rb"), open(terminal, "wb"):
        process = spawn("compress", "-c", "rec.edf", stdout=terminal)
        assert b"not written to a terminal" in process.communicate()[1]
    assert process.returncode == 2


@pytest.mark.parametrize("command", ["compress -c big.edf", "decompress -c big.EEGzip"])
def test_closed_pipe_ends_quietly(command, cli, spawn):
    Path("big.edf").write_bytes(synth.edf(synth.noise(4, 100_000, 16), 100))
    cli("compress", "big.edf")
    process = spawn(*command.split())
    process.stdout.read(10)
    process.stdout.close()
    assert process.stderr.read() == b""
    assert process.wait() != 0


def test_rm_needs_files(cli, recording):
    cli("compress", "rec.edf", "-c", "--rm", code=2)
    cli("compress", "rec.edf", "-o", os.devnull, "--rm", code=2)
    assert recording.exists()
